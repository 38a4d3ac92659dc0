import { createHash } from 'node:crypto';

/** The layout of the keys, which docs/redis.md describes. A change needs a new number and a migration. */
export const FORMAT_VERSION = 1;

const KEY_NAMES = ['meta', 'ready', 'values', 'attempts', 'leases', 'dead', 'reasons', 'replies', 'sessions'];

/** Percent-encoding keeps braces out of the name, so that all keys have the same hash tag. */
export function namesOf(name: string): { keys: string[]; channel: string } {
  const prefix = `synclinked:{${encodeURIComponent(name)}}:`;
  return { keys: KEY_NAMES.map((key) => prefix + key), channel: `${prefix}hints` };
}

export interface Script {
  readonly source: string;
  readonly sha: string;
}

const SESSION_LIFETIME_MS = 7 * 24 * 60 * 60 * 1000;

/** Each script gets all the keys, and the hint channel as its first argument. */
const HELPERS = `
local ${KEY_NAMES.join(', ')} = unpack(KEYS)
local version, capacity, closed, failure = unpack(redis.call('HMGET', meta, 'version', 'capacity', 'closed', 'error'))
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function mismatch()
  if version ~= '${FORMAT_VERSION}' then return redis.error_reply('SYNCLINKED_FORMAT ' .. (version or 'none')) end
end
local function limit(text)
  return text == 'Infinity' and math.huge or tonumber(text)
end
-- A hint is only a speed-up, so a refused PUBLISH must not fail a script half way.
local function hint(what)
  redis.pcall('PUBLISH', ARGV[1], what)
end
local function enqueue(command, id)
  if redis.call(command, ready, id) == 1 then hint('value') end
end
local function bury(id, reason)
  redis.call('ZADD', dead, now, id)
  redis.call('HSET', reasons, id, reason)
end
local function retry(id, maxAttempts)
  if tonumber(redis.call('HGET', attempts, id)) >= maxAttempts then bury(id, 'out of attempts')
  else enqueue('LPUSH', id) end
end
local function idOf(lease)
  return string.match(lease, '^[^/]+')
end
-- A session has one put and one claim under way at most, so its last reply to each is all that a resend needs.
local function recall(session, kind, request)
  local last, reply = string.match(redis.call('HGET', replies, session .. kind) or '0 ', '^(%d+) (.*)')
  return tonumber(request) <= tonumber(last) and reply or nil
end
local function remember(session, kind, request, reply)
  redis.call('HSET', replies, session .. kind, request .. ' ' .. reply)
  redis.call('ZADD', sessions, now, session)
end
local function forget(session)
  redis.call('HDEL', replies, session .. ':put', session .. ':claim')
  redis.call('ZREM', sessions, session)
end
`;

/** Applies the settlements from an argument on; each is a verb, a lease and a detail. */
const SETTLE = `
local function settle(maxAttempts, first)
  local held = {}
  for i = first, #ARGV, 3 do
    local verb, lease, id = ARGV[i], ARGV[i + 1], idOf(ARGV[i + 1])
    local found
    if verb == 'extend' then
      found = redis.call('ZSCORE', leases, lease)
      if found then redis.call('ZADD', leases, now + ARGV[i + 2], lease) end
    else
      found = redis.call('ZREM', leases, lease) == 1
      if not found then
      elseif verb == 'ack' then
        redis.call('HDEL', values, id)
        redis.call('HDEL', attempts, id)
      elseif verb == 'nack' then retry(id, maxAttempts)
      elseif verb == 'bury' then bury(id, ARGV[i + 2])
      else
        redis.call('HINCRBY', attempts, id, -1)
        enqueue('LPUSH', id)
      end
    end
    held[#held + 1] = found and 1 or 0
  end
  if closed and #held > 0 and redis.call('EXISTS', leases, ready) == 0 then hint('end') end
  return held
end`;

/** Only a put is refused when Redis is out of memory: everything else has to run for consumers to drain it. */
function script(body: string, { allowOom = true, creates = false } = {}): Script {
  const check = creates ? '' : 'if mismatch() then return mismatch() end\n';
  const source = `#!lua${allowOom ? ' flags=allow-oom' : ''}\n${HELPERS}${check}${body}`;
  return { source, sha: createHash('sha1').update(source).digest('hex') };
}

export const scripts = {
  /** (capacity) → the stored capacity. */
  open: script(
    `
if redis.call('EXISTS', meta) == 0 then
  version, capacity = '${FORMAT_VERSION}', ARGV[2]
  redis.call('HSET', meta, 'version', version, 'capacity', capacity)
end
if mismatch() then return mismatch() end
for _, session in ipairs(redis.call('ZRANGEBYSCORE', sessions, 0, now - ${SESSION_LIFETIME_MS}, 'LIMIT', 0, 100)) do
  forget(session)
end
return capacity`,
    { creates: true },
  ),

  /** (session, request, ...payloads) → [how many were accepted, whether the queue is closed]. */
  put: script(
    `
local session, request = ARGV[2], ARGV[3]
local accepted = tonumber(recall(session, ':put', request))
if not accepted then
  accepted = closed and 0 or math.max(0, math.min(#ARGV - 3, limit(capacity) - redis.call('LLEN', ready)))
  for i = 1, accepted do
    local id = session .. '.' .. request .. '.' .. i
    redis.call('HSET', values, id, ARGV[3 + i])
    enqueue('RPUSH', id)
  end
  remember(session, ':put', request, accepted)
end
return {accepted, closed and 1 or 0}`,
    { allowOom: false },
  ),

  /**
   * (session, request, count, leaseTime, maxAttempts, ...settlements) → [as `settle` gives, whether the queue
   * has ended, its error or '', ms until the next lease expires or -1, ...[lease, attempt, payload]].
   */
  claim: script(`${SETTLE}
local session, request, deadline = ARGV[2], ARGV[3], now + ARGV[5]
local result = {settle(limit(ARGV[6]), 7), 0, failure or '', -1}
local function deliver(lease, attempt)
  redis.call('ZADD', leases, deadline, lease)
  result[#result + 1] = {lease, attempt, redis.call('HGET', values, idOf(lease)) or ''}
end

local earlier = recall(session, ':claim', request)
if earlier then
  for lease in string.gmatch(earlier, '%S+') do
    if redis.call('ZSCORE', leases, lease) then deliver(lease, tonumber(redis.call('HGET', attempts, idOf(lease)))) end
  end
else
  local expired = redis.call('ZRANGEBYSCORE', leases, 0, now, 'LIMIT', 0, 100)
  for i = #expired, 1, -1 do
    redis.call('ZREM', leases, expired[i])
    retry(idOf(expired[i]), limit(ARGV[6]))
  end
  local wasFull = redis.call('LLEN', ready) >= limit(capacity)
  local granted = {}
  for i, id in ipairs(redis.call('LPOP', ready, ARGV[4]) or {}) do
    granted[i] = id .. '/' .. session .. '.' .. request
    deliver(granted[i], redis.call('HINCRBY', attempts, id, 1))
  end
  if #granted > 0 then remember(session, ':claim', request, table.concat(granted, ' ')) end
  if wasFull then hint('room') end
end

local soonest = redis.call('ZRANGE', leases, 0, 0, 'WITHSCORES')[2]
if soonest then result[4] = math.max(0, soonest - now)
elseif closed and redis.call('LLEN', ready) == 0 then result[2] = 1 end
return result`),

  /** (maxAttempts, ...settlements) → [for each, whether the lease was still held]. */
  settle: script(`${SETTLE}
return {settle(limit(ARGV[2]), 3)}`),

  /** (error or '') → the error that the queue is closed with, or ''. */
  close: script(`
if closed then return failure end
redis.call('HSET', meta, 'closed', 1, 'error', ARGV[2])
hint('end')
return ARGV[2]`),

  /** () → [ready, leased, dead, whether closed]. */
  stats: script(`
return {redis.call('LLEN', ready), redis.call('ZCARD', leases), redis.call('ZCARD', dead), closed and 1 or 0}`),

  /** (first, last) → [id, payload, attempts, reason] for each. */
  listDead: script(`
local letters = {}
for i, id in ipairs(redis.call('ZRANGE', dead, ARGV[2], ARGV[3])) do
  letters[i] = {id, redis.call('HGET', values, id) or '', redis.call('HGET', attempts, id), redis.call('HGET', reasons, id)}
end
return letters`),

  /** ('requeue' or 'delete', ...ids) → how many were dead letters. */
  clearDead: script(`
local count = 0
for i = 3, #ARGV do
  local id = ARGV[i]
  if redis.call('ZREM', dead, id) == 1 then
    count = count + 1
    redis.call('HDEL', reasons, id)
    redis.call('HDEL', attempts, id)
    if ARGV[2] == 'requeue' then enqueue('RPUSH', id) else redis.call('HDEL', values, id) end
  end
end
return count`),

  /** (session). */
  leave: script('forget(ARGV[2])'),
};
