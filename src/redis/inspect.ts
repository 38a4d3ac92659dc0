import type { AnyRedisClient } from './clients/client.js';
import { locate } from './locate.js';
import type { InspectedValue, Inspection, PrefixOptions } from './options.js';
import { statsOf } from './scripts/counts.js';
import * as scripts from './scripts/index.js';
import type { InspectReply, InspectRow } from './scripts/inspect.js';

export function inspect(
  client: AnyRedisClient,
  name: string,
  options: PrefixOptions | undefined,
  count: number,
): Promise<Inspection | undefined> {
  return locate(client, name, options, [scripts.inspect, String(count)], async ({ reply }) => {
    if (reply[0] === '') return undefined;
    const [capacity, counts, ready, leased, delayed, dead] = reply as unknown as InspectReply; // As the script says.
    return {
      ...statsOf(counts),
      capacity: Number(capacity),
      values: {
        ready: ready.map(valueOf),
        leased: leased.map(timedValueOf),
        delayed: delayed.map(timedValueOf),
        dead: dead.map(timedValueOf),
      },
    };
  });
}

function valueOf([id, payload, attempts, expiries]: InspectRow): InspectedValue {
  return { id, payload, attempts: Number(attempts), expiries: Number(expiries) };
}

function timedValueOf(row: InspectRow): InspectedValue & { time: number } {
  return { ...valueOf(row), time: Number(row[4]) };
}
