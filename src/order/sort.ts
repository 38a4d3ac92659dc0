import { readAll } from '../checks.js';
import { checked, checkedKey, type Comparator } from './compare.js';
import { isAscending, sortedByKeys } from './permutation.js';

/** Returns whether no value comes after its successor, by default in the natural order. O(n). */
export function isSorted<T>(values: Iterable<T>, compare?: Comparator<T>): boolean {
  return isAscending(readAll(values), checked(compare));
}

/** Returns a new array of the values, stably sorted by a key that is computed once for each value. O(n log n). */
export function sortBy<T, K>(values: Iterable<T>, key: (value: T) => K, compare?: Comparator<K>): T[] {
  const keyOf = checkedKey(key, compare);
  const order = checked(compare);
  const items = Array.from(readAll(values));
  const keys = items.map((item) => keyOf(item));
  return sortedByKeys(items, keys, order);
}
