import type { AnyWaiter } from './waiter.js';

/** The hook for `waitingCalls()` of `synclinked/debug`. A call that does not wait never reaches it. */
export interface CallTracer {
  began(call: AnyWaiter, action: string): void;
  ended(call: AnyWaiter): void;
}

export const tracing: { calls: CallTracer | undefined } = { calls: undefined };
