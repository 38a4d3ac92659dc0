import type { SignalOptions } from '../checks.js';
import type { Predicate } from '../collections/base/callbacks.js';
import type { DrainOptions } from '../collections/base/iterator.js';
import type { IterationOptions } from '../collections/base/store.js';
import { parseArray } from '../collections/base/text.js';
import { SkipList, type SkipListOptions } from '../collections/skip-list/skip-list.js';
import type { ClosableAsyncIterator } from '../interop.js';
import { WRITE } from '../lock/access.js';
import { checkLockOptions, type LockOptions } from '../lock/guard.js';
import { GUARD } from '../lock/lockable.js';
import { GuardedCollection } from './guarded-collection.js';
import { guardedIterator } from './guarded-iterator.js';
import { twinOf } from './operands.js';

/**
 * A {@link SkipList} behind a mutex. Each method runs under the lock, in call order, and either takes full effect or
 * rejects and changes nothing.
 * @example
 * ```ts
 * const scores = new ConcurrentSkipList([95, 70]);
 * await scores.add(80);
 * console.log(await scores.range(70, 90)); // [ 70, 80 ]
 * ```
 */
export class ConcurrentSkipList<T> extends GuardedCollection<T, SkipList<T>, IterationOptions> {
  constructor(values?: Iterable<T>, options?: SkipListOptions<T> & LockOptions) {
    super(new SkipList(values, checkLockOptions(options)), options);
  }

  /**
   * Makes a skip list from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(
    text: string,
    options?: SkipListOptions<T> & LockOptions,
  ): ConcurrentSkipList<T> {
    return new this(parseArray<T>(text), options);
  }

  /** Inserts a value after its equals. O(log n). */
  add(value: T): Promise<void> {
    return this[GUARD].run('add', (list) => list.add(value));
  }

  /**
   * Removes the first value that compares as equal, and resolves with whether there was one. Among equals that is the
   * oldest, which need not be `value` itself: to remove a particular one, use `removeWhere`. O(log n).
   */
  delete(value: T): Promise<boolean> {
    return this[GUARD].run('delete', (list) => list.delete(value));
  }

  /**
   * Removes the values that pass `predicate`, and resolves with them in order. If `predicate` throws, nothing is removed.
   * O(n), plus O(log n) for each removed value.
   */
  removeWhere(predicate: Predicate<T>): Promise<T[]> {
    return this[GUARD].run('removeWhere', (list) => list.removeWhere(predicate));
  }

  /** Resolves with whether a value compares as equal. O(log n). */
  has(value: T): Promise<boolean> {
    return this[GUARD].read('has', (list) => list.has(value));
  }

  /** Resolves with the first stored value that compares as equal, or `undefined`. O(log n). */
  find(value: T): Promise<Awaited<T> | undefined> {
    return this[GUARD].read('find', (list) => list.find(value));
  }

  /** Resolves with the rank of the first value that compares as equal, or -1. O(log n). */
  indexOf(value: T): Promise<number> {
    return this[GUARD].read('indexOf', (list) => list.indexOf(value));
  }

  /** Resolves with the value of a rank, negative from the back; `undefined` out of range. O(log n). */
  at(index: number): Promise<Awaited<T> | undefined> {
    return this[GUARD].read('at', (list) => list.at(index));
  }

  /** Counts the values that come before `value`. O(log n). */
  lowerBound(value: T): Promise<number> {
    return this[GUARD].read('lowerBound', (list) => list.lowerBound(value));
  }

  /** Counts the values that do not come after `value`. O(log n). */
  upperBound(value: T): Promise<number> {
    return this[GUARD].read('upperBound', (list) => list.upperBound(value));
  }

  /** Resolves with the values from `from` up to, but not including, `to`. O(log n + their number). */
  range(from: T, to: T): Promise<T[]> {
    return this[GUARD].read('range', (list) => list.range(from, to));
  }

  /** Resolves with the least value; `undefined` if the list is empty. O(log n). */
  peekFront(): Promise<Awaited<T> | undefined> {
    return this[GUARD].read('peekFront', (list) => list.peekFront());
  }

  /** Resolves with the greatest value; `undefined` if the list is empty. O(log n). */
  peekBack(): Promise<Awaited<T> | undefined> {
    return this[GUARD].read('peekBack', (list) => list.peekBack());
  }

  /** Removes the least value, and resolves with it; `undefined` if the list is empty. O(log n). */
  popFront(): Promise<Awaited<T> | undefined> {
    return this[GUARD].run('popFront', (list) => list.popFront());
  }

  /** Removes the greatest value, and resolves with it; `undefined` if the list is empty. O(log n). */
  popBack(): Promise<Awaited<T> | undefined> {
    return this[GUARD].run('popBack', (list) => list.popBack());
  }

  /**
   * Removes and yields values until the list is empty. It does not wait for more; a queue does.
   *
   * Cancel safety: a step that `signal` or `return()` ends removes nothing.
   */
  drain(options?: DrainOptions & SignalOptions): ClosableAsyncIterator<T> {
    return guardedIterator(this[GUARD], this[GUARD].value.drain(options), options, WRITE);
  }

  /** Resolves with a new skip list of the same values and order, with a mutex of its own. O(n log n). */
  clone(): Promise<this> {
    return this[GUARD].read('clone', (list) => twinOf(this, list.clone()));
  }
}
