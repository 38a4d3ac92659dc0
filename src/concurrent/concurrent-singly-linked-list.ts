import type { SignalOptions } from '../checks.js';
import { parseArray } from '../collections/base/text.js';
import type { SinglyListNode } from '../collections/list/node.js';
import { SinglyLinkedList, type ForwardIterationOptions } from '../collections/list/singly-linked-list.js';
import type { ClosableAsyncIterator } from '../interop.js';
import { checkLockOptions } from '../lock/guard.js';
import { GUARD } from '../lock/lockable.js';
import { GuardedList, type GuardedListOptions } from './guarded-list.js';
import { drainingLoop, type LoopOptions } from './list-loops.js';
import { readSource, withList } from './operands.js';

/**
 * A {@link SinglyLinkedList} behind a mutex. Each method runs under the lock, in call order, and either takes full
 * effect or rejects and changes nothing.
 * @example
 * ```ts
 * const log = new ConcurrentSinglyLinkedList<string>();
 * await Promise.all([log.pushBack('a'), log.pushBack('b')]);
 * console.log(await log.toArray()); // [ 'a', 'b' ]
 * ```
 */
export class ConcurrentSinglyLinkedList<T> extends GuardedList<
  T,
  SinglyListNode<T>,
  ForwardIterationOptions<T>,
  SinglyLinkedList<T>
> {
  constructor(values?: Iterable<T>, options?: GuardedListOptions<T>) {
    super(new SinglyLinkedList(values, checkLockOptions(options)), options);
  }

  /** Makes a list of the values of an iterable. */
  static from<T>(values: Iterable<T>, options?: GuardedListOptions<T>): ConcurrentSinglyLinkedList<T> {
    return new this(values, options);
  }

  /**
   * Makes a list of the values of a sync or async iterable. A guarded collection is read atomically.
   *
   * Cancel safety: an abort closes the source, and what was read from it is lost.
   */
  static async fromAsync<T>(
    source: Iterable<T> | AsyncIterable<T>,
    options?: GuardedListOptions<T> & SignalOptions,
  ): Promise<ConcurrentSinglyLinkedList<T>> {
    return new this(await readSource(source, options), options);
  }

  /**
   * Makes a list from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(text: string, options?: GuardedListOptions<T>): ConcurrentSinglyLinkedList<T> {
    return new this(parseArray<T>(text), options);
  }

  /**
   * Appends a node that is detached, or that is in the list `from` (under both locks) or in this one, and resolves with the
   * same handle. O(1), plus O(n) to take it out of a list.
   * @throws NodeNotInListError if the node is in any other list.
   */
  adopt(
    node: SinglyListNode<T>,
    from?: ConcurrentSinglyLinkedList<T> | SinglyLinkedList<T>,
  ): Promise<SinglyListNode<T>> {
    return withList(this[GUARD], 'adopt', from ?? this, (list, source) => list.adopt(node, source));
  }

  /**
   * Removes and yields values until the list is empty. With `until` it waits for more. Each value goes to exactly
   * one loop, and waiting loops are served in arrival order.
   *
   * Cancel safety: a step that `signal` or `return()` ends removes nothing.
   * @example
   * ```ts
   * const jobs = new ConcurrentSinglyLinkedList<string>();
   * const producing = new Promise((resume) => setTimeout(resume, 5)).then(() => jobs.pushBack('resize'));
   * for await (const job of jobs.drain({ until: producing })) console.log(job); // resize
   * ```
   */
  drain(options?: LoopOptions): ClosableAsyncIterator<T> {
    return drainingLoop(this[GUARD], options, this[GUARD].value.drain(options));
  }
}
