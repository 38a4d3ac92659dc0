// Lua for the sorted sets whose scores are expiry times. No key has an expiry of its own, since an eviction policy could
// then remove it. Puts and claims sweep the expired members away.
//
// Keys   putIds, and the field `sweepAt` of meta, which is set exactly while that has members

import { BATCH } from './limits.js';

export const EXPIRING = `
local function sweep()
  if not sweepAt or tonumber(sweepAt) > now then return end
  -- Twice as many as one request can add.
  callForAll('ZREM', putIds, call('ZRANGEBYSCORE', putIds, 0, now, 'LIMIT', 0, 2 * ${BATCH}))
  sweepAt = call('ZRANGE', putIds, 0, 0, 'WITHSCORES')[2]
  if sweepAt then call('HSET', meta, 'sweepAt', sweepAt) else call('HDEL', meta, 'sweepAt') end
end
local function addExpiring(key, members, ms)
  if #members == 0 then return end
  -- Earlier releases leave the key behind when they delete a queue.
  if not sweepAt then call('UNLINK', putIds) end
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
