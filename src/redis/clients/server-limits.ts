import { warnOf } from '../warnings.js';
import type { ScriptRunner } from './script-runner.js';

/** Node's longest string is a little longer, and so is the default of `proto-max-bulk-len`. */
const LARGEST_VALUE = 500 * 2 ** 20;
/** More than the rest of a request that has one value. */
const REQUEST_OVERHEAD = 2 ** 16;

// Hosted servers often refuse these commands. There is then nothing to tell.

/** Resolves with the most bytes that one encoded value may have. */
export async function largestValue({ connection, names }: ScriptRunner): Promise<number> {
  const setting = async (name: string): Promise<number> => {
    const reply = await connection.send(['CONFIG', 'GET', name], names.keys[0]).catch(() => '');
    // It is a list or a map, by the protocol.
    return Number(/"(\d+)"/.exec(JSON.stringify(reply))?.[1] ?? Infinity);
  };
  const [bulk, buffer] = await Promise.all(['proto-max-bulk-len', 'client-query-buffer-limit'].map(setting));
  return Math.min(LARGEST_VALUE, bulk, buffer - REQUEST_OVERHEAD);
}

export async function warnOfEviction({ connection, names }: ScriptRunner): Promise<void> {
  const info = await connection.send(['INFO', 'memory'], names.keys[0]).catch(() => '');
  // The `volatile-` policies evict only keys that have an expiry, and ours have none.
  const policy = /maxmemory_policy:(allkeys[\w-]+)/.exec(JSON.stringify(info))?.[1];
  if (policy !== undefined) warnOf('EVICTION_POLICY', policy);
}
