import { ReentrantLockError } from '../errors.js';
import type { AnyWaiter } from '../wait/waiter.js';
import type { Gate } from './gate.js';

/** The `Acquisition` of a call such as `withLock`. */
export interface Holder {
  readonly gates: readonly Gate[];
}

/** One `withLock` call, as a tracer follows it. */
export interface TracedHold {
  /** Runs the callback once the locks are held, in the place of `exclusively`. */
  readonly run: <A, R>(gates: readonly Gate[], callback: (argument: A) => R, argument: A) => R;
  end(): void;
}

/** The hook for `detectDeadlocks()` of `synclinked/debug`. An operation that finds the lock free never reaches it. */
export interface HoldTracer {
  /** Throws if the calling task holds one of `gates`. */
  beforeEntry(action: string, gates: readonly Gate[]): void;
  /** Throws if the calling task could never acquire the locks that `waiter` waits for. */
  beforeWait(action: string, waiter: AnyWaiter): void;
  beforeHold(call: Holder): TracedHold;
}

export const debugging: { holds: HoldTracer | undefined } = { holds: undefined };

/** Throws if the calling code holds one of the gates that it is about to use. */
export function checkEntry(action: string, wanted: readonly Gate[]): void {
  debugging.holds?.beforeEntry(action, wanted);
  for (let i = 0; i < wanted.length; i++)
    if (wanted[i].inCallback) throw reentrantCall(action, wanted[i], '');
}

export function reentrantCall(action: string, gate: Gate, details: string): ReentrantLockError {
  const advice =
    gate.group?.reentryAdvice ??
    'Use the view that the callback is given (withLocks passes views of several collections), or make the call ' +
      'after the callback has ended.';
  return new ReentrantLockError(
    `${action}() was called from inside a callback that holds the same mutex. ${advice}${details}`,
  );
}
