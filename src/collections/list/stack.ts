import { readAll, wrongType, type SignalOptions } from '../../checks.js';
import type { ClosableIterator } from '../../interop.js';
import { drainOf, refuseReverse, type DrainOptions } from '../base/iterator.js';
import { readAsync } from '../base/read-async.js';
import { STORE } from '../base/store.js';
import { parseArray } from '../base/text.js';
import { derive } from '../base/view.js';
import { NodeCollection } from './node-collection.js';
import type { SinglyListNode } from './node.js';
import { SinglyChain } from './singly-chain.js';
import type { ForwardIterationOptions } from './singly-linked-list.js';

/**
 * A linked last-in-first-out stack with item handles. It iterates from the top, so "after" means "below".
 * @example
 * ```ts
 * const stack = new Stack([1, 2]);
 * stack.push(3);
 * console.log(stack.pop(), stack.peek()); // 3 2
 * ```
 */
export class Stack<T> extends NodeCollection<T, SinglyListNode<T>, ForwardIterationOptions<T>> {
  /** Pushes `values` in their order, so the last is on top. */
  constructor(values: Iterable<T> = []) {
    super(new SinglyChain<T>(undefined));
    this.pushAll(values);
  }

  /**
   * Makes a stack by pushing the values of a sync or async iterable.
   *
   * Cancel safety: an abort closes the source, and what was read from it is lost.
   */
  static async fromAsync<T>(
    source: Iterable<T> | AsyncIterable<T>,
    options?: SignalOptions,
  ): Promise<Stack<T>> {
    return new this(await readAsync(source, options));
  }

  /**
   * Makes a stack from the text of a JSON array that has the top first, as `toJSON` writes it.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(text: string): Stack<T> {
    return new this(parseArray<T>(text).reverse());
  }

  /** Puts a value on top, and returns its item. O(1). */
  push(value: T): SinglyListNode<T> {
    return this[STORE].insert(value, undefined);
  }

  /** Pushes all of `values` in their order, or none if reading them throws. O(m). */
  pushAll(values: Iterable<T>): void {
    for (const value of readAll(values)) this.push(value);
  }

  /** Removes and returns the top value; `undefined` if the stack is empty. O(1). */
  pop(): T | undefined {
    return this[STORE].shift();
  }

  /** Returns the top value; `undefined` if the stack is empty. O(1). */
  peek(): T | undefined {
    return this[STORE].head?.value;
  }

  /** Returns the top item; `undefined` if the stack is empty. O(1). */
  top(): SinglyListNode<T> | undefined {
    return this[STORE].head;
  }

  /** Pops and yields until the stack is empty. Values pushed meanwhile are included. */
  drain(): ClosableIterator<T>;
  drain(options?: DrainOptions): ClosableIterator<T> {
    refuseReverse(options);
    return drainOf(this, () => this.pop());
  }

  /**
   * Puts an item on top that is detached, or that is in the stack `from` or in this one, and returns the same handle.
   * O(1), plus O(n) to take it out of a stack.
   * @throws NodeNotInListError if the item is anywhere else.
   */
  adopt(item: SinglyListNode<T>, from: Stack<T> = this): SinglyListNode<T> {
    if (!(from instanceof Stack)) throw wrongType('from', 'a Stack', from);
    return this[STORE].adopt(item, undefined, from[STORE]);
  }

  /**
   * Pops every item of `other` and pushes it here, which reverses their order and keeps their handles. Attaching a
   * stack to itself does nothing. O(m).
   */
  attach(other: Stack<T>): void {
    if (!(other instanceof Stack)) throw wrongType('other', 'a Stack', other);
    if (other[STORE] === this[STORE]) return;
    for (const item of other[STORE].nodes()) {
      other[STORE].unlink(item, undefined);
      this[STORE].link(item, undefined);
    }
  }

  /**
   * Moves `item` and all below it, with their handles, to a new stack and returns that. The new stack is empty
   * if `item` is not in this one. O(n).
   */
  splitAt(item: SinglyListNode<T>): this {
    const store = this[STORE];
    const lower = store.empty();
    if (store.has(item)) {
      const above = store.prevOf(item);
      for (
        let next = store.following(above, false);
        next !== undefined;
        next = store.following(above, false)
      ) {
        store.unlink(next, above);
        lower.link(next, lower.tail);
      }
    }
    return derive(this, lower);
  }
}
