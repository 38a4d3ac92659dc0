import { checkOptions, outOfRange } from '../checks.js';
import { TimeoutError } from '../errors.js';
import { Timer } from '../wait/timer.js';
import { connectionOf } from './clients/adapter.js';
import type { AnyRedisClient } from './clients/client.js';
import { codeOf } from './clients/replies.js';
import { ScriptRunner } from './clients/script-runner.js';
import { checkText } from './codec.js';
import type { PrefixOptions } from './options.js';
import { namesOf } from './scripts/keys.js';
import type { Lookup } from './scripts/lifecycle.js';
import type { Script } from './scripts/script.js';

/** How long `open`, `inspect` and `delete`, which have no `timeout`, wait for a server that does not answer. */
const TIME_LIMIT_MS = 5000;

export interface Located {
  readonly runner: ScriptRunner;
  readonly reply: string[];
  readonly isUnprefixed: boolean;
}

/**
 * Runs a lookup script where the queue is, and then `finish`, all within the time limit. Release 0.1 ignored the
 * client's `keyPrefix`, so a queue that it stored is used unless there is one under the prefix.
 */
export async function locate<R>(
  client: AnyRedisClient,
  name: string,
  options: PrefixOptions | undefined,
  [script, ...args]: [Script, ...string[]],
  finish: (located: Located) => Promise<R>,
): Promise<R> {
  const connection = connectionOf(client);
  const { prefix = '' } = checkOptions(options);
  if (checkText('name', name) === '') throw outOfRange('name', 'at least one character long', name);
  const fullPrefix = connection.keyPrefix + checkText('prefix', prefix);
  let runner: ScriptRunner;

  async function tryAt(start: string, lookup: Lookup): Promise<Located | undefined> {
    runner = new ScriptRunner(connection, namesOf(start, name));
    try {
      const reply = await runner.run<string[]>(script, [lookup, ...args]);
      return reply.length === 0 ? undefined : { runner, reply, isUnprefixed: lookup === 'old' };
    } catch (error) {
      // A user who may not touch those keys cannot have stored them.
      if (lookup === 'old' && codeOf(error) === 'NOPERM') return undefined;
      throw error;
    }
  }

  const deadline = new Timer(TIME_LIMIT_MS, () => {
    const { lastFailure } = runner.stall;
    const silence = `Redis has not answered within ${TIME_LIMIT_MS} ms. Check that it is running and can be reached.`;
    runner.abandon(() => lastFailure ?? new TimeoutError(silence));
  });
  try {
    const mayBeOld = fullPrefix !== '' && prefix === '';
    const found = mayBeOld ? ((await tryAt(fullPrefix, 'find')) ?? (await tryAt('', 'old'))) : undefined;
    return await finish(found ?? ((await tryAt(fullPrefix, 'create')) as Located)); // That lookup always finds one.
  } finally {
    deadline.stop();
  }
}
