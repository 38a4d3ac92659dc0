import { checkFunction, verdict, wrongType } from '../checks.js';
import { checked, type Comparator } from './compare.js';

/**
 * Returns the index of the first value that fails `predicate`, in an array where all that pass come first.
 * O(log n).
 */
export function partitionPoint<T>(
  array: ArrayLike<T>,
  predicate: (value: T, index: number) => unknown,
): number {
  if (!Number.isInteger(array?.length)) throw wrongType('array', 'an array', array);
  checkFunction('predicate', predicate);
  let low = 0;
  let high = array.length;
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (verdict('predicate', predicate(array[middle], middle))) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Returns the first index of a sorted array whose value is not before `value`, or its length. O(log n). */
export function lowerBound<T>(array: ArrayLike<T>, value: T, compare?: Comparator<T>): number {
  const order = checked(compare);
  return partitionPoint(array, (item) => order(item, value) < 0);
}

/** Returns the first index of a sorted array whose value is after `value`, or its length. O(log n). */
export function upperBound<T>(array: ArrayLike<T>, value: T, compare?: Comparator<T>): number {
  const order = checked(compare);
  return partitionPoint(array, (item) => !(order(item, value) > 0));
}

/** The result of `binarySearch`. */
export interface SearchResult {
  /** Whether a value compares as equal. */
  found: boolean;
  /** The index of the leftmost match, or else the index at which the value would go. */
  index: number;
}

/** Searches a sorted array, by default in the natural order. O(log n). */
export function binarySearch<T>(array: ArrayLike<T>, value: T, compare?: Comparator<T>): SearchResult {
  const index = lowerBound(array, value, compare);
  return { found: index < array.length && !checked(compare)(array[index], value), index };
}
