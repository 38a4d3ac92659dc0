import { isAsyncIterable, isThenable } from '../checks.js';
import { ignore } from '../wait/waiter.js';
import { finished, type Step } from '../wait/waiting-iterator.js';
import { withResolvers, type Resolvers } from '../wait/with-resolvers.js';

/** One pass over a sequence. `next` is never called while an earlier call is pending; `close` may be. */
export interface Source<T> {
  next: () => Step<T> | Promise<Step<T>>;
  close: () => Promise<void>;
}

/** Opens a user's iterable. A promise among its values is passed on as it is. */
export function open<T>(iterable: Iterable<T> | AsyncIterable<T>): Source<T> {
  const iterator = isAsyncIterable(iterable) ? iterable[Symbol.asyncIterator]() : iterable[Symbol.iterator]();
  let over = false;
  let pending: Pick<Resolvers<Step<T>>, 'resolve' | 'reject'> | undefined;

  function accept(step: IteratorResult<T>): Step<T> {
    if (!step.done) return step;
    over = true;
    return finished();
  }

  function arrived(step: IteratorResult<T>): void {
    try {
      pending?.resolve(accept(step));
      pending = undefined;
    } catch (error) {
      failed(error);
    }
  }

  function failed(error: unknown): void {
    over = true;
    pending?.reject(error);
  }

  return {
    next() {
      if (over) return finished();
      try {
        const step = iterator.next();
        if (!isThenable(step)) return accept(step);
        // A promise of our own, which `close` can end.
        const read = (pending = withResolvers<Step<T>>());
        step.then(arrived, failed);
        return read.promise;
      } catch (error) {
        over = true;
        throw error;
      }
    },
    async close() {
      if (over) return;
      over = true;
      try {
        await iterator.return?.();
      } finally {
        // Only now: a value that the source had handed over before it closed must still be delivered.
        pending?.resolve(finished());
      }
    },
  };
}

/** Closes a source because of an error, which an error from closing must not replace. */
export async function closeQuietly(source: Source<unknown>): Promise<void> {
  await source.close().catch(ignore);
}

/** For a source that is read ahead. A generator's `return()` waits behind its pending `next()`, which may never end. */
export async function closeUnlessReading(source: Source<unknown>, reading: boolean): Promise<void> {
  if (reading) void closeQuietly(source);
  else await source.close();
}
