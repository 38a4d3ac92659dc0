import { checkCount, readAll } from '../../checks.js';
import { Collection } from '../base/collection.js';
import { parseArray } from '../base/text.js';
import { derive } from '../base/view.js';
import { MultisetStore } from './multiset-store.js';

/**
 * A set that counts repeats, comparing by SameValueZero. Iteration, `toArray` and `toJSON` give each value as
 * often as it occurs, grouped in order of first arrival. The other operand of a set operation may be any
 * iterable.
 */
export class Multiset<T> extends Collection<T> {
  /** @internal */
  declare store: MultisetStore<T>;

  constructor(values: Iterable<T> = []) {
    super(storeOf(countsOf(values)));
  }

  /**
   * Makes a multiset from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(text: string): Multiset<T> {
    return new this(parseArray<T>(text));
  }

  /** The number of distinct values. O(1). */
  override get size(): number {
    return this.store.distinct;
  }

  /** The number of values, repeats included. O(1). */
  get total(): number {
    return this.store.size;
  }

  /** Adds a value, by default once, and gives its new count. O(1). */
  add(value: T, times = 1): number {
    return this.store.adjust(value, checkCount('times', times, 0));
  }

  /** Tells how often a value occurs. O(1). */
  count(value: T): number {
    return this.store.count(value);
  }

  /** Gives a new map from each distinct value to its count. O(distinct values). */
  counts(): Map<T, number> {
    return this.store.counts();
  }

  /** Tells whether a value occurs. O(1). */
  has(value: T): boolean {
    return this.count(value) > 0;
  }

  /** Removes every occurrence of a value, and tells whether there was one. O(1). */
  delete(value: T): boolean {
    const count = this.count(value);
    this.store.adjust(value, -count);
    return count > 0;
  }

  /** Removes one occurrence of a value, and tells whether there was one. O(1). */
  deleteOne(value: T): boolean {
    const found = this.has(value);
    if (found) this.store.adjust(value, -1);
    return found;
  }

  /** Gives a new multiset with the greater of each value's two counts. O(n + m). */
  union(other: Iterable<T>): this {
    return combine(this, other, Math.max);
  }

  /** Gives a new multiset with the lesser of each value's two counts. O(n + m). */
  intersection(other: Iterable<T>): this {
    return combine(this, other, Math.min);
  }

  /** Gives a new multiset with each count less that in `other`, down to zero. O(n + m). */
  difference(other: Iterable<T>): this {
    return combine(this, other, (own, theirs) => Math.max(0, own - theirs));
  }

  /** Tells whether every value occurs in `other` at least as often. O(n + m). */
  isSubsetOf(other: Iterable<T>): boolean {
    return this.difference(other).isEmpty;
  }

  /** Tells whether every value occurs in both equally often. O(n + m). */
  equals(other: Iterable<T>): boolean {
    return combine(this, other, (own, theirs) => Number(own !== theirs)).isEmpty;
  }

  /** Gives a new multiset with the same values and counts. O(distinct values). */
  clone(): this {
    return derive(this, storeOf(this.counts()));
  }
}

function countsOf<T>(values: Iterable<T>): Map<T, number> {
  if (values instanceof Multiset) return (values as Multiset<T>).counts();
  const counts = new Map<T, number>();
  for (const value of readAll(values)) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

function storeOf<T>(counts: Map<T, number>): MultisetStore<T> {
  const store = new MultisetStore<T>();
  for (const [value, count] of counts) store.adjust(value, count);
  return store;
}

function combine<T, M extends Multiset<T>>(
  own: M,
  other: Iterable<T>,
  merge: (own: number, theirs: number) => number,
): M {
  const theirs = countsOf(other);
  const counts = own.counts();
  for (const [value, count] of counts) counts.set(value, merge(count, theirs.get(value) ?? 0));
  for (const [value, count] of theirs) if (!counts.has(value)) counts.set(value, merge(0, count));
  return derive(own, storeOf(counts));
}
