import { checkFunction, checkOptions, isThenable, type SignalOptions } from '../checks.js';
import type { Equality } from '../collections/base/callbacks.js';
import type { DrainOptions } from '../collections/base/iterator.js';
import type { NodeIterationOptions } from '../collections/base/store.js';
import { parseArray } from '../collections/base/text.js';
import { LinkedList, type ModifyOptions } from '../collections/list/linked-list.js';
import type { ListNode } from '../collections/list/node.js';
import type { ClosableAsyncIterator } from '../interop.js';
import { EXCLUSIVE, PLAIN_WRITE, READ, WRITE } from '../lock/access.js';
import { Acquisition } from '../lock/acquisition.js';
import { exclusively } from '../lock/gate.js';
import { checkLockOptions } from '../lock/guard.js';
import { hold } from '../lock/hold.js';
import { GUARD } from '../lock/lockable.js';
import type { Comparator } from '../order/compare.js';
import type { Values } from './guarded-collection.js';
import { GuardedList, type GuardedListOptions } from './guarded-list.js';
import { drainingLoop, type LoopOptions } from './list-loops.js';
import { readSource, twinOf, withList, withValues } from './operands.js';

/**
 * A doubly linked {@link LinkedList} behind a mutex. Each method runs under the lock, in call order, and either takes
 * full effect or rejects and changes nothing. Use `withLock` for several steps at once, or for a cursor.
 * @example
 * ```ts
 * const list = new SyncLinked([1]);
 * await list.pushBack(2);
 * for await (const n of list) console.log(n); // 1, then 2
 * ```
 */
export class SyncLinked<T> extends GuardedList<
  T,
  ListNode<T>,
  NodeIterationOptions<ListNode<T>>,
  LinkedList<T>
> {
  constructor(values?: Iterable<T>, options?: GuardedListOptions<T>) {
    super(new LinkedList(values, checkLockOptions(options)), options);
  }

  /** Makes a list of the values of an iterable. */
  static from<T>(values: Iterable<T>, options?: GuardedListOptions<T>): SyncLinked<T> {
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
  ): Promise<SyncLinked<T>> {
    return new this(await readSource(source, options), options);
  }

  /**
   * Makes a list from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(text: string, options?: GuardedListOptions<T>): SyncLinked<T> {
    return new this(parseArray<T>(text), options);
  }

  // Ends

  /**
   * Removes the last value, and resolves with it; `undefined` if the list is empty. O(1).
   * @example
   * ```ts
   * console.log(await new SyncLinked([1, 2]).popBack()); // 2
   * ```
   */
  popBack(): Promise<Awaited<T> | undefined> {
    const guard = this[GUARD];
    if (guard.gate.isQuiet) return Promise.resolve(guard.value.popBack());
    return guard.run('popBack', (list) => list.popBack(), PLAIN_WRITE);
  }

  // Handles

  /**
   * Moves a node to the front; `false` if it is not in this list. O(1).
   * @example
   * ```ts
   * const recent = new SyncLinked(['a']);
   * await recent.moveToFront(await recent.pushBack('b'));
   * console.log(await recent.toArray()); // [ 'b', 'a' ]
   * ```
   */
  moveToFront(node: ListNode<T>): Promise<boolean> {
    return this[GUARD].run('moveToFront', (list) => list.moveToFront(node));
  }

  /** Moves a node to the back; `false` if it is not in this list. O(1). */
  moveToBack(node: ListNode<T>): Promise<boolean> {
    return this[GUARD].run('moveToBack', (list) => list.moveToBack(node));
  }

  /** Moves a node to just before `mark`; `false` if either is not in this list. O(1). */
  moveBefore(node: ListNode<T>, mark: ListNode<T>): Promise<boolean> {
    return this[GUARD].run('moveBefore', (list) => list.moveBefore(node, mark));
  }

  /** Moves a node to just after `mark`; `false` if either is not in this list. O(1). */
  moveAfter(node: ListNode<T>, mark: ListNode<T>): Promise<boolean> {
    return this[GUARD].run('moveAfter', (list) => list.moveAfter(node, mark));
  }

  /** Exchanges the positions of two nodes; `false` if either is not in this list. O(1). */
  swap(a: ListNode<T>, b: ListNode<T>): Promise<boolean> {
    return this[GUARD].run('swap', (list) => list.swap(a, b));
  }

  /**
   * Appends a node that is detached, or that is in the list `from` (under both locks) or in this one, and
   * resolves with the same handle. O(1).
   * @throws NodeNotInListError if the node is in any other list.
   */
  adopt(node: ListNode<T>, from?: SyncLinked<T> | LinkedList<T>): Promise<ListNode<T>> {
    return withList(this[GUARD], 'adopt', from ?? this, (list, source) => list.adopt(node, source));
  }

  /**
   * Inserts all of `values` before `mark`, in their order. O(m).
   * @throws NodeNotInListError if `mark` is not in this list.
   */
  insertAllBefore(mark: ListNode<T>, values: Values<T>): Promise<void> {
    return withValues(this[GUARD], WRITE, 'insertAllBefore', values, (list, read) =>
      list.insertAllBefore(mark, read),
    );
  }

  /**
   * Inserts all of `values` after `mark`, in their order. O(m).
   * @throws NodeNotInListError if `mark` is not in this list.
   */
  insertAllAfter(mark: ListNode<T>, values: Values<T>): Promise<void> {
    return withValues(this[GUARD], WRITE, 'insertAllAfter', values, (list, read) =>
      list.insertAllAfter(mark, read),
    );
  }

  /**
   * Moves every node of `other` into this list under both locks, before `index` (clamped; by default at the back). The
   * nodes keep their handles and marks. It cannot deadlock, but once it waits, later calls may overtake it. O(m), plus
   * the walk to `index`.
   */
  moveAllFrom(other: SyncLinked<T> | LinkedList<T>, index?: number): Promise<void> {
    return withList(this[GUARD], 'moveAllFrom', other, (list, source) => list.moveAllFrom(source, index));
  }

  // Indexes: integers, of which a negative one counts from the back

  /** Resolves with the node at an index; `undefined` out of range. O(n). */
  nodeAt(index: number): Promise<ListNode<T> | undefined> {
    return this[GUARD].read('nodeAt', (list) => list.nodeAt(index));
  }

  /**
   * Replaces the value at an index. O(n).
   * @throws RangeError out of range.
   */
  setAt(index: number, value: T): Promise<void> {
    return this[GUARD].run('setAt', (list) => list.setAt(index, value));
  }

  /** Inserts all of `values` before an index, which is clamped to the list. O(n + m). */
  insertAt(index: number, values: Values<T>): Promise<void> {
    return withValues(this[GUARD], WRITE, 'insertAt', values, (list, read) => list.insertAt(index, read));
  }

  /**
   * Removes the value at an index, and resolves with it. O(n).
   * @throws RangeError out of range.
   */
  removeAt(index: number): Promise<Awaited<T>> {
    return this[GUARD].run('removeAt', (list) => list.removeAt(index));
  }

  /**
   * Removes the values from `start` up to, but not including, `end`, and resolves with them. Both bounds are clamped.
   * O(n).
   */
  removeRange(start: number, end?: number): Promise<T[]> {
    return this[GUARD].run('removeRange', (list) => list.removeRange(start, end));
  }

  /**
   * Exchanges the nodes at two indexes. O(n).
   * @throws RangeError out of range.
   */
  swapAt(a: number, b: number): Promise<void> {
    return this[GUARD].run('swapAt', (list) => list.swapAt(a, b));
  }

  /** Resolves with a new list, with a mutex of its own, of the values from `start` up to `end`. Both are clamped. O(n). */
  slice(start?: number, end?: number): Promise<this> {
    return this[GUARD].read('slice', (list) => twinOf(this, list.slice(start, end)));
  }

  // Whole list

  /** As `sort`, by a key that is computed once for each value. O(n log n). */
  sortBy<K>(key: (value: T) => K, compare?: Comparator<K>): Promise<void> {
    return this[GUARD].run('sortBy', (list) => list.sortBy(key, compare));
  }

  /** Replaces the contents with `values`, and detaches every handle. O(n + m). */
  replaceAll(values: Values<T>): Promise<void> {
    return withValues(this[GUARD], WRITE, 'replaceAll', values, (list, read) => list.replaceAll(read));
  }

  /** Moves `steps` values from the back to the front, or the other way if it is negative. O(n). */
  rotate(steps: number): Promise<void> {
    return this[GUARD].run('rotate', (list) => list.rotate(steps));
  }

  /** Keeps only the first of each run of equal values, by default under this list's `equals`. O(n). */
  compact(equals?: Equality<T>): Promise<void> {
    return this[GUARD].run('compact', (list) => list.compact(equals));
  }

  /**
   * Replaces each value with what `change` returns for it. `change` may be async: the lock is held throughout, and the
   * values are replaced together at the end, or not at all if it throws. O(n).
   */
  async modify(
    change: (value: T, index: number) => T | PromiseLike<T>,
    options?: ModifyOptions,
  ): Promise<void> {
    checkFunction('change', change);
    const { reverse } = checkOptions(options);
    const { gate, value: list } = this[GUARD];
    await hold(new Acquisition('modify', this[GUARD].alone, EXCLUSIVE, undefined), async () => {
      const results = list.toArray();
      for (const [index, value] of list.entries({ reverse })) {
        const result = exclusively(gate.alone, () => change(value, index), undefined);
        results[index] = isThenable(result) ? await result : result;
      }
      list.modify((_, index) => results[index]);
    });
  }

  /** Resolves with whether no value comes after its successor, by default in the natural order. O(n). */
  isSorted(compare?: Comparator<T>): Promise<boolean> {
    return this[GUARD].read('isSorted', (list) => list.isSorted(compare));
  }

  /** Resolves with whether `other` has the same values equally often, in any order. O(n); O(n²) with a custom `equals`. */
  equalsUnordered(other: Values<T>): Promise<boolean> {
    return withValues(this[GUARD], READ, 'equalsUnordered', other, (list, read) =>
      list.equalsUnordered(read),
    );
  }

  /** Compares with `other` value by value, a prefix coming first, and resolves with -1, 0 or 1. O(n + m). */
  compare(other: Values<T>, compare?: Comparator<T>): Promise<number> {
    return withValues(this[GUARD], READ, 'compare', other, (list, read) => list.compare(read, compare));
  }

  // Marks

  /**
   * Marks the node at an index. A mark follows its node, and leaves `version` alone. O(n).
   * @throws RangeError out of range.
   */
  markAt(index: number): Promise<void> {
    return this[GUARD].run('markAt', (list) => list.markAt(index));
  }

  /**
   * Takes the mark off the node at an index. O(n).
   * @throws RangeError out of range.
   */
  unmarkAt(index: number): Promise<void> {
    return this[GUARD].run('unmarkAt', (list) => list.unmarkAt(index));
  }

  /**
   * Resolves with whether the node at an index is marked. O(n).
   * @throws RangeError out of range.
   */
  isMarkedAt(index: number): Promise<boolean> {
    return this[GUARD].read('isMarkedAt', (list) => list.isMarkedAt(index));
  }

  /** Marks every node that is in the list now. O(n). */
  markAll(): Promise<void> {
    return this[GUARD].run('markAll', (list) => list.markAll());
  }

  /** Takes off every mark. O(1). */
  unmarkAll(): Promise<void> {
    return this[GUARD].run('unmarkAll', (list) => list.unmarkAll());
  }

  /** Resolves with the values of the marked nodes, in list order. O(n). */
  marked(): Promise<T[]> {
    return this[GUARD].read('marked', (list) => list.marked());
  }

  // Iteration

  /**
   * Removes and yields values until the list is empty. With `until` it waits for more. Each value goes to exactly
   * one loop, and waiting loops are served in arrival order.
   *
   * Cancel safety: a step that `signal` or `return()` ends removes nothing.
   * @example
   * ```ts
   * const jobs = new SyncLinked<string>();
   * const producing = new Promise((resume) => setTimeout(resume, 5)).then(() => jobs.pushBack('resize'));
   * for await (const job of jobs.drain({ until: producing })) console.log(job); // resize
   * ```
   */
  drain(options?: DrainOptions & LoopOptions): ClosableAsyncIterator<T> {
    return drainingLoop(this[GUARD], options, this[GUARD].value.drain(options));
  }
}
