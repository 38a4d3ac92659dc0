import { readAll } from '../../checks.js';
import type { Comparator } from '../../order/compare.js';
import { watchedMapper, watchedTest, type Equality, type Predicate } from '../base/callbacks.js';
import { findIndex } from '../base/indexes.js';
import { STORE, type IterationOptions } from '../base/store.js';
import { derive } from '../base/view.js';
import type { Chain } from './chain.js';
import { bagOf } from './matching.js';
import { NodeCollection } from './node-collection.js';
import type { SinglyListNode } from './node.js';

/** What {@link LinkedList} and {@link SinglyLinkedList} have in common. */
export abstract class BaseList<
  T,
  N extends SinglyListNode<T>,
  O extends IterationOptions,
> extends NodeCollection<T, N, O> {
  // Ends

  /**
   * Appends a value, and returns its node. O(1).
   * @example
   * ```ts
   * const list = new LinkedList([1]);
   * const node = list.pushBack(2);
   * console.log(node.value, node.prev?.value); // 2 1
   * ```
   */
  pushBack(value: T): N {
    return this[STORE].insert(value, this[STORE].tail);
  }

  /**
   * Prepends a value, and returns its node. O(1).
   * @example
   * ```ts
   * const list = new LinkedList([2]);
   * list.pushFront(1);
   * console.log(list.toArray()); // [ 1, 2 ]
   * ```
   */
  pushFront(value: T): N {
    return this[STORE].insert(value, undefined);
  }

  /**
   * Removes and returns the first value; `undefined` if the list is empty. O(1).
   * @example
   * ```ts
   * const list = new LinkedList([1]);
   * console.log(list.popFront(), list.popFront()); // 1 undefined
   * ```
   */
  popFront(): T | undefined {
    return this[STORE].shift();
  }

  /** Returns the first value; `undefined` if the list is empty. O(1). */
  peekFront(): T | undefined {
    return this[STORE].head?.value;
  }

  /** Returns the last value; `undefined` if the list is empty. O(1). */
  peekBack(): T | undefined {
    return this[STORE].tail?.value;
  }

  /** Returns the first node; `undefined` if the list is empty. O(1). */
  front(): N | undefined {
    return this[STORE].head;
  }

  /** Returns the last node; `undefined` if the list is empty. O(1). */
  back(): N | undefined {
    return this[STORE].tail;
  }

  /** Appends all of `values`, which may be this list, or none if reading them throws. O(m). */
  pushBackAll(values: Iterable<T>): void {
    this[STORE].insertAll(readAll(values), this[STORE].tail);
  }

  /** Prepends all of `values` in their order, or none if reading them throws. O(m). */
  pushFrontAll(values: Iterable<T>): void {
    this[STORE].insertAll(readAll(values), undefined);
  }

  /**
   * Appends those of `values` that are neither in the list nor repeats, and returns their number. O(n + m), or
   * O((n + m) × m) with a custom `equals`.
   */
  pushBackUnique(values: Iterable<T>): number {
    const offered = readAll(values);
    const seen = bagOf(this.toArray(), this[STORE].equality());
    const fresh: T[] = [];
    for (const value of offered) {
      if (seen.has(value)) continue;
      seen.add(value);
      fresh.push(value);
    }
    this.pushBackAll(fresh);
    return fresh.length;
  }

  // Indexes: integers, of which a negative one counts from the back

  /** Returns the value at an index, negative from the back; `undefined` out of range. O(n). */
  at(index: number): T | undefined {
    const at = findIndex(index, this[STORE].size);
    return at === undefined ? undefined : this[STORE].nodeAt(at)?.value;
  }

  // Search, by the list's `equals`

  /** Returns whether an equal value is in the list. O(n). */
  includes(value: T): boolean {
    return this.indexOf(value) >= 0;
  }

  /** Returns the index of the first equal value, or -1. O(n). */
  indexOf(value: T): number {
    return searchValue(this[STORE], value)[1];
  }

  /** Returns the index of the last equal value, or -1. O(n). */
  lastIndexOf(value: T): number {
    const equals = this[STORE].equality();
    return this.toArray().findLastIndex((each) => equals(each, value));
  }

  /**
   * Returns the first value that passes `predicate`, or `undefined`. O(n).
   * @example
   * ```ts
   * console.log(new LinkedList([1, 2, 3]).find((n) => n > 1)); // 2
   * ```
   */
  find(predicate: Predicate<T>): T | undefined {
    return this.findNode(predicate)?.value;
  }

  /** Returns the index of the first value that passes `predicate`, or -1. O(n). */
  findIndex(predicate: Predicate<T>): number {
    return searchWhere(this[STORE], predicate)[1];
  }

  /** Returns the node of the first value that passes `predicate`, or `undefined`. O(n). */
  findNode(predicate: Predicate<T>): N | undefined {
    return searchWhere(this[STORE], predicate)[0];
  }

  /** Returns a new list of the values that pass `predicate`. O(n). */
  filter(predicate: Predicate<T>): this {
    const passed = this.toArray().filter(watchedTest(this[STORE], 'predicate', predicate));
    return derive(this, this[STORE].empty().insertAll(passed, undefined));
  }

  /** Removes the first equal value, and returns whether there was one. O(n). */
  removeValue(value: T): boolean {
    const [node] = searchValue(this[STORE], value);
    return node !== undefined && this.remove(node);
  }

  /**
   * Removes the values that pass `predicate`, and returns them. If `predicate` throws, nothing is removed. O(n).
   * @example
   * ```ts
   * const list = new LinkedList([1, 2, 3]);
   * console.log(list.removeWhere((n) => n % 2 === 1), list.size); // [ 1, 3 ] 1
   * ```
   */
  removeWhere(predicate: Predicate<T>): T[] {
    return this[STORE].removeFlagged(this.toArray().map(watchedTest(this[STORE], 'predicate', predicate)));
  }

  /** Returns whether each of `values` is in the list. O(n + m), or O(n × m) with a custom `equals`. */
  includesAll(values: Iterable<T>): boolean {
    const wanted = readAll(values);
    const own = bagOf(this.toArray(), this[STORE].equality());
    return wanted.findIndex((value) => !own.has(value)) < 0;
  }

  /** Returns whether any of `values` is in the list. O(n + m), or O(n × m) with a custom `equals`. */
  includesAny(values: Iterable<T>): boolean {
    const wanted = readAll(values);
    const own = bagOf(this.toArray(), this[STORE].equality());
    return wanted.findIndex((value) => own.has(value)) >= 0;
  }

  // Whole list

  /** Returns a new list of the same values, each passed through `copyValue` if that is given. O(n). */
  clone(copyValue?: (value: T) => T): this {
    let values = this.toArray();
    if (copyValue !== undefined) values = values.map(watchedMapper(this[STORE], 'copyValue', copyValue));
    return derive(this, this[STORE].empty().insertAll(values, undefined));
  }

  /** Reverses the list in place. Handles keep their values. O(n). */
  reverse(): void {
    this[STORE].reverse();
  }

  /** Returns whether `other` has equal values in the same order, by default under this list's `equals`. O(n). */
  equals(other: Iterable<T>, equals?: Equality<T>): boolean {
    const theirs = readAll(other);
    const same = this[STORE].equality(equals);
    return theirs.length === this.size && this.toArray().every((value, index) => same(value, theirs[index]));
  }

  /**
   * Sorts the list in place, stably, by default in the natural order. Handles keep their values. If `compare`
   * throws, the list is unchanged. O(n log n).
   * @example
   * ```ts
   * const list = new LinkedList([10, 9]);
   * list.sort();
   * console.log(list.toArray()); // [ 9, 10 ]
   * ```
   */
  sort(compare?: Comparator<T>): void {
    this[STORE].sortByKeys(this.toArray(), compare);
  }
}

function searchValue<T, N extends SinglyListNode<T>>(chain: Chain<T, N>, value: T): [N | undefined, number] {
  const equals = chain.equality();
  return chain.search((node) => equals(node.value, value));
}

function searchWhere<T, N extends SinglyListNode<T>>(
  chain: Chain<T, N>,
  predicate: Predicate<T>,
): [N | undefined, number] {
  const test = watchedTest(chain, 'predicate', predicate);
  return chain.search((node, index) => test(node.value, index));
}
