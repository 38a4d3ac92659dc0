import { readAll, wrongType, type SignalOptions } from '../../checks.js';
import type { ClosableIterator } from '../../interop.js';
import { drainOf, refuseReverse, type DrainOptions } from '../base/iterator.js';
import { readAsync } from '../base/read-async.js';
import { STORE, type NodeIterationOptions } from '../base/store.js';
import { parseArray } from '../base/text.js';
import { BaseList } from './base-list.js';
import { equalsOption, type ListOptions } from './matching.js';
import type { SinglyListNode } from './node.js';
import { SinglyChain } from './singly-chain.js';

/** The iteration options of a singly linked collection, which cannot go in reverse. */
export type ForwardIterationOptions<T> = Omit<NodeIterationOptions<SinglyListNode<T>>, 'reverse'>;

/**
 * A list with one link for each node: smaller than {@link LinkedList}, but it can only be walked forward.
 * @example
 * ```ts
 * const list = new SinglyLinkedList([2]);
 * list.pushFront(1);
 * console.log(list.front()?.next?.value); // 2
 * ```
 */
export class SinglyLinkedList<T> extends BaseList<T, SinglyListNode<T>, ForwardIterationOptions<T>> {
  constructor(values: Iterable<T> = [], options?: ListOptions<T>) {
    super(new SinglyChain(equalsOption(options)).insertAll(readAll(values), undefined));
  }

  /** Makes a list of the values of an iterable. */
  static from<T>(values: Iterable<T>, options?: ListOptions<T>): SinglyLinkedList<T> {
    return new this(values, options);
  }

  /**
   * Makes a list of the values of a sync or async iterable.
   *
   * Cancel safety: an abort closes the source, and what was read from it is lost.
   */
  static async fromAsync<T>(
    source: Iterable<T> | AsyncIterable<T>,
    options?: ListOptions<T> & SignalOptions,
  ): Promise<SinglyLinkedList<T>> {
    equalsOption(options);
    return new this(await readAsync(source, options), options);
  }

  /**
   * Makes a list from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(text: string, options?: ListOptions<T>): SinglyLinkedList<T> {
    return new this(parseArray<T>(text), options);
  }

  /**
   * Appends a node that is detached, or that is in the list `from` or in this one, and returns the same handle. O(1),
   * plus O(n) to take it out of a list.
   * @throws NodeNotInListError if the node is in any other list.
   */
  adopt(node: SinglyListNode<T>, from: SinglyLinkedList<T> = this): SinglyListNode<T> {
    if (!(from instanceof SinglyLinkedList))
      throw wrongType('from', 'a singly linked list (inside a lock, a view of one)', from);
    return this[STORE].adopt(node, this[STORE].tail, from[STORE]);
  }

  /** Removes and yields the first value until the list is empty. Values added meanwhile are included. */
  drain(): ClosableIterator<T>;
  /** @internal The guarded list passes its options on, so that `reverse` is refused and not ignored. */
  drain(options: object | undefined): ClosableIterator<T>;
  drain(options?: DrainOptions): ClosableIterator<T> {
    refuseReverse(options);
    return drainOf(this, () => this.popFront());
  }
}
