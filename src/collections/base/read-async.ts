import { checkSource, isAsyncIterable, readAll } from '../../checks.js';

/** Reads any source to its end. Unlike `Array.fromAsync`, it keeps a promise among the values as it is. */
export async function readAsync<T>(source: Iterable<T> | AsyncIterable<T>): Promise<T[]> {
  checkSource(source);
  if (!isAsyncIterable(source)) return readAll(source).slice();
  const values: T[] = [];
  for await (const value of source) values.push(value);
  return values;
}
