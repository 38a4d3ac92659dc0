import type { DrainOptions } from '../collections/iterator.js';
import type { LinkedList } from '../collections/linked-list.js';
import type { ListNode } from '../collections/node.js';
import type { NodeIterationOptions } from '../collections/store.js';
import { runJointly } from '../lock/hold.js';
import type { SignalOptions } from '../lock/wait-options.js';
import type { Values } from './guarded-collection.js';
import { guardedIterator } from './guarded-iterator.js';
import { GuardedList } from './guarded-list.js';
import { withValues } from './operands.js';
import type { SyncLinked } from './sync-linked.js';

/** The methods of `SyncLinked` that need the backward link: the back end, and moving nodes about. */
export abstract class GuardedTwoWayList<T> extends GuardedList<
  T,
  ListNode<T>,
  NodeIterationOptions<ListNode<T>>,
  LinkedList<T>
> {
  /** Removes and gives the last value; `undefined` if the list is empty. O(1). */
  popBack(): Promise<Awaited<T> | undefined> {
    const { guard } = this;
    if (guard.gate.isFree) return Promise.resolve(guard.value.popBack());
    return guard.run('popBack', (list) => list.popBack());
  }

  /**
   * Removes and yields values until the list is empty. It does not wait for more; a queue does.
   *
   * Cancel safety: a step that `signal` or `return()` ends removes nothing.
   */
  drain(options?: DrainOptions & SignalOptions): AsyncIterableIterator<T, undefined> {
    return guardedIterator(this.guard, this.guard.value.drain(options), options);
  }

  /**
   * Inserts all of `values` before `mark`, in their order. O(m).
   * @throws NodeNotInListError if `mark` is not in this list.
   */
  insertAllBefore(mark: ListNode<T>, values: Values<T>): Promise<void> {
    return withValues(this.guard, 'insertAllBefore', values, (list, read) =>
      list.insertAllBefore(mark, read),
    );
  }

  /**
   * Inserts all of `values` after `mark`, in their order. O(m).
   * @throws NodeNotInListError if `mark` is not in this list.
   */
  insertAllAfter(mark: ListNode<T>, values: Values<T>): Promise<void> {
    return withValues(this.guard, 'insertAllAfter', values, (list, read) => list.insertAllAfter(mark, read));
  }

  /** Moves a node to the front; `false` if it is not in this list. O(1). */
  moveToFront(node: ListNode<T>): Promise<boolean> {
    return this.guard.run('moveToFront', (list) => list.moveToFront(node));
  }

  /** Moves a node to the back; `false` if it is not in this list. O(1). */
  moveToBack(node: ListNode<T>): Promise<boolean> {
    return this.guard.run('moveToBack', (list) => list.moveToBack(node));
  }

  /** Moves a node to just before `mark`; `false` if either is not in this list. O(1). */
  moveBefore(node: ListNode<T>, mark: ListNode<T>): Promise<boolean> {
    return this.guard.run('moveBefore', (list) => list.moveBefore(node, mark));
  }

  /** Moves a node to just after `mark`; `false` if either is not in this list. O(1). */
  moveAfter(node: ListNode<T>, mark: ListNode<T>): Promise<boolean> {
    return this.guard.run('moveAfter', (list) => list.moveAfter(node, mark));
  }

  /** Exchanges the positions of two nodes; `false` if either is not in this list. O(1). */
  swap(a: ListNode<T>, b: ListNode<T>): Promise<boolean> {
    return this.guard.run('swap', (list) => list.swap(a, b));
  }

  /**
   * Appends a node that is detached, or that is in the list `from` (under both locks) or in this one, and
   * gives the same handle. O(1).
   * @throws NodeNotInListError if the node is in any other list.
   */
  adopt(node: ListNode<T>, from?: SyncLinked<T> | LinkedList<T>): Promise<ListNode<T>> {
    return withList(this, 'adopt', from ?? this, (list, source) => list.adopt(node, source));
  }

  /**
   * Moves every node of `other` into this list under both locks, before `index` (clamped; by default at the
   * back). Handles and marks come along. It cannot deadlock, but once it waits, later calls may overtake it.
   * O(m), plus the walk to `index`.
   */
  moveAllFrom(other: SyncLinked<T> | LinkedList<T>, index?: number): Promise<void> {
    return withList(this, 'moveAllFrom', other, (list, source) => list.moveAllFrom(source, index));
  }
}

/** Runs an operation that changes a second list too, under that list's lock if it has one. */
function withList<T, R>(
  { guard }: GuardedTwoWayList<T>,
  action: string,
  other: GuardedTwoWayList<T> | LinkedList<T>,
  operation: (list: LinkedList<T>, other: LinkedList<T>) => R,
): Promise<R> {
  if (!(other instanceof GuardedTwoWayList)) return guard.run(action, (list) => operation(list, other));
  return runJointly([guard, other.guard], action, () => operation(guard.value, other.guard.value));
}
