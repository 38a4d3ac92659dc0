import { throwIfAborted } from '../signals.js';
import type { Acquisition } from './acquisition.js';
import { exclusively, type Gate } from './gate.js';
import { debugging } from './reentry.js';

/** More microtasks than async-mutex needs to deliver a grant, also through `withTimeout`. */
const GRANT_MICROTASKS = 5;

/** Whether a callback is given its one view or entry, or an array of them. */
export type Shape = 'one' | 'array';

/** Makes what a callback is given, and ends it. Both happen under the lock. */
export interface Scope<A> {
  open(): A;
  close(succeeded: boolean): void;
}

/**
 * Holds a lock until `body` settles. `body` starts from an `await` in the caller's own task, so it keeps the
 * caller's async context.
 */
export async function hold<A, R>(
  acquisition: Acquisition,
  body: (given: A) => R,
  scope?: Scope<A>,
): Promise<Awaited<R>> {
  const { gates, options } = acquisition;
  const trace = debugging.holds?.beforeHold(acquisition);
  let began = false;
  let succeeded = false;
  try {
    await acquisition.acquire();
    // Until the callback starts, an abort is in time.
    throwIfAborted(options?.signal);
    const given = scope?.open() as A; // A body without a scope takes no argument.
    began = true;
    const result = await (trace?.run ?? exclusively)(gates, body, given);
    succeeded = true;
    return result;
  } finally {
    trace?.end();
    try {
      if (began) scope?.close(succeeded);
    } finally {
      acquisition.release(began && acquisition.access.writes);
    }
    // The caller should find the lock free, not granted for a call that has since been cancelled.
    for (let i = 0; began && i < GRANT_MICROTASKS && gates.some(hasUnusedRequest); i++)
      await Promise.resolve();
  }
}

function hasUnusedRequest(gate: Gate): boolean {
  return gate.hasUnusedRequest;
}
