import { createHash } from 'node:crypto';
import { KEY_NAMES } from './keys.js';

export interface Script {
  readonly source: string;
  readonly sha: string;
}

/** The most values that one script call moves, which bounds how long it blocks the server. */
export const BATCH = 500;
/** How long room is kept for the producer that was told of it. */
export const PROMISE_MS = 250;
/** A reply has more bytes of values only if it has one value. */
const REPLY_BYTES = 4 * 2 ** 20;
const SESSION_LIFETIME_MS = 7 * 24 * 60 * 60 * 1000;
/** At least the longest sleep of a waiting call. */
const WATCH_MS = 3000;
/** A sleeping session that has not polled for this long is assumed to have died. */
const SLEEPER_LIFETIME_MS = 2 * WATCH_MS;
/**
 * With more sleeping sessions than this, a value wakes only one of them, and their polls make up for one that has
 * died. With fewer it wakes all, which costs little and needs no such cover.
 */
const CROWD = 8;

/**
 * Each script gets all the keys; then the hint channel, the identity of the queue, and its own arguments as `args`.
 * Format 2 is format 1 with delayed values, which release 0.1 would not see: so the first of those changes the number.
 */
const HELPERS = `
local ${KEY_NAMES.join(', ')} = unpack(KEYS)
local call, args = redis.call, {unpack(ARGV, 3)}
local version, capacity, closed, failure, identity, watched, promised, promisedUntil = unpack(call(
  'HMGET', meta, 'version', 'capacity', 'closed', 'error', 'identity', 'watched', 'promised', 'promisedUntil'))
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
watched = (tonumber(watched) or 0) > now
-- A time that is too far ahead means that the clock has stepped back.
local keptFor = (tonumber(promisedUntil) or 0) - now
promised = keptFor > 0 and keptFor <= ${PROMISE_MS} and tonumber(promised) or 0

local function refuse(problem)
  return redis.error_reply('SYNCLINKED_FORMAT ' .. (problem or 'none'))
end
local function limit(text)
  return text == 'Infinity' and math.huge or tonumber(text)
end
-- A hint is only a speed-up, so a refused PUBLISH must not fail a script half way.
local function hint(what)
  return type(redis.pcall('PUBLISH', ARGV[1], what)) == 'number'
end
-- Asks for a hint at each new value and at idleness, for a while.
local function watch()
  call('HSET', meta, 'watched', now + ${WATCH_MS})
end
local function room()
  if capacity == 'Infinity' then return math.huge end
  return capacity - call('LLEN', ready) - (version == '2' and call('ZCARD', delayed) or 0)
end
local sleeping, hasToldAll
-- Wakes one sleeper of a crowd, or else all consumers. Earlier releases do not list themselves in 'sleepers', so
-- all are also woken for a value that is the only ready one, or the next delayed one.
local function announce(isFirst)
  if hasToldAll then return end
  sleeping = sleeping or call('ZCARD', sleepers)
  local oldest = sleeping > ${CROWD} and call('ZRANGEBYSCORE', sleepers, now - ${SLEEPER_LIFETIME_MS}, '+inf', 'LIMIT', 0, 1)[1]
  if oldest then
    sleeping = sleeping - call('ZREM', sleepers, oldest)
    hint('wake ' .. oldest)
  elseif isFirst or watched or sleeping > 0 then
    hasToldAll = true
    hint('value')
  end
end
local function enqueue(command, id)
  announce(call(command, ready, id) == 1)
end
local function delay(id, ms)
  if ms == '0' then return enqueue('RPUSH', id) end
  version = '2'
  call('HSET', meta, 'version', version)
  -- The serial orders equal deadlines, and the extra millisecond makes up for the rounding of the clock.
  local member = string.format('%016d %s', call('HINCRBY', meta, 'delays', 1), id)
  call('ZADD', delayed, now + ms + 1, member)
  if call('ZRANGE', delayed, 0, 0)[1] == member then announce(true) end
  return member
end
local function promote()
  if version ~= '2' then return end
  for _, member in ipairs(call('ZRANGEBYSCORE', delayed, 0, now, 'LIMIT', 0, ${BATCH})) do
    call('ZREM', delayed, member)
    enqueue('RPUSH', string.sub(member, 18))
  end
end
-- Returns nil for a new request, and the stored reply for one that comes again. A session has at most one request of
-- each kind under way, so nobody waits for the reply to an older one, and that is ''.
local function recall(session, kind, request)
  local last, reply = string.match(call('HGET', replies, session .. kind) or '0 ', '^(%d+) (.*)')
  if tonumber(request) < tonumber(last) then return '' end
  return request == last and reply or nil
end
local function remember(session, kind, request, reply)
  call('HSET', replies, session .. kind, request .. ' ' .. reply)
  -- In whole seconds, so that most calls change nothing.
  call('ZADD', sessions, clock[1] .. '000', session)
end
local function forget(session)
  call('HDEL', replies, session .. ':put', session .. ':claim', session .. ':ack', session .. ':extend', session .. ':dead')
  call('ZREM', sessions, session)
  call('ZREM', sleepers, session)
end
`;

const CHECK = `
if version ~= '1' and version ~= '2' then return refuse(version) end
if identity ~= ARGV[2] then return refuse('replaced') end
`;

/** Applies the settlements from an argument on: (session, serial, maxAttempts, ...[verb, lease, ms, reason]). */
const SETTLE = `
-- Both hashes are usually absent, and then need no lookups.
local hasRetries = call('EXISTS', expired, places) > 0
local function idOf(lease)
  return string.match(lease, '^[^/]+')
end
local function bury(id, reason)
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
local function erase(id)
  call('HDEL', values, id)
  call('HDEL', attempts, id)
  if hasRetries then
    call('HDEL', expired, id)
    call('HDEL', places, id)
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
    erase(id)
  elseif call('ZREM', leases, place) == 1 then erase(id)
  elseif call('ZREM', delayed, place) == 1 or removeFromFront(id) then
    hint('room')
    erase(id)
  else
    call('HSET', places, id, 'finished')
    hasRetries = true
  end
  return true
end
local function settle(first)
  local session, serial, maxAttempts, held = args[first], args[first + 1], limit(args[first + 2]), {}
  local seen = {}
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
    elseif call('ZREM', leases, lease) == 1 then
      state = 1
      if hasRetries and verb == 'nack' then call('HDEL', expired, id) end
      if verb == 'ack' or verb == 'finish' then erase(id)
      elseif verb == 'bury' then bury(id, reason)
      elseif verb == 'nack' and isOutOfAttempts(id, maxAttempts) then bury(id, reason == '' and 'out of attempts' or reason)
      else
        if verb == 'return' then call('HINCRBY', attempts, id, -1) end
        giveBack(id, ms)
      end
    elseif verb == 'finish' then state = finishLate(id) and 2 or 0
    -- A lease that is missing on a resend was most likely settled by the sending whose reply was lost.
    elseif resent then state = 1 end
    held[#held + 1] = state
  end
  return held
end
local function hintIfEmpty()
  if (closed or watched) and call('EXISTS', leases, ready, delayed) == 0 then hint(closed and 'end' or 'idle') end
end`;

/**
 * (session, request, room given back, how many more wait, ...[delay, payload]) → [how many were accepted, whether
 * the queue is closed, its error or '', its capacity, its room, how much of that is kept for this session].
 */
const PUT = `
local session, request, sent = args[1], args[2], (#args - 4) / 2
local earlier = recall(session, ':put', request)
local accepted = tonumber(earlier) or 0
if not earlier then
  promote()
  accepted = closed and 0 or math.max(0, math.min(sent, room()))
  for i = 1, accepted do
    local id = session .. '.' .. request .. '.' .. i
    call('HSET', values, id, args[4 + 2 * i])
    delay(id, args[3 + 2 * i])
  end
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

/**
 * (request, count, the fewest worth taking, how many may have expired before, leaseTime, whether it sleeps if
 * it gets too few, ...as `SETTLE`) → the `Reply` of claim-pump.ts.
 */
const CLAIM = `
local request, count, fewest, quota, session = args[1], tonumber(args[2]), tonumber(args[3]), tonumber(args[4]), args[7]
local wasAsleep = call('ZREM', sleepers, session) == 1
local states, rows = settle(7), {}
local changed, tooFew, hasMore = #states > 0, 0, 0

local function expiriesOf(id)
  return hasRetries and tonumber(call('HGET', expired, id)) or 0
end
local function deliver(lease, attempt, payload, expiries)
  call('ZADD', leases, 'GT', now + args[5], lease)
  if tonumber(attempt) > 1 then call('HSET', places, idOf(lease), lease) end
  rows[#rows + 1] = {lease, attempt, payload or '', expiries}
end
-- Takes back only as many as this claim may run. The others stay in 'leases', where they block no fresh value.
local function takeBackExpired()
  local overdue, ids, exhausted = call('ZRANGEBYSCORE', leases, 0, now, 'LIMIT', 0, ${BATCH}), {}, 0
  for _, lease in ipairs(overdue) do
    local id = idOf(lease)
    if isOutOfAttempts(id, limit(args[9])) then
      bury(id, 'out of attempts')
      exhausted = exhausted + 1
    elseif #ids < math.min(count, quota) then
      ids[#ids + 1] = id
      -- A lease without a holder is one that leaseReady() has set aside, and its expiry has been counted.
      if lease ~= id .. '/' then call('HINCRBY', expired, id, 1) end
    else break end
    call('ZREM', leases, lease)
    hasRetries, changed = true, true
  end
  for i = #ids, 1, -1 do call('LPUSH', ready, ids[i]) end
  if exhausted > 0 and exhausted + #ids == ${BATCH} then hasMore = 1 end
end
local function leaseReady()
  local granted, unsent, bytes, seen = {}, {}, 0, 0
  while #granted < count and #unsent == 0 do
    if seen >= 2 * ${BATCH} then hasMore = 1 break end
    local wanted = count - #granted
    local ids = call('LPOP', ready, wanted) or {}
    for _, id in ipairs(ids) do
      local expiries = expiriesOf(id)
      if hasRetries and call('HGET', places, id) == 'finished' then
        erase(id)
        changed = true
      elseif expiries > 0 and quota == 0 then call('ZADD', leases, 0, id .. '/')
      else
        local payload = #unsent == 0 and (call('HGET', values, id) or '')
        if payload and (#granted == 0 or bytes + #payload <= ${REPLY_BYTES}) then
          bytes, quota = bytes + #payload, quota - math.min(expiries, 1)
          granted[#granted + 1] = id .. '/' .. session .. '.' .. request
          deliver(granted[#granted], call('HINCRBY', attempts, id, 1), payload, expiries)
        else unsent[#unsent + 1], hasMore = id, 1 end
      end
    end
    seen = seen + #ids
    if #ids < wanted then break end
  end
  for i = #unsent, 1, -1 do call('LPUSH', ready, unsent[i]) end
  return table.concat(granted, ' '), seen > #unsent
end
-- Returns whether the session is one of a crowd.
local function fallAsleep()
  call('ZADD', sleepers, now, session)
  if call('ZCARD', sleepers) <= ${CROWD} then return false end
  for _, gone in ipairs(call('ZRANGEBYSCORE', sleepers, 0, now - ${SLEEPER_LIFETIME_MS}, 'LIMIT', 0, 100)) do call('ZREM', sleepers, gone) end
  return call('ZCARD', sleepers) > ${CROWD}
end
-- Returns the milliseconds until a lease expires or a value is due, or -1.
local function untilNextEvent()
  local soonest = math.huge
  for _, key in ipairs(version == '2' and {leases, delayed} or {leases}) do
    local from = key == leases and (quota == 0 or count == 0) and now + 1 or 0
    soonest = math.min(soonest, tonumber(call('ZRANGEBYSCORE', key, from, '+inf', 'WITHSCORES', 'LIMIT', 0, 1)[2]) or soonest)
  end
  return soonest == math.huge and -1 or math.min(math.max(0, soonest - now), ${WATCH_MS})
end

local earlier = recall(session, ':claim', request)
if earlier then
  hasMore = 1
  for lease in string.gmatch(earlier, '%S+') do
    local id = idOf(lease)
    if call('ZSCORE', leases, lease) then deliver(lease, call('HGET', attempts, id), call('HGET', values, id), expiriesOf(id)) end
  end
else
  takeBackExpired()
  promote()
  local free = room()
  if fewest > 1 and not closed and free > 0 then
    local size = call('LLEN', ready)
    if size < fewest then count, tooFew = 0, math.min(size, 1) watch() end
  end
  local granted, madeRoom = leaseReady()
  remember(session, ':claim', request, granted)
  if madeRoom and free <= promised then hint('room') end
end

local ended, nextEvent, isCrowded = 0, -1, false
-- A session that got all that it asked for does not sleep, and the queue cannot have ended.
if count == 0 or #rows < count then
  isCrowded = args[6] == '1' and fallAsleep()
  -- A member of a crowd that has only polled is not told of the next event, or all of them would wake for it.
  if not (isCrowded and wasAsleep and #rows == 0) then nextEvent = untilNextEvent() end
  if closed and call('EXISTS', leases, ready, delayed) == 0 then ended = 1 end
  if changed then hintIfEmpty() end
end
return {states, rows, hasMore, tooFew, nextEvent, isCrowded and 1 or 0, call('LLEN', ready), capacity, closed and 1 or 0, ended, failure or ''}`;

/**
 * Only a put is refused when Redis is out of memory: everything else has to run for consumers to drain it. A script
 * with `no-writes` also runs while Redis refuses writes.
 */
function script(body: string, { flags = 'allow-oom', checks = true } = {}): Script {
  const source = `#!lua${flags && ` flags=${flags}`}\n${HELPERS}${checks ? CHECK : ''}${body}`;
  return { source, sha: createHash('sha1').update(source).digest('hex') };
}

/** `'find'` creates nothing. `'old'` also passes over a queue that a later release than 0.1 has created. */
export type Lookup = 'create' | 'find' | 'old';

const ABSENT = `call('EXISTS', meta) == 0 or (args[1] == 'old' and call('HGET', meta, 'prefixed'))`;

const IDENTIFY = `
if not identity then
  identity = ARGV[2]
  call('HSET', meta, 'identity', identity)
  -- Earlier releases leave these behind when they delete a queue.
  call('UNLINK', delayed, expired, sleepers)
end`;

const PASS_ON = `if call('EXISTS', ready, delayed) > 0 then announce(true) end`;

export const scripts = {
  /** (lookup, capacity or '') → [its capacity, its identity, whether hints can be published], or [] if there is none. */
  open: script(
    `
if ${ABSENT} then
  if args[1] ~= 'create' then return {} end
  version, capacity = '1', 'Infinity'
  call('HSET', meta, 'version', version, 'capacity', capacity, 'unstated', 1, 'prefixed', 1)
end
if version ~= '1' and version ~= '2' then return refuse(version) end
${IDENTIFY}
-- Earlier releases leave the entries of the values that they finish.
if call('EXISTS', values) == 0 then call('UNLINK', places) end
if args[2] ~= '' and call('HDEL', meta, 'unstated') == 1 then
  capacity = args[2]
  call('HSET', meta, 'capacity', capacity)
end
for _, session in ipairs(call('ZRANGEBYSCORE', sessions, 0, now - ${SESSION_LIFETIME_MS}, 'LIMIT', 0, 100)) do
  forget(session)
end
return {capacity, identity, hint('open') and 1 or 0}`,
    { checks: false },
  ),

  /** (lookup) → [its identity], [''] if the lookup is 'create' and there is none, and otherwise []. */
  identify: script(
    `
if ${ABSENT} then return args[1] == 'create' and {''} or {} end
${IDENTIFY}
return {identity}`,
    { checks: false },
  ),

  /** It deletes only the queue that `identify` has found, so it does nothing if it comes late or twice. */
  delete: script(
    `
if (identity or '') ~= ARGV[2] or (not identity and call('EXISTS', meta) == 1) then return end
call('UNLINK', unpack(KEYS))
hint('end')`,
    { checks: false },
  ),

  put: script(PUT, { flags: '' }),

  /** As `put`, with no values. It asks for room, or what became of a request, which from then on cannot take effect. */
  ask: script(PUT),

  claim: script(SETTLE + CLAIM),

  /** (as `SETTLE`) → [for each: 1 if the lease was still held, 2 if its value was finished late, else 0]. */
  settle: script(`${SETTLE}
local held = settle(1)
hintIfEmpty()
return {held}`),

  /** (error or '') → the error that the queue is closed with, or ''. */
  close: script(`
if closed then return failure end
call('HSET', meta, 'closed', 1, 'error', args[1])
hint('end')
return args[1]`),

  /** → [ready, leased, delayed, dead, whether closed]. Values that are due count as ready. */
  stats: script(
    `
-- A binary search, since the ACL of earlier releases has no ZCOUNT.
local waiting = call('ZCARD', delayed)
local due, notDue = 0, waiting
while due < notDue do
  local middle = math.floor((due + notDue) / 2)
  if tonumber(call('ZRANGE', delayed, middle, middle, 'WITHSCORES')[2]) <= now then due = middle + 1 else notDue = middle end
end
return {call('LLEN', ready) + due, call('ZCARD', leases), waiting - due, call('ZCARD', dead), closed and 1 or 0}`,
    { flags: 'no-writes' },
  ),

  /** Asks for a hint at idleness. → 0 if the queue is idle now. */
  watchIdle: script(`
watch()
return call('EXISTS', ready, leases, delayed)`),

  /** (first, last) → [id, payload, attempts, reason] for as many as fit in a reply. */
  listDead: script(
    `
local letters, bytes = {}, 0
for i, id in ipairs(call('ZRANGE', dead, args[1], args[2])) do
  local payload = call('HGET', values, id) or ''
  bytes = bytes + #payload
  if i > 1 and bytes > ${REPLY_BYTES} then break end
  letters[i] = {id, payload, call('HGET', attempts, id), call('HGET', reasons, id)}
end
return letters`,
    { flags: 'no-writes' },
  ),

  /** ('requeue' or 'delete', session, request, ...ids) → how many were dead letters. */
  clearDead: script(`
local earlier, count = recall(args[2], ':dead', args[3]), 0
if earlier then return tonumber(earlier) or 0 end
for i = 4, #args do
  local id = args[i]
  if call('ZREM', dead, id) == 1 then
    count = count + 1
    call('HDEL', reasons, id)
    call('HDEL', attempts, id)
    if args[1] == 'requeue' then enqueue('RPUSH', id) else call('HDEL', values, id) end
  end
end
remember(args[2], ':dead', args[3], count)
return count`),

  /** For a session that was woken, but takes no values any more. */
  passOn: script(PASS_ON),

  /** (session). It may just have been woken. */
  leave: script(`forget(args[1])\n${PASS_ON}`),
};
