import { checkOptions, outOfRange } from '../checks.js';
import { TimeoutError } from '../errors.js';
import { now } from '../wait/timer.js';
import { connectionOf } from './adapter.js';
import type { AnyRedisClient } from './client.js';
import { checkText } from './codec.js';
import { namesOf } from './keys.js';
import type { PrefixOptions } from './options.js';
import { codeOf } from './replies.js';
import { ScriptRunner, Unwanted } from './script-runner.js';
import type { Lookup, Script } from './scripts.js';

/** How long `open` and `delete`, which have no `timeout`, wait for a server that cannot answer. */
const PATIENCE_MS = 5000;

/**
 * Runs `open` or `delete` where the queue is, and gives its runner and the reply. Release 0.1 ignored the client's
 * `keyPrefix`, so a queue that it stored is used unless there is one under the prefix.
 */
export async function locate(
  client: AnyRedisClient,
  name: string,
  options: PrefixOptions | undefined,
  script: Script,
  ...args: string[]
): Promise<{ runner: ScriptRunner; reply: string[]; isUnprefixed: boolean }> {
  const connection = connectionOf(client);
  const { prefix = '' } = checkOptions(options);
  if (checkText('name', name) === '') throw outOfRange('name', 'at least one character long', name);
  const whole = connection.keyPrefix + checkText('prefix', prefix);
  const deadline = now() + PATIENCE_MS;

  async function tryAt(
    start: string,
    lookup: Lookup,
  ): Promise<Awaited<ReturnType<typeof locate>> | undefined> {
    const runner = new ScriptRunner(connection, namesOf(start, name));
    try {
      const reply = await runner.run<string[]>(script, [lookup, ...args], () => now() < deadline);
      return reply.length === 0 ? undefined : { runner, reply, isUnprefixed: lookup === 'old' };
    } catch (error) {
      // A user who may not touch those keys cannot have stored them.
      if (lookup === 'old' && codeOf(error) === 'NOPERM') return undefined;
      if (!(error instanceof Unwanted)) throw error;
      throw error.cause ?? new TimeoutError(`The Redis client has not connected within ${PATIENCE_MS} ms.`);
    }
  }

  const found =
    whole !== '' && prefix === '' ? ((await tryAt(whole, 'find')) ?? (await tryAt('', 'old'))) : undefined;
  return found ?? ((await tryAt(whole, 'create')) as NonNullable<typeof found>); // That lookup always finds one.
}
