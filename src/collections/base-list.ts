import { readAll } from '../checks.js';
import type { Comparator } from '../order/compare.js';
import { watchedMapper, type Equality } from './callbacks.js';
import { bagOf } from './matching.js';
import type { SinglyListNode } from './node.js';
import { SearchableList } from './searchable-list.js';
import type { IterationOptions } from './store.js';
import { derive } from './view.js';

/** What `LinkedList` and `SinglyLinkedList` have in common. */
export abstract class BaseList<
  T,
  N extends SinglyListNode<T>,
  O extends IterationOptions,
> extends SearchableList<T, N, O> {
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

  /**
   * Sorts the list in place, stably, by default in the natural order. Handles keep their values. If `compare`
   * throws, the list is unchanged. O(n log n).
   */
  sort(compare?: Comparator<T>): void {
    this.store.sortByKeys(this.toArray(), compare);
  }

  /** Tells whether `other` has equal values in the same order, by default under this list's `equals`. O(n). */
  equals(other: Iterable<T>, equals?: Equality<T>): boolean {
    const theirs = readAll(other);
    const same = this.store.equality(equals);
    return theirs.length === this.size && this.toArray().every((value, index) => same(value, theirs[index]));
  }
}
