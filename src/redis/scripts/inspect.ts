// Reads the state of a queue that has not been opened. It writes nothing, and runs for a user who may only read.
//
// Keys        meta, ready, leases, delayed, dead, values, attempts, expired
// Arguments   lookup, and the most values to list of each state
// Reply       `InspectReply`; [''] if the lookup is 'create' and there is no queue, and otherwise []

import { COUNTS } from './counts.js';
import { ABSENT } from './lifecycle.js';
import { BATCH, REPLY_BYTES } from './limits.js';
import { script } from './script.js';

export type InspectRow = [id: string, payload: string, attempts: number, expiries: number, time?: string];
export type InspectReply = [
  capacity: string,
  counts: number[],
  ready: InspectRow[],
  leased: InspectRow[],
  delayed: InspectRow[],
  dead: InspectRow[],
];

/** About what a row takes in a reply besides its payload. */
const ROW_BYTES = 100;

export const inspect = script(
  `
if ${ABSENT} then return args[1] == 'create' and {''} or {} end
if version ~= '1' and version ~= '2' then return refuse(version) end
local most = limit(args[2])
${COUNTS}

-- Adds rows for the members of a list or sorted set from index 'first' up to 'stop', until there are enough.
local function addRows(rows, key, first, stop, pattern, hasTimes)
  while first < stop and #rows < most do
    local last = math.min(stop, first + math.min(most - #rows, ${BATCH})) - 1
    local members = key == ready and call('LRANGE', key, first, last) or call('ZRANGE', key, first, last, 'WITHSCORES')
    for i = 1, #members, key == ready and 1 or 2 do
      local id = string.match(members[i], pattern)
      local payload = call('HGET', values, id) or ''
      rows.bytes = (rows.bytes or 0) + #payload + ${ROW_BYTES}
      if #rows > 0 and rows.bytes > ${REPLY_BYTES} then return rows end
      local expiries = identity and tonumber(call('HGET', expired, id)) or 0
      rows[#rows + 1] = {id, payload, tonumber(call('HGET', attempts, id)) or 0, expiries, hasTimes and members[i + 1] or nil}
    end
    first = last + 1
  end
  return rows
end
local WHOLE, OF_LEASE, OF_DELAYED = '.+', '^[^/]+', ' (.+)'
return {
  capacity,
  counts,
  addRows(addRows({}, ready, 0, counts[1] - due, WHOLE), delayed, 0, due, OF_DELAYED),
  addRows({}, leases, 0, counts[2], OF_LEASE, true),
  addRows({}, delayed, due, due + counts[3], OF_DELAYED, true),
  addRows({}, dead, 0, counts[4], WHOLE, true),
}`,
  { flags: 'no-writes', checks: false, forReaders: true },
);
