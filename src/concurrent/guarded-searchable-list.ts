import type { BaseList } from '../collections/base-list.js';
import type { Predicate } from '../collections/callbacks.js';
import type { SinglyListNode } from '../collections/node.js';
import type { IterationOptions } from '../collections/store.js';
import { GuardedCollection, type Values } from './guarded-collection.js';
import { twinOf, withValues } from './operands.js';

/** The search methods of both guarded lists. They compare with the list's `equals`. */
export abstract class GuardedSearchableList<
  T,
  N extends SinglyListNode<T>,
  O extends IterationOptions,
  P extends BaseList<T, N, O>,
> extends GuardedCollection<T, P, O> {
  /** Gives the value at an index, negative from the back; `undefined` out of range. O(n). */
  at(index: number): Promise<Awaited<T> | undefined> {
    return this.guard.run('at', (list) => list.at(index));
  }

  /** Tells whether an equal value is in the list. O(n). */
  includes(value: T): Promise<boolean> {
    return this.guard.run('includes', (list) => list.includes(value));
  }

  /** Tells whether each of `values` is in the list. O(n + m), or O(n × m) with a custom `equals`. */
  includesAll(values: Values<T>): Promise<boolean> {
    return withValues(this.guard, 'includesAll', values, (list, read) => list.includesAll(read));
  }

  /** Tells whether any of `values` is in the list. O(n + m), or O(n × m) with a custom `equals`. */
  includesAny(values: Values<T>): Promise<boolean> {
    return withValues(this.guard, 'includesAny', values, (list, read) => list.includesAny(read));
  }

  /** Gives the index of the first equal value, or -1. O(n). */
  indexOf(value: T): Promise<number> {
    return this.guard.run('indexOf', (list) => list.indexOf(value));
  }

  /** Gives the index of the last equal value, or -1. O(n). */
  lastIndexOf(value: T): Promise<number> {
    return this.guard.run('lastIndexOf', (list) => list.lastIndexOf(value));
  }

  /** Gives the first value that passes, or `undefined`. O(n). */
  find(predicate: Predicate<T>): Promise<Awaited<T> | undefined> {
    return this.guard.run('find', (list) => list.find(predicate));
  }

  /** Gives the index of the first value that passes, or -1. O(n). */
  findIndex(predicate: Predicate<T>): Promise<number> {
    return this.guard.run('findIndex', (list) => list.findIndex(predicate));
  }

  /** Gives the node of the first value that passes, or `undefined`. O(n). */
  findNode(predicate: Predicate<T>): Promise<N | undefined> {
    return this.guard.run('findNode', (list) => list.findNode(predicate));
  }

  /** Gives a new list of the values that pass, with a mutex of its own. O(n). */
  filter(predicate: Predicate<T>): Promise<this> {
    return this.guard.run('filter', (list) => twinOf(this, list.filter(predicate)));
  }

  /** Removes the first equal value, and tells whether there was one. O(n). */
  removeValue(value: T): Promise<boolean> {
    return this.guard.run('removeValue', (list) => list.removeValue(value));
  }

  /** Removes the values that pass, and gives them. If `predicate` throws, nothing is removed. O(n). */
  removeWhere(predicate: Predicate<T>): Promise<T[]> {
    return this.guard.run('removeWhere', (list) => list.removeWhere(predicate));
  }
}
