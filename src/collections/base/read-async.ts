import { checkSignal, checkSource, isAsyncIterable, readAll, type SignalOptions } from '../../checks.js';
import { throwIfAborted } from '../../signals.js';
import { closeQuietly, openIterator } from '../../sources.js';

/** Reads any source to its end. Unlike `Array.fromAsync`, it keeps a promise among the values as it is. */
export async function readAsync<T>(
  source: Iterable<T> | AsyncIterable<T>,
  options: SignalOptions | undefined,
): Promise<T[]> {
  checkSource(source);
  const signal = checkSignal(options);
  throwIfAborted(signal);
  if (!isAsyncIterable(source)) return readAll(source).slice();
  const iterator = openIterator(source);
  const values: T[] = [];
  let onAbort = (): void => {};
  const aborted = new Promise<void>((resolve) => {
    // The source is closed at once, and not awaited: a generator's `return()` waits behind its pending `next()`.
    onAbort = () => {
      if (!signal?.aborted) return;
      void closeQuietly(iterator);
      resolve();
    };
  });
  const read = async (): Promise<void> => {
    while (!signal?.aborted) {
      const result = await iterator.next();
      if (result.done) return;
      values.push(result.value);
    }
  };
  signal?.addEventListener('abort', onAbort);
  try {
    await Promise.race([read(), aborted]);
  } finally {
    signal?.removeEventListener('abort', onAbort);
  }
  throwIfAborted(signal);
  return values;
}
