// Settles leases. `claim.ts` does so too, with the same Lua.
//
// Keys        leases, values, attempts, expired, places; ready and delayed for a value that goes back; dead and reasons;
//             starts for a refund
// Arguments   session, serial, maxAttempts, and for each lease: verb, lease, ms, reason. `Verb` lists the verbs.
// Reply       [for each lease: 1 if it was still held, 2 if its value was finished late, else 0]

import { script } from './script.js';

/** Defines `settle(first)`, which applies the arguments above from the index `first` on. */
export const SETTLE = `
-- Both hashes are usually absent, and then need no lookups.
local hasRetries = call('EXISTS', expired, places) > 0
local function idOf(lease)
  return string.match(lease, '^[^/]+')
end
local function deadLetter(id, reason)
  call('ZADD', dead, now, id)
  call('HSET', reasons, id, reason)
  call('HDEL', expired, id)
  call('HDEL', places, id)
end
local function giveBack(id, ms)
  if ms == '' then return enqueue('LPUSH', id) end
  local member = delay(id, ms)
  if member and call('HGET', places, id) ~= 'finished' then call('HSET', places, id, member) end
end
local function isOutOfAttempts(id, maxAttempts)
  return maxAttempts < math.huge and tonumber(call('HGET', attempts, id)) >= maxAttempts
end
local function erase(ids)
  callForAll('HDEL', values, ids)
  callForAll('HDEL', attempts, ids)
  if hasRetries then
    callForAll('HDEL', expired, ids)
    callForAll('HDEL', places, ids)
  end
end
local function removeFromFront(id)
  local front, found = call('LPOP', ready, 100) or {}, false
  for i = #front, 1, -1 do
    if front[i] == id then found = true else call('LPUSH', ready, front[i]) end
  end
  return found
end
-- For a handler that succeeded after its lease was taken back. To find a value deep in 'ready' would take a scan, so
-- such a value is marked, and the claim that reaches it drops it.
local function finishLate(id)
  if not call('HGET', attempts, id) then return false end
  local place = call('HGET', places, id) or ''
  if call('ZREM', dead, id) == 1 then
    call('HDEL', reasons, id)
    erase({id})
  elseif call('ZREM', leases, place) == 1 then erase({id})
  elseif call('ZREM', delayed, place) == 1 or removeFromFront(id) then
    hint('room')
    erase({id})
  else
    call('HSET', places, id, 'finished')
    hasRetries = true
  end
  return true
end
-- The number of leases that this script has ended, less those that it has made.
local freed = 0
-- Wakes a consumer for each, if one waits for maxLeased.
local function announceFreed()
  if (tonumber(limitedUntil) or 0) <= now then return end
  for _ = 1, freed do announce(true) end
end
local function settle(first)
  local session, serial, maxAttempts, held = args[first], args[first + 1], limit(args[first + 2]), {}
  local seen, done = {}, {}
  local function isResent(kind)
    if seen[kind] == nil then
      seen[kind] = recall(session, kind, serial) ~= nil
      if not seen[kind] then remember(session, kind, serial, '') end
    end
    return seen[kind]
  end
  for i = first + 3, #args, 4 do
    local verb, lease, ms, reason = unpack(args, i, i + 3)
    local id, state = idOf(lease), 0
    local resent = (verb == 'ack' or verb == 'extend') and isResent(':' .. verb)
    if verb == 'extend' then
      state = call('ZSCORE', leases, lease) and 1 or 0
      if not resent then call('ZADD', leases, 'XX', now + ms, lease) end
    elseif verb == 'refund' then call('ZREM', starts, lease)
    elseif call('ZREM', leases, lease) == 1 then
      state, freed = 1, freed + 1
      if hasRetries and verb == 'nack' then call('HDEL', expired, id) end
      if verb == 'ack' or verb == 'finish' then done[#done + 1] = id
      elseif verb == 'dead' then deadLetter(id, reason)
      elseif verb == 'nack' and isOutOfAttempts(id, maxAttempts) then deadLetter(id, reason == '' and 'out of attempts' or reason)
      else
        if verb == 'return' then call('HINCRBY', attempts, id, -1) end
        giveBack(id, ms)
      end
    elseif verb == 'finish' then
      -- The value may be among those that are done.
      erase(done)
      done = {}
      state = finishLate(id) and 2 or 0
      if state == 2 then freed = freed + 1 end
    -- A lease that is missing on a resend was most likely settled by the sending whose reply was lost.
    elseif resent then state = 1 end
    held[#held + 1] = state
  end
  erase(done)
  return held
end
local function hintIfEmpty()
  if (closed or watched) and call('EXISTS', leases, ready, delayed) == 0 then hint(closed and 'end' or 'idle') end
end`;

export const settle = script(`${SETTLE}
local held = settle(1)
announceFreed()
hintIfEmpty()
return {held}`);
