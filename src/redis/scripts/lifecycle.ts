// Opens, closes and deletes a queue, and ends a session.
//
// Keys   meta. `open` also cleans up after old sessions, and `remove` deletes every key. For a session that ends:
//        ready, delayed, sleepers, replies and sessions.

import { SESSION_LIFETIME_MS } from './limits.js';
import { script } from './script.js';

/** `'find'` creates nothing. `'old'` also passes over a queue that a later release than 0.1 has created. */
export type Lookup = 'create' | 'find' | 'old';

export const ABSENT = `call('EXISTS', meta) == 0 or (args[1] == 'old' and call('HGET', meta, 'prefixed'))`;

const IDENTIFY = `
if not identity then
  identity = ARGV[2]
  call('HSET', meta, 'identity', identity)
  -- Earlier releases leave these behind when they delete a queue.
  call('UNLINK', delayed, expired, sleepers, putIds, starts)
end`;

/**
 * Arguments: lookup, capacity or ''. Reply: [its capacity, its identity, whether hints can be published], or [] if there
 * is none.
 */
export const open = script(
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
);

/** Arguments: lookup. Reply: [its identity], [''] if the lookup is 'create' and there is none, and otherwise []. */
export const identify = script(
  `
if ${ABSENT} then return args[1] == 'create' and {''} or {} end
${IDENTIFY}
return {identity}`,
  { checks: false },
);

/** It deletes only the queue that `identify` has found, so it does nothing if it comes late or twice. */
export const remove = script(
  `
if (identity or '') ~= ARGV[2] or (not identity and call('EXISTS', meta) == 1) then return end
call('UNLINK', unpack(KEYS))
hint('end')`,
  { checks: false },
);

/** Arguments: error or ''. Reply: the error that the queue is closed with, or ''. */
export const close = script(`
if closed then return failure end
call('HSET', meta, 'closed', 1, 'error', args[1])
hint('end')
return args[1]`);

const PASS_ON = `if call('EXISTS', ready, delayed) > 0 then announce(true) end`;

/** For a session that takes no values any more. It may just have been woken, so another one is woken in its place. */
export const passOn = script(PASS_ON);

/** As `passOn`, and forgets the session. Arguments: session. */
export const leave = script(`forget(args[1])\n${PASS_ON}`);
