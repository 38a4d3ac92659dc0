import { checkInteger, checkOptions, readAll } from '../checks.js';
import type { Comparator } from '../order/compare.js';
import { isAscending } from '../order/permutation.js';
import { watched, watchedMapper, watchedOrder, type Equality } from './callbacks.js';
import { DoublyChain } from './doubly-chain.js';
import { IndexedList } from './indexed-list.js';
import { bagOf, equalsOption, type ListOptions } from './matching.js';
import { readAsync } from './read-async.js';
import { parseArray } from './text.js';

/** Says in which order `modify` visits the values. */
export interface ModifyOptions {
  /** Goes from back to front. */
  reverse?: boolean | undefined;
}

/**
 * A doubly linked list with node handles, for synchronous use. Every method either takes full effect or throws
 * and changes nothing. `SyncLinked` is the same list behind a lock.
 */
export class LinkedList<T> extends IndexedList<T> {
  constructor(values: Iterable<T> = [], options?: ListOptions<T>) {
    super(new DoublyChain(equalsOption(options)).insertAll(readAll(values), undefined));
  }

  /** Makes a list of the values of an iterable. */
  static from<T>(values: Iterable<T>, options?: ListOptions<T>): LinkedList<T> {
    return new this(values, options);
  }

  /** Makes a list of the values of a sync or async iterable. */
  static async fromAsync<T>(
    source: Iterable<T> | AsyncIterable<T>,
    options?: ListOptions<T>,
  ): Promise<LinkedList<T>> {
    return new this(await readAsync(source), options);
  }

  /**
   * Makes a list from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(text: string, options?: ListOptions<T>): LinkedList<T> {
    return new this(parseArray<T>(text), options);
  }

  /** Replaces the contents with `values`, and detaches every handle. O(n + m). */
  replaceAll(values: Iterable<T>): void {
    const fresh = readAll(values);
    this.clear();
    this.pushBackAll(fresh);
  }

  /** Moves `steps` values from the back to the front, or the other way if it is negative. O(n). */
  rotate(steps: number): void {
    const { store, size } = this;
    const forward = ((checkInteger('steps', steps) % size) + size) % size;
    if (forward <= size / 2) {
      for (const node of store.range(size - forward, size).reverse()) store.move(node, undefined);
    } else if (size > 0) {
      for (const node of store.range(0, size - forward)) store.move(node, store.tail);
    }
  }

  /** Keeps only the first of each run of equal values, by default under this list's `equals`. O(n). */
  compact(equals?: Equality<T>): void {
    const same = this.store.equality(equals);
    const values = this.toArray();
    this.store.removeFlagged(values.map((value, index) => index > 0 && same(values[index - 1], value)));
  }

  /** Replaces each value with what `change` gives for it. If `change` throws, no value is replaced. O(n). */
  modify(change: (value: T, index: number) => T, options?: ModifyOptions): void {
    const compute = watched(this.store, 'change', change);
    const values = this.toArray();
    const last = values.length - 1;
    const { reverse } = checkOptions(options);
    for (let step = 0; step <= last; step++) {
      const index = reverse ? last - step : step;
      values[index] = compute(values[index], index);
    }
    this.store.nodes().forEach((node, index) => this.store.setValue(node, values[index]));
  }

  /** As `sort`, by a key that is computed once a value. O(n log n). */
  sortBy<K>(key: (value: T) => K, compare?: Comparator<K>): void {
    this.store.sortByKeys(this.toArray().map(watchedMapper(this.store, 'key', key)), compare);
  }

  /** Tells whether no value comes after its successor, by default in the natural order. O(n). */
  isSorted(compare?: Comparator<T>): boolean {
    return isAscending(this.toArray(), watchedOrder(this.store, compare));
  }

  /** Tells whether `other` has the same values equally often, in any order. O(n); O(n²) with a custom `equals`. */
  equalsUnordered(other: Iterable<T>): boolean {
    const theirs = readAll(other);
    if (theirs.length !== this.size) return false;
    const own = bagOf(this.toArray(), this.store.equality());
    return theirs.findIndex((value) => !own.take(value)) < 0;
  }

  /** Compares with `other` value by value, a prefix coming first, and gives -1, 0 or 1. O(n + m). */
  compare(other: Iterable<T>, compare?: Comparator<T>): number {
    const theirs = readAll(other);
    const order = watchedOrder(this.store, compare);
    const own = this.toArray();
    for (let index = 0; index < own.length && index < theirs.length; index++) {
      const answer = order(own[index], theirs[index]);
      if (answer) return Math.sign(answer);
    }
    return Math.sign(own.length - theirs.length);
  }
}
