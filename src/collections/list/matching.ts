import { checkCallback, checkOptions, readAll, verdict } from '../../checks.js';
import { sameValueZero, type Equality } from '../base/callbacks.js';

/** Says when two values of a list count as the same. */
export interface ListOptions<T> {
  /** By default SameValueZero, as in `Array.prototype.includes`. */
  equals?: Equality<T> | undefined;
}

export function equalsOption<T>(options: ListOptions<T> | undefined): Equality<T> | undefined {
  return checkCallback('equals', checkOptions(options).equals);
}

/** Values that can be looked up and used up: in O(1) under the default equality, else by a scan. */
interface Bag<T> {
  has(value: T): boolean;
  add(value: T): void;
  /** Removes one equal value, and returns whether there was one. */
  take(value: T): boolean;
}

export function bagOf<T>(values: T[], equals: Equality<T>): Bag<T> {
  if (equals !== sameValueZero) {
    const indexOf = (value: T): number => values.findIndex((each) => equals(each, value));
    return {
      has: (value) => indexOf(value) >= 0,
      add: (value) => {
        values.push(value);
      },
      take(value) {
        const index = indexOf(value);
        return index >= 0 && values.splice(index, 1).length > 0;
      },
    };
  }
  const counts = new Map<T, number>();
  const count = (value: T): number => counts.get(value) ?? 0;
  const add = (value: T): void => {
    counts.set(value, count(value) + 1);
  };
  values.forEach(add);
  return {
    has: (value) => count(value) > 0,
    add,
    take(value) {
      const left = count(value);
      if (left > 0) counts.set(value, left - 1);
      return left > 0;
    },
  };
}

/** Returns the longest run of values that all of `lists` begin with; `[]` if there are no lists. O(total size). */
export function commonPrefix<T>(lists: Iterable<Iterable<T>>, options?: ListOptions<T>): T[] {
  const equals = equalsOption(options) ?? sameValueZero;
  const [first = [], ...rest] = readAll(lists).map((list) => readAll(list));
  const differs = (value: T, index: number): boolean =>
    rest.some((other) => index >= other.length || !verdict('equals', equals(value, other[index])));
  const end = first.findIndex(differs);
  return first.slice(0, end < 0 ? first.length : end);
}
