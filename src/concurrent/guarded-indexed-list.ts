import type { ListNode } from '../collections/node.js';
import type { Values } from './guarded-collection.js';
import { GuardedTwoWayList } from './guarded-two-way-list.js';
import { twinOf, withValues } from './operands.js';

/**
 * The methods of `SyncLinked` that work by position. An index must be an integer, and a negative one counts
 * from the back. Each walks from the nearer end.
 */
export abstract class GuardedIndexedList<T> extends GuardedTwoWayList<T> {
  /** Gives the node at an index; `undefined` out of range. O(n). */
  nodeAt(index: number): Promise<ListNode<T> | undefined> {
    return this.guard.run('nodeAt', (list) => list.nodeAt(index));
  }

  /**
   * Replaces the value at an index. O(n).
   * @throws RangeError out of range.
   */
  setAt(index: number, value: T): Promise<void> {
    return this.guard.run('setAt', (list) => list.setAt(index, value));
  }

  /** Inserts all of `values` before an index, which is clamped to the list. O(n + m). */
  insertAt(index: number, values: Values<T>): Promise<void> {
    return withValues(this.guard, 'insertAt', values, (list, read) => list.insertAt(index, read));
  }

  /**
   * Removes and gives the value at an index. O(n).
   * @throws RangeError out of range.
   */
  removeAt(index: number): Promise<Awaited<T>> {
    return this.guard.run('removeAt', (list) => list.removeAt(index));
  }

  /** Removes and gives the values from `start` up to, but not including, `end`. Both are clamped. O(n). */
  removeRange(start: number, end?: number): Promise<T[]> {
    return this.guard.run('removeRange', (list) => list.removeRange(start, end));
  }

  /**
   * Exchanges the nodes at two indexes. O(n).
   * @throws RangeError out of range.
   */
  swapAt(a: number, b: number): Promise<void> {
    return this.guard.run('swapAt', (list) => list.swapAt(a, b));
  }

  /** Gives a new list, with a mutex of its own, of the values from `start` up to `end`. Both are clamped. O(n). */
  slice(start?: number, end?: number): Promise<this> {
    return this.guard.run('slice', (list) => twinOf(this, list.slice(start, end)));
  }

  /**
   * Marks the node at an index. A mark follows its node, and leaves `version` alone. O(n).
   * @throws RangeError out of range.
   */
  markAt(index: number): Promise<void> {
    return this.guard.run('markAt', (list) => list.markAt(index));
  }

  /**
   * Takes the mark off the node at an index. O(n).
   * @throws RangeError out of range.
   */
  unmarkAt(index: number): Promise<void> {
    return this.guard.run('unmarkAt', (list) => list.unmarkAt(index));
  }

  /**
   * Tells whether the node at an index is marked. O(n).
   * @throws RangeError out of range.
   */
  isMarkedAt(index: number): Promise<boolean> {
    return this.guard.run('isMarkedAt', (list) => list.isMarkedAt(index));
  }

  /** Marks every node that is in the list now. O(n). */
  markAll(): Promise<void> {
    return this.guard.run('markAll', (list) => list.markAll());
  }

  /** Takes off every mark. O(1). */
  unmarkAll(): Promise<void> {
    return this.guard.run('unmarkAll', (list) => list.unmarkAll());
  }

  /** Gives the values of the marked nodes, in list order. O(n). */
  marked(): Promise<T[]> {
    return this.guard.run('marked', (list) => list.marked());
  }
}
