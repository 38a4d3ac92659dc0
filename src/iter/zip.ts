import { ignore } from '../wait/waiter.js';
import type { NextResult } from '../wait/waiting-iterator.js';
import { open, type Source } from './source.js';

/** Pairs the values of two sources until either ends. The left one is read first. */
export function zip<T, U>(left: Source<T>, other: Iterable<U> | AsyncIterable<U>): Source<[T, U]> {
  let right: Source<U>;
  try {
    right = open(other);
  } catch (error) {
    left.close().catch(ignore);
    throw error;
  }
  return {
    async next(): Promise<NextResult<[T, U]>> {
      const a = await left.next();
      if (a.done) return a;
      const b = await right.next();
      return b.done ? b : { value: [a.value, b.value], done: false };
    },
    async close() {
      await Promise.all([left.close(), right.close()]);
    },
  };
}
