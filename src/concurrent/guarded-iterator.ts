import { checkSignal, type SignalOptions } from '../checks.js';
import type { ClosableAsyncIterator } from '../interop.js';
import type { Guard } from '../lock/guard.js';
import { WaitingIterator } from '../wait/waiting-iterator.js';

/** The key of the method that returns, under the lock, all that a guarded collection's iterator would yield. */
export const SNAPSHOT = Symbol('snapshot');

/** Takes each step of a plain iterator under the lock, which is free between steps. */
export function guardedIterator<T>(
  guard: Guard<unknown>,
  iterator: Iterator<T, undefined>,
  options: SignalOptions | undefined,
  access = guard.reading,
): ClosableAsyncIterator<T> {
  const signal = checkSignal(options);
  const { gate } = guard;
  return new WaitingIterator<T, undefined>({
    request: undefined,
    now: () => (gate.isQuiet && !signal?.aborted ? iterator.next() : undefined),
    wait: (waiter) => guard.submit(waiter, 'next', { signal }, () => waiter.resolve(iterator.next()), access),
    close: () => iterator.return?.(),
  });
}
