// Settles leases, takes back expired ones, and leases values to a session.
//
// Keys        Those of `settle.ts`, and replies, sleepers and starts
// Arguments   request, count, the fewest worth taking, how many are not for handlers, the `Admission` of the others,
//             leaseTime, whether the session sleeps if it gets too few, maxLeased, the rate's limit and its span, and
//             then those of `settle.ts`
// Reply       `ClaimReply`

import { EXPIRING } from './expiring.js';
import { BATCH, CROWD, REPLY_BYTES, SLEEPER_LIFETIME_MS, WATCH_MS } from './limits.js';
import { script } from './script.js';
import { SETTLE } from './settle.js';

/** Which of the values whose leases have expired a claim may take for handlers. `leases/isolation.ts` has the rules. */
export type Admission = 'any' | 'no suspect' | 'none';

/** From this many expiries in a row, a value is suspected of crashing its process. */
export const SUSPECT_EXPIRIES = 2;

export type ClaimRow = [lease: string, attempt: number, payload: string, expiries: number];
export type ClaimReply = [
  states: number[],
  rows: ClaimRow[],
  /** Whether the script stopped at a limit of its own. */
  hasMore: number,
  /** Whether there are values, but too few for a lingering take. */
  tooFew: number,
  /** The limit that has held this claim back, if any. */
  limit: 'maxLeased' | 'rate' | '',
  /** Milliseconds until a lease expires, a value is due or the rate allows a lease, or -1. */
  nextEvent: number,
  /** Whether so many sessions sleep that a value wakes only one of them. */
  isCrowded: number,
  ready: number,
  capacity: string,
  closed: number,
  ended: number,
  error: string,
];

/** It bounds how much a claim reads in vain, when large values follow small ones. */
const VALUES_PER_READ = 32;

const CLAIM = `
local request, count, fewest, leaseTime, sleeps = args[1], tonumber(args[2]), tonumber(args[3]), args[6], args[7] == '1'
local maxLeased, rateLimit, ratePer = limit(args[8]), limit(args[9]), args[10]
local session, maxAttempts = args[11], limit(args[13])
local wasAsleep = call('ZREM', sleepers, session) == 1
local states, rows = settle(11), {}
local changed, tooFew, hasMore = #states > 0, 0, 0
-- As text, since Redis is slow to format a Lua number.
local deadline = string.format('%.0f', now + leaseTime)

local hasRefusedExpired = false
-- Returns a function that says, for one expired value after another, whether this claim may take it.
local function admitter()
  local unrestricted, admission = tonumber(args[4]), args[5]
  return function(id, expiries)
    unrestricted = unrestricted - 1
    if unrestricted >= 0 then return true end
    local isSuspect = admission ~= 'none' and (expiries >= ${SUSPECT_EXPIRIES} or isOutOfAttempts(id, maxAttempts - 1))
    if admission == 'none' or (isSuspect and admission ~= 'any') then
      hasRefusedExpired = true
      return false
    end
    admission = isSuspect and 'none' or 'no suspect'
    return true
  end
end
-- Takes back only those that this claim may run. The others stay in 'leases', where they block no fresh value.
local function takeBackExpired()
  local overdue, ids, exhausted, admits = call('ZRANGEBYSCORE', leases, 0, now, 'LIMIT', 0, ${BATCH}), {}, 0, admitter()
  for _, lease in ipairs(overdue) do
    local id = idOf(lease)
    -- A lease without a holder is one that popReady() has set aside, and its expiry has been counted.
    local expiries = (tonumber(call('HGET', expired, id)) or 0) + (lease == id .. '/' and 0 or 1)
    if isOutOfAttempts(id, maxAttempts) then
      deadLetter(id, 'out of attempts')
      exhausted = exhausted + 1
    elseif #ids < count and admits(id, expiries) then
      ids[#ids + 1] = id
      call('HSET', expired, id, expiries)
    else break end
    call('ZREM', leases, lease)
    hasRetries, changed = true, true
  end
  for i = #ids, 1, -1 do call('LPUSH', ready, ids[i]) end
  if exhausted > 0 and exhausted + #ids == ${BATCH} then hasMore = 1 end
end
-- Pops the ids that this claim may have. Returns them, their expiries, and how many ids it has popped in all.
local function popReady()
  local ids, expiries, popped, admits = {}, {}, 0, admitter()
  while #ids < count do
    if popped >= 2 * ${BATCH} then hasMore = 1 break end
    local wanted = count - #ids
    local front = call('LPOP', ready, wanted) or {}
    local counts = hasRetries and callForAll('HMGET', expired, front) or {}
    local marks = hasRetries and callForAll('HMGET', places, front) or {}
    for i, id in ipairs(front) do
      local expiry = tonumber(counts[i]) or 0
      if marks[i] == 'finished' then
        erase({id})
        changed = true
      elseif expiry > 0 and not admits(id, expiry) then call('ZADD', leases, 0, id .. '/')
      else
        ids[#ids + 1] = id
        expiries[#ids] = expiry
      end
    end
    popped = popped + #front
    if #front < wanted then break end
  end
  return ids, expiries, popped
end
-- Returns the payloads of as many of the ids as fit into a reply. It reads few at a time, and fewer of large ones.
local function read(ids)
  local payloads, bytes, step = {}, 0, 1
  while #payloads < #ids do
    for _, payload in ipairs(call('HMGET', values, unpack(ids, #payloads + 1, math.min(#payloads + step, #ids)))) do
      bytes = bytes + #(payload or '')
      if #payloads > 0 and bytes > ${REPLY_BYTES} then return payloads end
      payloads[#payloads + 1] = payload or ''
    end
    step = math.max(1, math.min(${VALUES_PER_READ}, math.floor(#payloads * (${REPLY_BYTES} - bytes) / (bytes + 1))))
  end
  return payloads
end
-- Returns the new leases, and whether that has made room.
local function leaseReady()
  local ids, expiries, popped = popReady()
  local payloads = read(ids)
  for i = #ids, #payloads + 1, -1 do
    call('LPUSH', ready, table.remove(ids))
    popped, hasMore = popped - 1, 1
  end
  local before, granted, counts, deadlines = callForAll('HMGET', attempts, ids), {}, {}, {}
  for i, id in ipairs(ids) do
    local lease, attempt = id .. '/' .. session .. '.' .. request, (tonumber(before[i]) or 0) + 1
    granted[i], rows[i] = lease, {lease, attempt, payloads[i], expiries[i]}
    counts[2 * i - 1], counts[2 * i] = id, attempt == 1 and '1' or attempt
    deadlines[2 * i - 1], deadlines[2 * i] = deadline, lease
    if attempt > 1 then call('HSET', places, id, lease) end
  end
  callForAll('HSET', attempts, counts)
  callForAll('ZADD', leases, deadlines)
  return granted, popped > 0
end
-- Returns how many more members may be added to a sorted set whose members count until their times. Those after
-- 'latest' do not count.
local function allowance(key, most, latest)
  local size = most < math.huge and call('ZCARD', key)
  if not size or size + count <= most then return math.huge end
  if latest and size > 0 and timeAt(key, size - 1) > latest then size = countUntil(key, latest, size) end
  return math.max(0, most - (size - countUntil(key, now, size)))
end
-- Returns whether the session is one of a crowd.
local function fallAsleep()
  call('ZADD', sleepers, now, session)
  if call('ZCARD', sleepers) <= ${CROWD} then return false end
  for _, gone in ipairs(call('ZRANGEBYSCORE', sleepers, 0, now - ${SLEEPER_LIFETIME_MS}, 'LIMIT', 0, 100)) do call('ZREM', sleepers, gone) end
  return call('ZCARD', sleepers) > ${CROWD}
end
local function firstTime(key, from)
  return tonumber(call('ZRANGEBYSCORE', key, from, '+inf', 'WITHSCORES', 'LIMIT', 0, 1)[2]) or math.huge
end
-- Returns the milliseconds until a lease expires, a value is due or the rate allows a lease, or -1.
local function untilNextEvent(waitsForRate)
  local soonest = math.min(
    firstTime(leases, (hasRefusedExpired or count == 0) and now + 1 or 0),
    version == '2' and firstTime(delayed, 0) or math.huge,
    waitsForRate and firstTime(starts, now + 1) or math.huge)
  return soonest == math.huge and -1 or math.min(math.max(0, soonest - now), ${WATCH_MS})
end

local asked, waitsForLease, waitsForRate = count, false, false
local earlier = recall(session, ':claim', request)
if earlier then
  hasMore = 1
  for lease in string.gmatch(earlier, '%S+') do
    local id = idOf(lease)
    if call('ZSCORE', leases, lease) then
      call('ZADD', leases, 'GT', deadline, lease)
      rows[#rows + 1] = {lease, call('HGET', attempts, id), call('HGET', values, id) or '', call('HGET', expired, id) or 0}
    end
  end
else
  sweep()
  -- A start that would count for longer than the span was made under an earlier rate.
  local byLeases, byRate = allowance(leases, maxLeased), sweepAt and allowance(starts, rateLimit, now + ratePer + 1) or rateLimit
  count = math.min(count, byLeases, byRate)
  takeBackExpired()
  promote()
  local free = room()
  if fewest > 1 and not closed and free > 0 then
    local size = call('LLEN', ready)
    if size < fewest then count, tooFew = 0, math.min(size, 1) watch() end
  end
  local granted, madeRoom = leaseReady()
  remember(session, ':claim', request, table.concat(granted, ' '))
  if madeRoom and free <= promised then hint('room') end
  if rateLimit < math.huge then addExpiring(starts, granted, ratePer) end
  freed = freed - #granted
  waitsForLease, waitsForRate = #granted < asked and #granted == byLeases, #granted < asked and #granted == byRate
  if waitsForLease then call('HSET', meta, 'limitedUntil', now + ${WATCH_MS}) end
end

announceFreed()

local ended, nextEvent, isCrowded = 0, -1, false
-- A session that got all that it asked for does not sleep, and the queue cannot have ended.
if asked == 0 or #rows < asked then
  isCrowded = sleeps and fallAsleep()
  -- A member of a crowd that has only polled is not told of the next event, or all of them would wake for it.
  -- No hint says that the rate allows a lease, so each session that waits for that is told.
  if waitsForRate or not (isCrowded and wasAsleep and #rows == 0) then nextEvent = untilNextEvent(waitsForRate) end
  if closed and call('EXISTS', leases, ready, delayed) == 0 then ended = 1 end
  if changed then hintIfEmpty() end
end
return {states, rows, hasMore, tooFew, waitsForLease and 'maxLeased' or waitsForRate and 'rate' or '', nextEvent, isCrowded and 1 or 0, call('LLEN', ready), capacity, closed and 1 or 0, ended, failure or ''}`;

export const claim = script(SETTLE + EXPIRING + CLAIM);
