import { checkFunction, verdict } from '../../checks.js';
import { ConcurrentModificationError } from '../../errors.js';
import { naturalOrder, ordering, type Comparator } from '../../order/compare.js';
import type { Versioned } from './store.js';

/** Returns whether two values count as the same. */
export type Equality<T> = (a: T, b: T) => boolean;

/** A synchronous test of a value. Returning a promise is a `TypeError`. */
export type Predicate<T> = (value: T, index: number) => unknown;

export function checkUnchanged(store: Versioned, expected: number, what: string, advice: string): void {
  const actual = store.version;
  if (actual === expected) return;
  throw new ConcurrentModificationError(
    `The collection changed ${what} (version ${expected}, now ${actual}). ${advice}`,
    expected,
    actual,
  );
}

function checkCallbackKept(store: Versioned, version: number): void {
  if (store.version === version) return;
  checkUnchanged(store, version, 'inside its own callback', 'Make the change after the call has returned.');
}

/** Wraps a user's callback so that it throws if it changed `store`, before the caller follows a stale link. */
export function watched<A, B, R>(
  store: Versioned,
  name: string,
  callback: (a: A, b: B) => R,
): (a: A, b: B) => R {
  checkFunction(name, callback);
  return (a, b) => {
    const { version } = store;
    const result = callback(a, b);
    checkCallbackKept(store, version);
    return result;
  };
}

export function watchedTest<A, B>(
  store: Versioned,
  name: string,
  callback: (a: A, b: B) => unknown,
): (a: A, b: B) => boolean {
  const test = watched(store, name, callback);
  return (a, b) => verdict(name, test(a, b));
}

/** As `watched`, for a callback that is given the value alone, also when `map` offers it an index. */
export function watchedMapper<T, R>(
  store: Versioned,
  name: string,
  callback: (value: T) => R,
): (value: T, index: number) => R {
  checkFunction(name, callback);
  return watched(store, name, (value) => callback(value));
}

/** Not built on `watched`: sorts and heaps call the comparator in their inner loop, where a second wrapper is slow. */
export function watchedOrder<T>(store: Versioned, compare: Comparator<T> = naturalOrder): Comparator<T> {
  if (compare === naturalOrder) return compare;
  checkFunction('compare', compare);
  return (a, b) => {
    const { version } = store;
    const answer = compare(a, b);
    checkCallbackKept(store, version);
    return ordering(answer);
  };
}

/**
 * The first value is compared with no other, so it is compared with itself to reject a value that has no natural order.
 */
export function checkOrderable<T>(order: Comparator<T>, value: T): void {
  if (order === naturalOrder) order(value, value);
}

export function sameValueZero(a: unknown, b: unknown): boolean {
  return a === b || (a !== a && b !== b);
}
