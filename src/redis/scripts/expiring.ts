// Lua for the sorted sets whose scores are expiry times. No key has an expiry of its own, since an eviction policy could
// then remove it. Puts and claims sweep the expired members away.
//
// Keys   putIds, starts, and the field `sweepAt` of meta, which is set exactly while one of them has members

import { BATCH } from './limits.js';

export const EXPIRING = `
local function sweep()
  if not sweepAt or tonumber(sweepAt) > now then return end
  sweepAt = nil
  for _, key in ipairs({putIds, starts}) do
    -- Twice as many as one request can add.
    callForAll('ZREM', key, call('ZRANGEBYSCORE', key, 0, now, 'LIMIT', 0, 2 * ${BATCH}))
    local first = timeAt(key, 0)
    sweepAt = first and math.min(first, sweepAt or first) or sweepAt
  end
  if sweepAt then call('HSET', meta, 'sweepAt', sweepAt) else call('HDEL', meta, 'sweepAt') end
end
local function addExpiring(key, members, ms)
  if #members == 0 then return end
  -- Earlier releases leave these keys behind when they delete a queue.
  if not sweepAt then call('UNLINK', putIds, starts) end
  -- The extra millisecond makes up for the rounding of the clock.
  local expiry, scored = now + ms + 1, {}
  for i, member in ipairs(members) do scored[2 * i - 1], scored[2 * i] = expiry, member end
  call('ZADD', key, unpack(scored))
  if sweepAt and tonumber(sweepAt) <= expiry then return end
  sweepAt = expiry
  call('HSET', meta, 'sweepAt', sweepAt)
end
local function isKnownId(id)
  return sweepAt and (tonumber(call('ZSCORE', putIds, id)) or 0) > now
end`;
