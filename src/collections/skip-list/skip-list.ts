import { checkOptions, readAll } from '../../checks.js';
import type { ClosableIterator } from '../../interop.js';
import type { OrderOptions } from '../../order/compare.js';
import { sortedByKeys } from '../../order/permutation.js';
import { checkOrderable, watchedTest, type Predicate } from '../base/callbacks.js';
import { Collection } from '../base/collection.js';
import { findIndex } from '../base/indexes.js';
import { drainOf, type DrainOptions } from '../base/iterator.js';
import { STORE } from '../base/store.js';
import { parseArray } from '../base/text.js';
import { derive } from '../base/view.js';
import { SkipStore } from './skip-store.js';

/** Says how a skip list orders its values and builds its levels. */
export interface SkipListOptions<T> extends OrderOptions<T> {
  /** Returns numbers in [0, 1); by default `Math.random`. It decides the layout only, never a result. */
  random?: (() => number) | undefined;
}

/**
 * A sorted collection with ranks. Values that compare as equal are kept, in insertion order. Costs are expected
 * costs. If the comparator throws, the list is unchanged.
 * @example
 * ```ts
 * const scores = new SkipList([70, 95, 80]);
 * console.log(scores.range(70, 90), scores.at(-1)); // [ 70, 80 ] 95
 * ```
 */
export class SkipList<T> extends Collection<T> {
  /** @internal */
  declare [STORE]: SkipStore<T>;

  constructor(values: Iterable<T> = [], options?: SkipListOptions<T>) {
    const { compare, random } = checkOptions(options);
    const store = new SkipStore(compare, random);
    const all = readAll(values);
    if (all.length === 1) checkOrderable(store.order, all[0]);
    super(filled(store, sortedByKeys(all, all, store.order)));
  }

  /**
   * Makes a skip list from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(text: string, options?: SkipListOptions<T>): SkipList<T> {
    return new this(parseArray<T>(text), options);
  }

  /** Inserts a value after its equals. O(log n). */
  add(value: T): void {
    this[STORE].add(value, true);
  }

  /**
   * Removes the first value that compares as equal, and returns whether there was one. Among equals that is the oldest,
   * which need not be `value` itself: to remove a particular one, use `removeWhere`. O(log n).
   */
  delete(value: T): boolean {
    const rank = this[STORE].indexOf(value);
    if (rank >= 0) this[STORE].removeAt(rank);
    return rank >= 0;
  }

  /**
   * Removes the values that pass `predicate`, and returns them in order. If `predicate` throws, nothing is removed. O(n),
   * plus O(log n) for each removed value.
   * @example
   * ```ts
   * const [red, blue] = [{ score: 7 }, { score: 7 }];
   * const board = new SkipList([red, blue], { compare: byKey((player) => player.score) });
   * board.removeWhere((player) => player === blue);
   * console.log(board.at(0) === red); // true
   * ```
   */
  removeWhere(predicate: Predicate<T>): T[] {
    const values = this.toArray();
    const flags = values.map(watchedTest(this[STORE], 'predicate', predicate));
    this[STORE].removeFlagged(flags);
    return values.filter((_, rank) => flags[rank]);
  }

  /** Returns whether a value compares as equal. O(log n). */
  has(value: T): boolean {
    return this[STORE].indexOf(value) >= 0;
  }

  /** Returns the first stored value that compares as equal, or `undefined`. O(log n). */
  find(value: T): T | undefined {
    const rank = this[STORE].indexOf(value);
    return rank < 0 ? undefined : this[STORE].at(rank);
  }

  /** Returns the rank of the first value that compares as equal, or -1. O(log n). */
  indexOf(value: T): number {
    return this[STORE].indexOf(value);
  }

  /** Returns the value of a rank, negative from the back; `undefined` out of range. O(log n). */
  at(index: number): T | undefined {
    const rank = findIndex(index, this.size);
    return rank === undefined ? undefined : this[STORE].at(rank);
  }

  /** Counts the values that come before `value`. O(log n). */
  lowerBound(value: T): number {
    return this[STORE].rankOf(value, false);
  }

  /** Counts the values that do not come after `value`. O(log n). */
  upperBound(value: T): number {
    return this[STORE].rankOf(value, true);
  }

  /** Returns the values from `from` up to, but not including, `to`. O(log n + their number). */
  range(from: T, to: T): T[] {
    return this[STORE].slice(this.lowerBound(from), this.lowerBound(to));
  }

  /** Returns the least value; `undefined` if the list is empty. O(log n). */
  peekFront(): T | undefined {
    return this.at(0);
  }

  /** Returns the greatest value; `undefined` if the list is empty. O(log n). */
  peekBack(): T | undefined {
    return this.at(-1);
  }

  /** Removes and returns the least value; `undefined` if the list is empty. O(log n). */
  popFront(): T | undefined {
    return this.isEmpty ? undefined : this[STORE].removeAt(0);
  }

  /** Removes and returns the greatest value; `undefined` if the list is empty. O(log n). */
  popBack(): T | undefined {
    return this.isEmpty ? undefined : this[STORE].removeAt(this.size - 1);
  }

  /** Removes and yields values until the list is empty. Values added meanwhile are included. */
  drain(options?: DrainOptions): ClosableIterator<T> {
    const { reverse } = checkOptions(options);
    return drainOf(this, () => (reverse ? this.popBack() : this.popFront()));
  }

  /** Returns a new skip list of the same values and order. O(n log n). */
  clone(): this {
    return derive(this, filled(new SkipStore(this[STORE].compare, this[STORE].random), this.toArray()));
  }
}

function filled<T>(store: SkipStore<T>, sorted: readonly T[]): SkipStore<T> {
  for (const value of sorted) store.insertAt(store.size, value);
  return store;
}
