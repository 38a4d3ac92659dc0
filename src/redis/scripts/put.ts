// Adds as many values as there is room for, and keeps room for those that wait.
//
// Keys        values, ready, delayed, putIds, replies
// Arguments   session, request, room given back, how many more values wait, dedupeWindow, and for each value: its delay,
//             its `id` after a '=' or else '', and its payload. The delay 'closed' marks a put that was called after its
//             own process had called `close`.
// Reply       `PutReply`

import { EXPIRING } from './expiring.js';
import { BATCH, PROMISE_MS } from './limits.js';
import { script } from './script.js';

export type PutReply = [
  /** How many of the values were accepted, from the first on. A repeat counts as accepted. */
  accepted: number,
  closed: number,
  /** What the queue was closed with, or ''. */
  error: string,
  capacity: string,
  room: number,
  /** How much of the room is kept for this session. */
  granted: number,
];

const PUT = `
local session, request, sent = args[1], args[2], (#args - 5) / 3
local earlier = recall(session, ':put', request)
local accepted = tonumber(earlier) or 0
if not earlier then
  promote()
  sweep()
  local free, fields, readyIds, newIds, isNew = room(), {}, {}, {}, {}
  for i = 1, sent do
    local ms, putId, payload = unpack(args, 3 + 3 * i, 5 + 3 * i)
    local hasId = putId ~= ''
    putId = hasId and string.sub(putId, 2)
    if not (hasId and (isNew[putId] or isKnownId(putId))) then
      closed = closed or ms == 'closed'
      if closed or free <= 0 then break end
      local id = session .. '.' .. request .. '.' .. i
      free = free - 1
      fields[#fields + 1] = id
      fields[#fields + 1] = payload
      if ms == '0' then readyIds[#readyIds + 1] = id else delay(id, ms) end
      if hasId then newIds[#newIds + 1], isNew[putId] = putId, true end
    end
    accepted = i
  end
  addExpiring(putIds, newIds, args[5])
  callForAll('HSET', values, fields)
  local wasEmpty = callForAll('RPUSH', ready, readyIds) == #readyIds
  for i = 1, #readyIds do announce(wasEmpty and i == 1) end
  remember(session, ':put', request, accepted)
end
local free, wanted = math.max(0, room()), args[4] + math.max(0, sent - accepted)
-- Without this, every waiting producer would send its values for the same room.
local others = math.max(0, promised - args[3])
local granted = math.max(0, math.min(wanted, free - others))
if not earlier and capacity ~= 'Infinity' and others + granted ~= promised then
  call('HSET', meta, 'promised', others + granted, 'promisedUntil', others > 0 and promisedUntil or now + ${PROMISE_MS})
end
return {accepted, closed and 1 or 0, failure or '', capacity, math.min(free, ${BATCH}), granted}`;

export const put = script(EXPIRING + PUT, { flags: '' });

/** As `put`, with no values. It asks for room, or what became of a request, which from then on cannot take effect. */
export const ask = script(EXPIRING + PUT);

/** Arguments: ids. Reply: for each, 1 if a put with that id has been accepted within its window, else 0. */
export const findIds = script(
  `${EXPIRING}
local found = {}
for i, id in ipairs(args) do found[i] = isKnownId(id) and 1 or 0 end
return found`,
  { flags: 'no-writes' },
);
