// Opening and closing the iterables that users pass in.

import { hasMethod, isAsyncIterable } from './checks.js';

interface WebStream<T> {
  getReader(): {
    read(): Promise<IteratorResult<T>>;
    cancel(): Promise<void>;
    releaseLock(): void;
  };
}

interface NodeStream<T> extends AsyncIterable<T> {
  readonly method?: unknown;
  destroy(): unknown;
}

const DONE: IteratorResult<never> = { value: undefined, done: true };

/**
 * Returns an iterator whose `return` also ends an idle stream. The streams' own iterators queue `return` behind a
 * pending `next`, so the stream would stay open, and keep the process alive, until its next chunk.
 */
export function openIterator<T>(source: Iterable<T> | AsyncIterable<T>): Iterator<T> | AsyncIterator<T> {
  if (!isAsyncIterable(source)) return source[Symbol.iterator]();
  if (hasMethod(source, 'getReader')) return openWebStream(source as AsyncIterable<T> & WebStream<T>);
  if (hasMethod(source, 'pipe') && hasMethod(source, 'destroy'))
    return openNodeStream(source as NodeStream<T>);
  return source[Symbol.asyncIterator]();
}

function openWebStream<T>(stream: WebStream<T>): AsyncIterator<T> {
  const reader = stream.getReader();
  return {
    next: () =>
      reader.read().then(
        (result) => {
          if (result.done) reader.releaseLock();
          return result;
        },
        (error) => {
          reader.releaseLock();
          throw error;
        },
      ),
    async return() {
      await reader.cancel().finally(() => reader.releaseLock());
      return DONE;
    },
  };
}

function openNodeStream<T>(stream: NodeStream<T>): AsyncIterator<T> {
  const iterator = stream[Symbol.asyncIterator]();
  // Destroying the request of an HTTP server would cut the connection before the response is sent.
  if (typeof stream.method === 'string') return iterator;
  let isDestroyed = false;
  // Destroying the stream fails its pending read.
  const failed = (error: unknown): Promise<never> | typeof DONE =>
    isDestroyed ? DONE : Promise.reject(error);
  return {
    next: () => iterator.next().catch(failed),
    async return() {
      isDestroyed = true;
      stream.destroy();
      await iterator.return?.();
      return DONE;
    },
  };
}

/** Closes an iterator because of an error. As in `for await`, an error from closing must not replace that one. */
export async function closeQuietly(iterator: Iterator<unknown> | AsyncIterator<unknown>): Promise<void> {
  try {
    await iterator.return?.();
  } catch {
    // See above.
  }
}
