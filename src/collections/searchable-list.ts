import { readAll } from '../checks.js';
import { watchedTest, type Predicate } from './callbacks.js';
import type { Chain } from './chain.js';
import { findIndex } from './indexes.js';
import { bagOf } from './matching.js';
import { NodeCollection } from './node-collection.js';
import type { SinglyListNode } from './node.js';
import type { IterationOptions } from './store.js';
import { derive } from './view.js';

/** The search methods of both kinds of list. They compare with the list's `equals`. */
export abstract class SearchableList<
  T,
  N extends SinglyListNode<T>,
  O extends IterationOptions,
> extends NodeCollection<T, N, O> {
  /** Gives the value at an index, negative from the back; `undefined` out of range. O(n). */
  at(index: number): T | undefined {
    const at = findIndex(index, this.store.size);
    return at === undefined ? undefined : this.store.nodeAt(at)?.value;
  }

  /** Tells whether an equal value is in the list. O(n). */
  includes(value: T): boolean {
    return this.indexOf(value) >= 0;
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
