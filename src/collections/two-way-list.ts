import { readAll, wrongType } from '../checks.js';
import { NodeNotInListError } from '../errors.js';
import { BaseList } from './base-list.js';
import type { DoublyChain } from './doubly-chain.js';
import { clampIndex } from './indexes.js';
import { drainOf, type DrainOptions } from './iterator.js';
import type { LinkedList } from './linked-list.js';
import { DoublyNode, type ListNode } from './node.js';
import type { NodeIterationOptions } from './store.js';

/** The methods of `LinkedList` that need the backward link: the back end, and moving nodes about. */
export abstract class TwoWayList<T> extends BaseList<T, ListNode<T>, NodeIterationOptions<ListNode<T>>> {
  /** @internal */
  declare store: DoublyChain<T>;

  /** Removes and gives the last value; `undefined` if the list is empty. O(1). */
  popBack(): T | undefined {
    return this.store.pop();
  }

  /** Removes and yields values until the list is empty. Values added meanwhile are included. */
  drain(options?: DrainOptions): IteratorObject<T, undefined> {
    return drainOf(
      this,
      options,
      () => this.popFront(),
      () => this.popBack(),
    );
  }

  /**
   * Inserts all of `values` before `mark`, in their order. O(m).
   * @throws NodeNotInListError if `mark` is not in this list.
   */
  insertAllBefore(mark: ListNode<T>, values: Iterable<T>): void {
    insertBeside(this.store, 'insertAllBefore()', mark, values, (node) => node.prev);
  }

  /**
   * Inserts all of `values` after `mark`, in their order. O(m).
   * @throws NodeNotInListError if `mark` is not in this list.
   */
  insertAllAfter(mark: ListNode<T>, values: Iterable<T>): void {
    insertBeside(this.store, 'insertAllAfter()', mark, values, (node) => node);
  }

  /** Moves a node to the front; `false` if it is not in this list. O(1). */
  moveToFront(node: ListNode<T>): boolean {
    if (!isIn(this.store, node)) return false;
    this.store.move(node, undefined);
    return true;
  }

  /** Moves a node to the back; `false` if it is not in this list. O(1). */
  moveToBack(node: ListNode<T>): boolean {
    if (!isIn(this.store, node)) return false;
    this.store.move(node, this.store.tail);
    return true;
  }

  /** Moves a node to just before `mark`; `false` if either is not in this list. O(1). */
  moveBefore(node: ListNode<T>, mark: ListNode<T>): boolean {
    if (!isIn(this.store, node) || !isIn(this.store, mark)) return false;
    this.store.move(node, mark.prev);
    return true;
  }

  /** Moves a node to just after `mark`; `false` if either is not in this list. O(1). */
  moveAfter(node: ListNode<T>, mark: ListNode<T>): boolean {
    if (!isIn(this.store, node) || !isIn(this.store, mark)) return false;
    this.store.move(node, mark);
    return true;
  }

  /** Exchanges the positions of two nodes; `false` if either is not in this list. O(1). */
  swap(a: ListNode<T>, b: ListNode<T>): boolean {
    if (!isIn(this.store, a) || !isIn(this.store, b)) return false;
    this.store.swap(a, b);
    return true;
  }

  /**
   * Appends a node that is detached, or that is in the list `from` or in this one, and gives the same
   * handle. O(1).
   * @throws NodeNotInListError if the node is in any other list.
   */
  adopt(node: ListNode<T>, from?: LinkedList<T>): ListNode<T> {
    const { store } = this;
    if (!isDoubly(node)) throw wrongType('node', 'a node of a doubly linked list', node);
    const source = [store, from === undefined ? store : chainOf('from', from)].find((each) => each.has(node));
    if (source !== undefined) store.move(node, store.tail, source);
    else if (!node.isAttached) store.link(node, store.tail);
    else {
      throw new NodeNotInListError(
        'adopt() needs a detached node or one of the list from, but this one belongs to another list. Pass ' +
          'that list as from, or remove the node from it first.',
      );
    }
    return node;
  }

  /**
   * Moves every node of `other` into this list, before `index` (clamped; by default at the back). Handles and
   * marks come along. Moving a list into itself does nothing. O(m), plus the walk to `index`.
   */
  moveAllFrom(other: LinkedList<T>, index: number = this.size): void {
    const { store } = this;
    const source = chainOf('other', other);
    let prev = store.nodeAt(clampIndex('index', index, store.size) - 1);
    if (source === store) return;
    for (let node = source.head; node !== undefined; prev = node, node = source.head)
      store.move(node, prev, source);
  }
}

function isDoubly<T>(node: ListNode<T>): node is DoublyNode<T> {
  return node instanceof DoublyNode;
}

function isIn<T>(chain: DoublyChain<T>, node: ListNode<T>): node is DoublyNode<T> {
  return chain.has(node);
}

function chainOf<T>(name: string, list: TwoWayList<T>): DoublyChain<T> {
  if (list instanceof TwoWayList) return list.store;
  throw wrongType(name, 'a doubly linked list (inside a lock, a view of one)', list);
}

function insertBeside<T>(
  chain: DoublyChain<T>,
  action: string,
  mark: ListNode<T>,
  values: Iterable<T>,
  prevOf: (mark: DoublyNode<T>) => DoublyNode<T> | undefined,
): void {
  // Checked before, so that a source is not used up in vain, and after, since reading it can run any code.
  const node = chain.require(action, mark as DoublyNode<T>);
  chain.insertAll(readAll(values), prevOf(chain.require(action, node)));
}
