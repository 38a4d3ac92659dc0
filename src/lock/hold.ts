import type { WaitOptions } from '../wait/wait-options.js';
import { Acquisition, isFree } from './acquisition.js';
import type { Gate } from './gate.js';
import type { Guard } from './guard.js';
import { tracing } from './tracer.js';

type Guards = readonly Guard<unknown>[];

/** More microtasks than async-mutex needs to deliver a grant, also through `withTimeout`. */
const GRANT_MICROTASKS = 5;

function gatesOf(guards: Guards): Gate[] {
  return guards.length === 1 ? [guards[0].gate] : [...new Set(guards.map((guard) => guard.gate))];
}

function exclusively<R>(gates: readonly Gate[], callback: () => R): R {
  for (const gate of gates) gate.inCallback = true;
  try {
    return callback();
  } finally {
    for (const gate of gates) gate.inCallback = false;
  }
}

/**
 * Holds the locks of `guards` until `body` settles. `body` starts from an `await` in the caller's own task, so
 * it keeps the caller's AsyncLocalStorage context.
 */
export async function hold<R>(
  guards: Guards,
  action: string,
  options: WaitOptions | undefined,
  body: (views: unknown[]) => R,
): Promise<Awaited<R>> {
  const gates = gatesOf(guards);
  const lockTimeout = guards.reduce((least, guard) => Math.min(least, guard.lockTimeout), Infinity);
  const trace = tracing.tracer?.beforeHold(gates);
  const acquisition = new Acquisition(gates);
  let views: unknown[] | undefined;
  try {
    await acquisition.acquire(action, options, lockTimeout);
    const opened = (views = guards.map((guard) => guard.openView()));
    const run = (): R => exclusively(gates, () => body(opened));
    return await (trace === undefined ? run() : trace.run(run));
  } finally {
    trace?.end();
    views?.forEach((view, i) => guards[i].closeView(view));
    acquisition.release();
    // The caller should find the lock free, not granted to the place of a call that has since been cancelled.
    for (let i = 0; views && i < GRANT_MICROTASKS && gates.some((gate) => gate.hasUnusedPlace); i++) {
      await Promise.resolve();
    }
  }
}

/** Runs a synchronous step atomically over several collections. */
export async function runJointly<R>(guards: Guards, action: string, step: () => R): Promise<R> {
  const gates = gatesOf(guards);
  return gates.every(isFree) ? exclusively(gates, step) : await hold(guards, action, undefined, step);
}
