import type { Gate } from './gate.js';

/** One `withLock` call, as a tracer follows it. */
export interface TracedHold {
  /** Runs the callback, once the locks are held. */
  run<R>(callback: () => R): R;
  end(): void;
}

/** The seam for `synclinked/debug`. An operation that finds the lock free never reaches it. */
export interface Tracer {
  /** Throws if the calling task could never get `gates`. `isWaiting` tells for how long it depends on them. */
  beforeWait(action: string, gates: readonly Gate[], isWaiting: (() => boolean) | undefined): void;
  beforeHold(gates: readonly Gate[]): TracedHold;
}

export const tracing: { tracer: Tracer | undefined } = { tracer: undefined };
