import type { Equality, Predicate } from '../collections/base/callbacks.js';
import { withIndexes } from '../collections/base/iterator.js';
import { STORE, type IterationOptions } from '../collections/base/store.js';
import type { BaseList } from '../collections/list/base-list.js';
import type { ListOptions } from '../collections/list/matching.js';
import type { SinglyListNode } from '../collections/list/node.js';
import type { ClosableAsyncIterator } from '../interop.js';
import { PLAIN_WRITE, READ, WRITE } from '../lock/access.js';
import type { LockOptions } from '../lock/guard.js';
import { GUARD } from '../lock/lockable.js';
import type { Comparator } from '../order/compare.js';
import { GuardedCollection, type Values } from './guarded-collection.js';
import { walkingLoop, type LoopOptions } from './list-loops.js';
import { twinOf, withValues } from './operands.js';

/** The options of a guarded list: its lock and its equality. */
export interface GuardedListOptions<T> extends LockOptions, ListOptions<T> {}

/** What {@link SyncLinked} and {@link ConcurrentSinglyLinkedList} have in common. */
export abstract class GuardedList<
  T,
  N extends SinglyListNode<T>,
  O extends IterationOptions,
  P extends BaseList<T, N, O>,
> extends GuardedCollection<T, P, O> {
  // Ends

  // The pushes and pops run no callback and cannot throw, so on a free lock they skip the wrapping of `run`.

  /**
   * Appends a value, and resolves with its node. O(1).
   * @example
   * ```ts
   * const list = new SyncLinked([1]);
   * const node = await list.pushBack(2);
   * console.log(node.value, node.prev?.value); // 2 1
   * ```
   */
  pushBack(value: T): Promise<N> {
    const guard = this[GUARD];
    if (!guard.gate.isQuiet) return guard.run('pushBack', (list) => list.pushBack(value), PLAIN_WRITE);
    const node = guard.value.pushBack(value);
    guard.waitingLoops?.serve();
    return Promise.resolve(node);
  }

  /**
   * Prepends a value, and resolves with its node. O(1).
   * @example
   * ```ts
   * const list = new SyncLinked([2]);
   * await list.pushFront(1);
   * console.log(await list.toArray()); // [ 1, 2 ]
   * ```
   */
  pushFront(value: T): Promise<N> {
    const guard = this[GUARD];
    if (!guard.gate.isQuiet) return guard.run('pushFront', (list) => list.pushFront(value), PLAIN_WRITE);
    const node = guard.value.pushFront(value);
    guard.waitingLoops?.serve();
    return Promise.resolve(node);
  }

  /**
   * Removes the first value, and resolves with it; `undefined` if the list is empty. To wait for values, use
   * `drain({ until })`. O(1).
   * @example
   * ```ts
   * const list = new SyncLinked([1]);
   * console.log(await list.popFront(), await list.popFront()); // 1 undefined
   * ```
   */
  popFront(): Promise<Awaited<T> | undefined> {
    const guard = this[GUARD];
    if (guard.gate.isQuiet) return Promise.resolve(guard.value.popFront());
    return guard.run('popFront', (list) => list.popFront(), PLAIN_WRITE);
  }

  /** Resolves with the first value; `undefined` if the list is empty. O(1). */
  peekFront(): Promise<Awaited<T> | undefined> {
    return this[GUARD].read('peekFront', (list) => list.peekFront());
  }

  /** Resolves with the last value; `undefined` if the list is empty. O(1). */
  peekBack(): Promise<Awaited<T> | undefined> {
    return this[GUARD].read('peekBack', (list) => list.peekBack());
  }

  /** Resolves with the first node; `undefined` if the list is empty. O(1). */
  front(): Promise<N | undefined> {
    return this[GUARD].read('front', (list) => list.front());
  }

  /** Resolves with the last node; `undefined` if the list is empty. O(1). */
  back(): Promise<N | undefined> {
    return this[GUARD].read('back', (list) => list.back());
  }

  /** Appends all of `values`, which may be this list, or none if reading them throws. O(m). */
  pushBackAll(values: Values<T>): Promise<void> {
    return withValues(this[GUARD], WRITE, 'pushBackAll', values, (list, read) => list.pushBackAll(read));
  }

  /** Prepends all of `values` in their order, or none if reading them throws. O(m). */
  pushFrontAll(values: Values<T>): Promise<void> {
    return withValues(this[GUARD], WRITE, 'pushFrontAll', values, (list, read) => list.pushFrontAll(read));
  }

  /** Appends those of `values` that are neither in the list nor repeats, and resolves with their number. O(n + m). */
  pushBackUnique(values: Values<T>): Promise<number> {
    return withValues(this[GUARD], WRITE, 'pushBackUnique', values, (list, read) =>
      list.pushBackUnique(read),
    );
  }

  // Handles

  /** Resolves with whether `node` is in this list now. O(1). */
  owns(node: N): Promise<boolean> {
    return this[GUARD].read('owns', (list) => list.owns(node));
  }

  /**
   * Inserts a value after `mark`, and resolves with its node. O(1).
   * @throws NodeNotInListError if `mark` is not in this list.
   * @example
   * ```ts
   * const list = new SyncLinked(['c']);
   * await list.insertAfter(await list.pushFront('a'), 'b');
   * console.log(await list.toArray()); // [ 'a', 'b', 'c' ]
   * ```
   */
  insertAfter(mark: N, value: T): Promise<N> {
    return this[GUARD].run('insertAfter', (list) => list.insertAfter(mark, value));
  }

  /**
   * Inserts a value before `mark`, and resolves with its node. O(1) if doubly linked, else O(n).
   * @throws NodeNotInListError if `mark` is not in this list.
   */
  insertBefore(mark: N, value: T): Promise<N> {
    return this[GUARD].run('insertBefore', (list) => list.insertBefore(mark, value));
  }

  /**
   * Removes a node; `false` if it is not in this list. O(1) if doubly linked, else O(n).
   * @example
   * ```ts
   * const list = new SyncLinked<string>();
   * const node = await list.pushBack('a');
   * console.log(await list.remove(node), await list.remove(node)); // true false
   * ```
   */
  remove(node: N): Promise<boolean> {
    return this[GUARD].run('remove', (list) => list.remove(node));
  }

  /** Removes the node after `mark` and resolves with it; `undefined` if there is none or `mark` is not here. O(1). */
  removeAfter(mark: N): Promise<N | undefined> {
    return this[GUARD].run('removeAfter', (list) => list.removeAfter(mark));
  }

  /**
   * Replaces a node's value. O(1).
   * @throws NodeNotInListError if `node` is not in this list.
   */
  setValue(node: N, value: T): Promise<void> {
    return this[GUARD].run('setValue', (list) => list.setValue(node, value));
  }

  // Indexes: integers, of which a negative one counts from the back

  /** Resolves with the value at an index, negative from the back; `undefined` out of range. O(n). */
  at(index: number): Promise<Awaited<T> | undefined> {
    return this[GUARD].read('at', (list) => list.at(index));
  }

  // Search, by the list's `equals`

  /** Resolves with whether an equal value is in the list. O(n). */
  includes(value: T): Promise<boolean> {
    return this[GUARD].read('includes', (list) => list.includes(value));
  }

  /** Resolves with the index of the first equal value, or -1. O(n). */
  indexOf(value: T): Promise<number> {
    return this[GUARD].read('indexOf', (list) => list.indexOf(value));
  }

  /** Resolves with the index of the last equal value, or -1. O(n). */
  lastIndexOf(value: T): Promise<number> {
    return this[GUARD].read('lastIndexOf', (list) => list.lastIndexOf(value));
  }

  /**
   * Resolves with the first value that passes `predicate`, or `undefined`. O(n).
   * @example
   * ```ts
   * console.log(await new SyncLinked([1, 2, 3]).find((n) => n > 1)); // 2
   * ```
   */
  find(predicate: Predicate<T>): Promise<Awaited<T> | undefined> {
    return this[GUARD].read('find', (list) => list.find(predicate));
  }

  /** Resolves with the index of the first value that passes `predicate`, or -1. O(n). */
  findIndex(predicate: Predicate<T>): Promise<number> {
    return this[GUARD].read('findIndex', (list) => list.findIndex(predicate));
  }

  /** Resolves with the node of the first value that passes `predicate`, or `undefined`. O(n). */
  findNode(predicate: Predicate<T>): Promise<N | undefined> {
    return this[GUARD].read('findNode', (list) => list.findNode(predicate));
  }

  /** Resolves with a new list of the values that pass `predicate`, with a mutex of its own. O(n). */
  filter(predicate: Predicate<T>): Promise<this> {
    return this[GUARD].read('filter', (list) => twinOf(this, list.filter(predicate)));
  }

  /** Removes the first equal value, and resolves with whether there was one. O(n). */
  removeValue(value: T): Promise<boolean> {
    return this[GUARD].run('removeValue', (list) => list.removeValue(value));
  }

  /**
   * Removes the values that pass `predicate`, and resolves with them. If `predicate` throws, nothing is removed. O(n).
   * @example
   * ```ts
   * const list = new SyncLinked([1, 2, 3]);
   * console.log(await list.removeWhere((n) => n % 2 === 1), list.size); // [ 1, 3 ] 1
   * ```
   */
  removeWhere(predicate: Predicate<T>): Promise<T[]> {
    return this[GUARD].run('removeWhere', (list) => list.removeWhere(predicate));
  }

  /** Resolves with whether each of `values` is in the list. O(n + m), or O(n × m) with a custom `equals`. */
  includesAll(values: Values<T>): Promise<boolean> {
    return withValues(this[GUARD], READ, 'includesAll', values, (list, read) => list.includesAll(read));
  }

  /** Resolves with whether any of `values` is in the list. O(n + m), or O(n × m) with a custom `equals`. */
  includesAny(values: Values<T>): Promise<boolean> {
    return withValues(this[GUARD], READ, 'includesAny', values, (list, read) => list.includesAny(read));
  }

  // Whole list

  /** Resolves with a new list with a mutex of its own, each value passed through `copyValue` if that is given. O(n). */
  clone(copyValue?: (value: T) => T): Promise<this> {
    return this[GUARD].read('clone', (list) => twinOf(this, list.clone(copyValue)));
  }

  /** Reverses the list in place. Handles keep their values. O(n). */
  reverse(): Promise<void> {
    return this[GUARD].run('reverse', (list) => list.reverse());
  }

  /** Resolves with whether `other` has equal values in the same order, by default under this list's `equals`. O(n). */
  equals(other: Values<T>, equals?: Equality<T>): Promise<boolean> {
    return withValues(this[GUARD], READ, 'equals', other, (list, read) => list.equals(read, equals));
  }

  /**
   * Sorts the list in place, stably, by default in the natural order. Handles keep their values. O(n log n).
   * @example
   * ```ts
   * const list = new SyncLinked([10, 9]);
   * await list.sort();
   * console.log(await list.toArray()); // [ 9, 10 ]
   * ```
   */
  sort(compare?: Comparator<T>): Promise<void> {
    return this[GUARD].run('sort', (list) => list.sort(compare));
  }

  // Iteration

  /**
   * Iterates over the values. Each step takes the lock; the body of the loop runs with the lock free. With
   * `mode: 'live'` and `until`, the loop waits for more values at the end of the list.
   *
   * Cancel safety: `signal` and `return()` end a waiting step at once.
   * @throws ConcurrentModificationError at the next step after a change, unless `mode` says otherwise.
   * @example
   * ```ts
   * const songs = new SyncLinked(['intro']);
   * const adding = new Promise((resume) => setTimeout(resume, 5)).then(() => songs.pushBack('solo'));
   * for await (const song of songs.values({ mode: 'live', until: adding })) console.log(song); // intro, then solo
   * ```
   */
  override values(options?: O & LoopOptions): ClosableAsyncIterator<T> {
    const list = this[GUARD].value;
    return walkingLoop(this[GUARD], options, (plan) => list[STORE].walk(plan));
  }

  /** As `values`, with each value's index. In `'live'` mode the index counts steps and ignores changes. */
  override entries(options?: O & LoopOptions): ClosableAsyncIterator<[index: number, value: T]> {
    const list = this[GUARD].value;
    return walkingLoop(this[GUARD], options, (plan) => withIndexes(list[STORE].walk(plan), plan.reverse));
  }

  /** As `values`, but yields the node handles. */
  nodes(options?: O & LoopOptions): ClosableAsyncIterator<N> {
    const list = this[GUARD].value;
    return walkingLoop(this[GUARD], options, (plan) => list[STORE].walkNodes(plan));
  }

  /** Calls and awaits `callback` for each of `entries(options)`, with the lock free. */
  override forEach(callback: (value: T, index: number) => unknown, options?: O & LoopOptions): Promise<void> {
    return super.forEach(callback, options);
  }
}
