import { isAsyncIterable } from '../checks.js';

export type Step<T> = IteratorResult<T, undefined>;

/** One pass over a sequence. `next` is never called while an earlier call is pending; `close` may be. */
export interface Source<T> {
  next: () => Promise<Step<T>>;
  close: () => Promise<void>;
}

export function end(): Step<never> {
  return { value: undefined, done: true };
}

/** Opens a user's iterable. A promise among its values is passed on as it is. */
export function open<T>(iterable: Iterable<T> | AsyncIterable<T>): Source<T> {
  const iterator = isAsyncIterable(iterable) ? iterable[Symbol.asyncIterator]() : iterable[Symbol.iterator]();
  let over = false;
  let endPending: (() => void) | undefined;
  return {
    async next() {
      if (over) return end();
      try {
        const step = await new Promise<IteratorResult<T>>((resolve, reject) => {
          endPending = () => resolve(end());
          Promise.resolve(iterator.next()).then(resolve, reject);
        });
        if (!step.done) return step;
        over = true;
        return end();
      } catch (error) {
        over = true;
        throw error;
      } finally {
        endPending = undefined;
      }
    },
    async close() {
      if (over) return;
      over = true;
      try {
        await iterator.return?.();
      } finally {
        // Only now: a value that the source had handed over before it closed must still be delivered.
        endPending?.();
      }
    },
  };
}

/** Closes a source because of an error, which an error from closing must not replace. */
export async function closeQuietly(source: Source<unknown>): Promise<void> {
  await source.close().catch(() => {});
}

/** Gives the public iterator of a source: it settles overlapping calls in order, and closes at any end. */
export function iteratorOf<T>(source: Source<T>): AsyncIterableIterator<T, undefined> {
  let over = false;
  let pending = 0;
  let turn: Promise<unknown> = Promise.resolve();

  async function step(): Promise<Step<T>> {
    try {
      const result = over ? end() : await source.next();
      if (result.done) await finish();
      return result;
    } catch (error) {
      over = true;
      await closeQuietly(source);
      throw error;
    } finally {
      pending--;
    }
  }

  function finish(): Promise<void> {
    over = true;
    return source.close();
  }

  return {
    next() {
      const result = pending++ === 0 ? step() : turn.then(step);
      turn = result.then(
        () => {},
        () => {},
      );
      return result;
    },
    async return() {
      await finish();
      // A consumer may take the end of `return()` to mean that no value is still on its way.
      await turn;
      return end();
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
