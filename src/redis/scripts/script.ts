// What every script begins with.
//
// Keys        All those of `keys.ts`, each as a local of its name. The header of a script lists those that it uses.
// Arguments   The hint channel, the identity of the queue, and then the script's own, as `args`.
//
// Format 2 is format 1 with delayed values, which release 0.1 would not see: so the first of those changes the number.

import { createHash } from 'node:crypto';
import { KEY_NAMES } from './keys.js';
import { BATCH, CROWD, PROMISE_MS, SLEEPER_LIFETIME_MS, WATCH_MS } from './limits.js';

export interface Script {
  readonly lua: string;
  readonly sha: string;
  readonly writes: boolean;
  /** Whether a user who may only read can run it. Redis asks the right to write its keys of any plain EVAL. */
  readonly forReaders: boolean;
}

const HELPERS = `
local ${KEY_NAMES.join(', ')} = unpack(KEYS)
local call, args = redis.call, {unpack(ARGV, 3)}
local version, capacity, closed, failure, identity, watched, promised, promisedUntil, sweepAt, limitedUntil = unpack(call(
  'HMGET', meta, 'version', 'capacity', 'closed', 'error', 'identity', 'watched', 'promised', 'promisedUntil', 'sweepAt',
  'limitedUntil'))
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
local function timeAt(key, index)
  return tonumber(call('ZRANGE', key, index, index, 'WITHSCORES')[2])
end
-- Returns how many of the first 'size' members of a sorted set have a time of at most 'time'. A binary search, since
-- the ACL of earlier releases has no ZCOUNT.
local function countUntil(key, time, size)
  local low, high, middle = 0, size, 0
  while low < high do
    if timeAt(key, middle) <= time then low = middle + 1 else high = middle end
    middle = math.floor((low + high) / 2)
  end
  return low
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
-- Runs a command once for all of a list, unless that is empty. One command costs Redis as much as many arguments.
local function callForAll(command, key, list)
  return #list > 0 and call(command, key, unpack(list)) or {}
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

/**
 * Only a put is refused when Redis is out of memory: everything else has to run for consumers to drain it. A script
 * with `no-writes` also runs while Redis refuses writes.
 */
export function script(
  body: string,
  { flags = 'allow-oom', checks = true, forReaders = false } = {},
): Script {
  const lua = `#!lua${flags && ` flags=${flags}`}\n${HELPERS}${checks ? CHECK : ''}${body}`;
  return {
    lua,
    sha: createHash('sha1').update(lua).digest('hex'),
    writes: flags !== 'no-writes',
    forReaders,
  };
}
