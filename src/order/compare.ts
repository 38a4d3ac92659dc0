import { checkFunction, describe, refusePromise, verdict } from '../checks.js';

/** Orders two values: negative if `a` comes first, positive if `b` does, zero if neither. */
export type Comparator<T> = (a: T, b: T) => number;

/** Says how a sorted collection orders its values. */
export interface OrderOptions<T> {
  /** By default `naturalOrder`. */
  compare?: Comparator<T> | undefined;
}

function compareNumbers(a: number, b: number): number {
  if (a < b) return -1;
  if (a > b) return 1;
  return a === b ? 0 : Number(a === a) - Number(b === b);
}

/** Unlike `instanceof`, this also knows Dates of another realm, such as a test runner's. */
function isDate(value: unknown): value is Date {
  return Object.prototype.toString.call(value) === '[object Date]';
}

/**
 * The default order: numbers (`NaN` first), bigints, strings (by UTF-16 code unit) and Dates, each by value.
 * @throws TypeError for any other value, or for two values of different kinds.
 */
export function naturalOrder(a: unknown, b: unknown): number {
  if (typeof a === 'number' && typeof b === 'number') return compareNumbers(a, b);
  if ((typeof a === 'string' && typeof b === 'string') || (typeof a === 'bigint' && typeof b === 'bigint')) {
    return a < b ? -1 : a === b ? 0 : 1;
  }
  if (isDate(a) && isDate(b)) return compareNumbers(a.getTime(), b.getTime());
  throw new TypeError(
    `Cannot order ${describe(a)} and ${describe(b)}: the natural order takes numbers, bigints, strings or ` +
      'Dates, all of one kind. Pass a compare function, such as byKey((item) => item.id).',
  );
}

/** Returns the opposite of an order, by default of the natural one: `list.sort(reverseOrder())`. */
export function reverseOrder<T>(compare: Comparator<T> = naturalOrder): Comparator<T> {
  checkFunction('The argument of reverseOrder()', compare);
  return (a, b) => compare(b, a);
}

/** Orders values by a key. The key is computed at each comparison; {@link sortBy} computes it once for each value. */
export function byKey<T, K>(key: (value: T) => K, compare: Comparator<K> = naturalOrder): Comparator<T> {
  const keyOf = checkedKey(key, compare);
  checkFunction('compare', compare);
  return (a, b) => compare(keyOf(a), keyOf(b));
}

/**
 * Returns a key function that refuses a promise, which would otherwise leave the values unsorted. The user's own
 * comparator may know how to order stored promises, so with one only an `async` function is refused.
 */
export function checkedKey<T, K>(
  key: (value: T) => K,
  compare: Comparator<K> = naturalOrder,
): (value: T) => K {
  const isAsync = Object.prototype.toString.call(checkFunction('key', key)) === '[object AsyncFunction]';
  return isAsync || compare === naturalOrder ? (value) => refusePromise('key', key(value)) : key;
}

/** Turns a "less than" test, as Go's sorts take, into a comparator. */
export function fromLess<T>(less: (a: T, b: T) => boolean): Comparator<T> {
  checkFunction('less', less);
  return (a, b) => (verdict('less', less(a, b)) ? -1 : verdict('less', less(b, a)) ? 1 : 0);
}

/** Checks the result of a comparator. `NaN` is allowed and counts as equal, since `Infinity - Infinity` is `NaN`. */
export function ordering(answer: unknown): number {
  if (typeof answer === 'number') return answer;
  refusePromise('compare', answer);
  const hint = typeof answer === 'boolean' ? ' Wrap a "less than" test in fromLess().' : '';
  throw new TypeError(`compare must return a number, but it returned ${describe(answer)}.${hint}`);
}

/** Returns a comparator whose results are checked. The natural order is kept as it is, so sorts can spot it. */
export function checked<T>(compare: Comparator<T> = naturalOrder): Comparator<T> {
  if (compare === naturalOrder) return compare;
  checkFunction('compare', compare);
  return (a, b) => ordering(compare(a, b));
}
