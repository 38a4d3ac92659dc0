import { checkCount, checkOptions, EXPAND, readAll } from '../../checks.js';
import { CONTENTS } from '../../interop.js';
import { Collection } from '../base/collection.js';
import { STORE } from '../base/store.js';
import { listText, pairText, parseArray } from '../base/text.js';
import { derive, isExpired } from '../base/view.js';
import { MultisetStore } from './multiset-store.js';

/** Says when two values of a multiset count as the same. */
export interface MultisetOptions<T> {
  /** Values with the same key, by SameValueZero, are one member, and the first stands for all. By default the value. */
  key?: ((value: T) => unknown) | undefined;
}

/**
 * A set that counts repeats, comparing by SameValueZero. Iteration, `toArray` and `toJSON` repeat each value as often
 * as it occurs, grouped in order of first arrival. The other operand of a set operation may be any iterable, and is
 * read by this multiset's `key`. Making an array of more than 100 million values is a `RangeError`.
 * @example
 * ```ts
 * const letters = new Multiset('banana');
 * console.log(letters.count('a'), letters.size, letters.total); // 3 3 6
 * ```
 */
export class Multiset<T> extends Collection<T> {
  /** @internal */
  declare [STORE]: MultisetStore<T>;

  constructor(values: Iterable<T> = [], options?: MultisetOptions<T>) {
    super(addTo(new MultisetStore(checkOptions(options).key), values));
  }

  /**
   * Makes a multiset from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(text: string, options?: MultisetOptions<T>): Multiset<T> {
    return new this(parseArray<T>(text), options);
  }

  /** The number of distinct values. O(1). */
  override get size(): number {
    return this[STORE].distinct;
  }

  /** The number of values, repeats included. O(1). */
  get total(): number {
    return this[STORE].size;
  }

  /** Adds a value, by default once, and returns its new count. O(1). */
  add(value: T, times = 1): number {
    return this[STORE].adjust(this[STORE].keyOf(value), value, checkCount('times', times, 0));
  }

  /** Adds each of `values`, which may be this multiset, or none if reading them throws. O(m). */
  addAll(values: Iterable<T>): void {
    addTo(this[STORE], values);
  }

  /** Counts how often a value occurs. O(1). */
  count(value: T): number {
    return this[STORE].count(this[STORE].keyOf(value));
  }

  /** Returns a new map from each distinct value to its count. O(distinct values). */
  counts(): Map<T, number> {
    return this[STORE].counts();
  }

  /** Returns whether a value occurs. O(1). */
  has(value: T): boolean {
    return this.count(value) > 0;
  }

  /** Removes every occurrence of a value, and returns whether there was one. O(1). */
  delete(value: T): boolean {
    return remove(this[STORE], value, Infinity);
  }

  /** Removes one occurrence of a value, and returns whether there was one. O(1). */
  deleteOne(value: T): boolean {
    return remove(this[STORE], value, 1);
  }

  /** Returns a new multiset with the greater of each value's two counts. O(n + m). */
  union(other: Iterable<T>): this {
    return derive(this, combine(this, other, Math.max));
  }

  /** Returns a new multiset with the lesser of each value's two counts. O(n + m). */
  intersection(other: Iterable<T>): this {
    return derive(this, combine(this, other, Math.min));
  }

  /** Returns a new multiset with each count less that in `other`, down to zero. O(n + m). */
  difference(other: Iterable<T>): this {
    return derive(
      this,
      combine(this, other, (own, theirs) => Math.max(0, own - theirs)),
    );
  }

  /** Returns whether every value occurs in `other` at least as often. O(n + m). */
  isSubsetOf(other: Iterable<T>): boolean {
    return combine(this, other, (own, theirs) => Number(own > theirs)).size === 0;
  }

  /** Returns whether every value occurs in both equally often. O(n + m). */
  equals(other: Iterable<T>): boolean {
    return combine(this, other, (own, theirs) => Number(own !== theirs)).size === 0;
  }

  /** Returns a new multiset with the same values and counts. O(distinct values). */
  clone(): this {
    return this.union([]);
  }

  /** @internal */
  override toString(): string {
    const summary = this[STORE].summary();
    return summary === undefined ? super.toString() : listText(this[STORE], [...summary], pairText);
  }

  /** @internal */
  [EXPAND](): T[] {
    return this[STORE].toArray();
  }

  /** @internal */
  override [CONTENTS](): unknown {
    return isExpired(this) ? undefined : this.counts();
  }
}

type Tallies<T> = Map<unknown, { value: T; count: number }>;

/** Counts `values` by the key of `store`. It changes nothing, so a source or a `key` that throws does no harm. */
function tallyFor<T>(store: MultisetStore<T>, values: Iterable<T>): Tallies<T> {
  const tallies: Tallies<T> = new Map();
  const add = (value: T, count: number): void => {
    const key = store.keyOf(value);
    const tally = tallies.get(key);
    if (tally === undefined) tallies.set(key, { value, count });
    else tally.count += count;
  };
  if (values instanceof Multiset)
    for (const [, value, count] of (values as Multiset<T>)[STORE].tallies()) add(value, count);
  else for (const value of readAll(values)) add(value, 1);
  return tallies;
}

function addTo<T>(store: MultisetStore<T>, values: Iterable<T>): MultisetStore<T> {
  const tallies = tallyFor(store, values);
  store.checkGrowth([...tallies.values()].reduce((sum, { count }) => sum + count, 0));
  for (const [key, { value, count }] of tallies) store.adjust(key, value, count);
  return store;
}

function remove<T>(store: MultisetStore<T>, value: T, most: number): boolean {
  const key = store.keyOf(value);
  const count = Math.min(store.count(key), most);
  store.adjust(key, value, -count);
  return count > 0;
}

function combine<T>(
  { [STORE]: own }: Multiset<T>,
  other: Iterable<T>,
  merge: (own: number, theirs: number) => number,
): MultisetStore<T> {
  const theirs = tallyFor(own, other);
  const result = new MultisetStore(own.key);
  for (const [key, value, count] of own.tallies())
    result.adjust(key, value, merge(count, theirs.get(key)?.count ?? 0));
  for (const [key, { value, count }] of theirs)
    if (own.count(key) === 0) result.adjust(key, value, merge(0, count));
  return result;
}
