// Adds as many values as there is room for, and keeps room for those that wait.
//
// Keys        values, ready, delayed, replies
// Arguments   session, request, room given back, how many more values wait, and for each value: delay, payload
// Reply       `PutReply`

import { BATCH, PROMISE_MS } from './limits.js';
import { script } from './script.js';

export type PutReply = [
  /** How many of the values were accepted, from the first on. */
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
local session, request, sent = args[1], args[2], (#args - 4) / 2
local earlier = recall(session, ':put', request)
local accepted = tonumber(earlier) or 0
if not earlier then
  promote()
  accepted = closed and 0 or math.max(0, math.min(sent, room()))
  local fields, readyIds = {}, {}
  for i = 1, accepted do
    local id, ms = session .. '.' .. request .. '.' .. i, args[3 + 2 * i]
    fields[2 * i - 1], fields[2 * i] = id, args[4 + 2 * i]
    if ms == '0' then readyIds[#readyIds + 1] = id else delay(id, ms) end
  end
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

export const put = script(PUT, { flags: '' });

/** As `put`, with no values. It asks for room, or what became of a request, which from then on cannot take effect. */
export const ask = script(PUT);
