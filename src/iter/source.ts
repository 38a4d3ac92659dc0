import { isThenable } from '../checks.js';
import { openIterator } from '../sources.js';
import { nextTurn } from '../wait/next-turn.js';
import { ignore } from '../wait/waiter.js';
import { finished, type NextResult } from '../wait/waiting-iterator.js';
import { withResolvers, type Resolvers } from '../wait/with-resolvers.js';

/** One pass over a sequence. `next` is never called while an earlier call is pending; `close` may be. */
export interface Source<T> {
  next: () => NextResult<T> | Promise<NextResult<T>>;
  /** May be called several times. Each call resolves once the source is closed. */
  close: () => Promise<void>;
}

/** Opens a user's iterable. A promise among its values is passed on as it is. */
export function open<T>(iterable: Iterable<T> | AsyncIterable<T>): Source<T> {
  const iterator = openIterator(iterable);
  let over = false;
  let closing: Promise<void> | undefined;
  let pending: Pick<Resolvers<NextResult<T>>, 'resolve' | 'reject'> | undefined;

  function accept(result: IteratorResult<T>): NextResult<T> {
    if (!result.done) return result;
    over = true;
    return finished();
  }

  function arrived(result: IteratorResult<T>): void {
    try {
      pending?.resolve(accept(result));
      pending = undefined;
    } catch (error) {
      failed(error);
    }
  }

  function failed(error: unknown): void {
    over = true;
    pending?.reject(error);
  }

  async function close(): Promise<void> {
    if (over) return;
    over = true;
    try {
      await iterator.return?.();
    } finally {
      // Only now, because a value that the source had handed over before it closed must still be delivered.
      pending?.resolve(finished());
    }
  }

  return {
    next() {
      if (over) return finished();
      try {
        const result = iterator.next();
        if (!isThenable(result)) return accept(result);
        // A promise of our own, which `close` can end.
        const read = withResolvers<NextResult<T>>();
        pending = read;
        result.then(arrived, failed);
        return read.promise;
      } catch (error) {
        over = true;
        throw error;
      }
    },
    close: () => {
      closing ??= close();
      return closing;
    },
  };
}

/**
 * Closes a source that is read ahead, and waits for that unless the source is idle. A generator's `return()` waits
 * behind its pending `next()`, which may never end.
 */
export async function closeUnlessIdle(source: Source<unknown>, isReading: () => boolean): Promise<void> {
  const closing = source.close();
  if (!isReading()) return closing;
  // There may be no caller left to report an error to.
  const closed = closing.catch(ignore);
  await Promise.race([closed, nextTurn().then(() => (isReading() ? undefined : closed))]);
}
