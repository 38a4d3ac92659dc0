import { readAll } from '../../checks.js';
import type { Comparator } from '../../order/compare.js';
import { watchedMapper, watchedTest, type Equality, type Predicate } from '../base/callbacks.js';
import { findIndex } from '../base/indexes.js';
import type { IterationOptions } from '../base/store.js';
import { derive } from '../base/view.js';
import type { Chain } from './chain.js';
import { bagOf } from './matching.js';
import { NodeCollection } from './node-collection.js';
import type { SinglyListNode } from './node.js';

/** What `LinkedList` and `SinglyLinkedList` have in common. */
export abstract class BaseList<
  T,
  N extends SinglyListNode<T>,
  O extends IterationOptions,
> extends NodeCollection<T, N, O> {
  // Ends

  /** Appends a value, and gives its node. O(1). */
  pushBack(value: T): N {
    return this.store.insert(value, this.store.tail);
  }

  /** Prepends a value, and gives its node. O(1). */
  pushFront(value: T): N {
    return this.store.insert(value, undefined);
  }

  /** Removes and gives the first value; `undefined` if the list is empty. O(1). */
  popFront(): T | undefined {
    return this.store.shift();
  }

  /** Gives the first value; `undefined` if the list is empty. O(1). */
  peekFront(): T | undefined {
    return this.store.head?.value;
  }

  /** Gives the last value; `undefined` if the list is empty. O(1). */
  peekBack(): T | undefined {
    return this.store.tail?.value;
  }

  /** Gives the first node; `undefined` if the list is empty. O(1). */
  front(): N | undefined {
    return this.store.head;
  }

  /** Gives the last node; `undefined` if the list is empty. O(1). */
  back(): N | undefined {
    return this.store.tail;
  }

  /** Appends all of `values`, which may be this list, or none if reading them throws. O(m). */
  pushBackAll(values: Iterable<T>): void {
    this.store.insertAll(readAll(values), this.store.tail);
  }

  /** Prepends all of `values` in their order, or none if reading them throws. O(m). */
  pushFrontAll(values: Iterable<T>): void {
    this.store.insertAll(readAll(values), undefined);
  }

  /**
   * Appends those of `values` that are neither in the list nor repeats, and gives their number. O(n + m), or
   * O((n + m) × m) with a custom `equals`.
   */
  pushBackUnique(values: Iterable<T>): number {
    const offered = readAll(values);
    const seen = bagOf(this.toArray(), this.store.equality());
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

  /** Gives the value at an index, negative from the back; `undefined` out of range. O(n). */
  at(index: number): T | undefined {
    const at = findIndex(index, this.store.size);
    return at === undefined ? undefined : this.store.nodeAt(at)?.value;
  }

  // Search, by the list's `equals`

  /** Tells whether an equal value is in the list. O(n). */
  includes(value: T): boolean {
    return this.indexOf(value) >= 0;
  }

  /** Gives the index of the first equal value, or -1. O(n). */
  indexOf(value: T): number {
    return searchValue(this.store, value)[1];
  }

  /** Gives the index of the last equal value, or -1. O(n). */
  lastIndexOf(value: T): number {
    const equals = this.store.equality();
    return this.toArray().findLastIndex((each) => equals(each, value));
  }

  /** Gives the first value that passes, or `undefined`. O(n). */
  find(predicate: Predicate<T>): T | undefined {
    return this.findNode(predicate)?.value;
  }

  /** Gives the index of the first value that passes, or -1. O(n). */
  findIndex(predicate: Predicate<T>): number {
    return searchWhere(this.store, predicate)[1];
  }

  /** Gives the node of the first value that passes, or `undefined`. O(n). */
  findNode(predicate: Predicate<T>): N | undefined {
    return searchWhere(this.store, predicate)[0];
  }

  /** Gives a new list of the values that pass. O(n). */
  filter(predicate: Predicate<T>): this {
    const passed = this.toArray().filter(watchedTest(this.store, 'predicate', predicate));
    return derive(this, this.store.empty().insertAll(passed, undefined));
  }

  /** Removes the first equal value, and tells whether there was one. O(n). */
  removeValue(value: T): boolean {
    const [node] = searchValue(this.store, value);
    return node !== undefined && this.remove(node);
  }

  /** Removes the values that pass, and gives them. If `predicate` throws, nothing is removed. O(n). */
  removeWhere(predicate: Predicate<T>): T[] {
    return this.store.removeFlagged(this.toArray().map(watchedTest(this.store, 'predicate', predicate)));
  }

  /** Tells whether each of `values` is in the list. O(n + m), or O(n × m) with a custom `equals`. */
  includesAll(values: Iterable<T>): boolean {
    const wanted = readAll(values);
    const own = bagOf(this.toArray(), this.store.equality());
    return wanted.findIndex((value) => !own.has(value)) < 0;
  }

  /** Tells whether any of `values` is in the list. O(n + m), or O(n × m) with a custom `equals`. */
  includesAny(values: Iterable<T>): boolean {
    const wanted = readAll(values);
    const own = bagOf(this.toArray(), this.store.equality());
    return wanted.findIndex((value) => own.has(value)) >= 0;
  }

  // Whole list

  /** Gives a new list of the same values, each passed through `copyValue` if that is given. O(n). */
  clone(copyValue?: (value: T) => T): this {
    let values = this.toArray();
    if (copyValue !== undefined) values = values.map(watchedMapper(this.store, 'copyValue', copyValue));
    return derive(this, this.store.empty().insertAll(values, undefined));
  }

  /** Reverses the list in place. Handles keep their values. O(n). */
  reverse(): void {
    this.store.rearrange((nodes) => nodes.slice().reverse());
  }

  /** Tells whether `other` has equal values in the same order, by default under this list's `equals`. O(n). */
  equals(other: Iterable<T>, equals?: Equality<T>): boolean {
    const theirs = readAll(other);
    const same = this.store.equality(equals);
    return theirs.length === this.size && this.toArray().every((value, index) => same(value, theirs[index]));
  }

  /**
   * Sorts the list in place, stably, by default in the natural order. Handles keep their values. If `compare`
   * throws, the list is unchanged. O(n log n).
   */
  sort(compare?: Comparator<T>): void {
    this.store.sortByKeys(this.toArray(), compare);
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
