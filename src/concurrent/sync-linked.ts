import { checkFunction, checkOptions, isThenable } from '../checks.js';
import type { Equality } from '../collections/callbacks.js';
import { LinkedList, type ModifyOptions } from '../collections/linked-list.js';
import { parseArray } from '../collections/text.js';
import { hold } from '../lock/hold.js';
import type { Comparator } from '../order/compare.js';
import type { Values } from './guarded-collection.js';
import { GuardedIndexedList } from './guarded-indexed-list.js';
import type { GuardedListOptions } from './guarded-list.js';
import { readSource, withValues } from './operands.js';

/**
 * A doubly linked `LinkedList` behind a mutex. Each method runs under the lock, in call order, and either takes
 * full effect or rejects and changes nothing. Use `withLock` for several steps at once, or for a cursor.
 */
export class SyncLinked<T> extends GuardedIndexedList<T> {
  constructor(values?: Iterable<T>, options?: GuardedListOptions<T>) {
    super(new LinkedList(values, options), options);
  }

  /** Makes a list of the values of an iterable. */
  static from<T>(values: Iterable<T>, options?: GuardedListOptions<T>): SyncLinked<T> {
    return new this(values, options);
  }

  /** Makes a list of the values of a sync or async iterable. A guarded collection is read atomically. */
  static async fromAsync<T>(
    source: Iterable<T> | AsyncIterable<T>,
    options?: GuardedListOptions<T>,
  ): Promise<SyncLinked<T>> {
    return new this(await readSource(source), options);
  }

  /**
   * Makes a list from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(text: string, options?: GuardedListOptions<T>): SyncLinked<T> {
    return new this(parseArray<T>(text), options);
  }

  /** Replaces the contents with `values`, and detaches every handle. O(n + m). */
  replaceAll(values: Values<T>): Promise<void> {
    return withValues(this.guard, 'replaceAll', values, (list, read) => list.replaceAll(read));
  }

  /** Moves `steps` values from the back to the front, or the other way if it is negative. O(n). */
  rotate(steps: number): Promise<void> {
    return this.guard.run('rotate', (list) => list.rotate(steps));
  }

  /** Keeps only the first of each run of equal values, by default under this list's `equals`. O(n). */
  compact(equals?: Equality<T>): Promise<void> {
    return this.guard.run('compact', (list) => list.compact(equals));
  }

  /**
   * Replaces each value with what `change` gives for it. `change` may be async: the lock is held throughout,
   * and the values are replaced together at the end, or not at all if it throws. O(n).
   */
  async modify(
    change: (value: T, index: number) => T | PromiseLike<T>,
    options?: ModifyOptions,
  ): Promise<void> {
    checkFunction('change', change);
    const { reverse } = checkOptions(options);
    const { gate, value: list } = this.guard;
    await hold([this.guard], 'modify', undefined, async () => {
      const results = list.toArray();
      for (const [index, value] of list.entries({ reverse })) {
        const result = gate.exclusively(() => change(value, index), undefined);
        results[index] = isThenable(result) ? await result : result;
      }
      list.modify((_, index) => results[index]);
    });
  }

  /** As `sort`, by a key that is computed once a value. O(n log n). */
  sortBy<K>(key: (value: T) => K, compare?: Comparator<K>): Promise<void> {
    return this.guard.run('sortBy', (list) => list.sortBy(key, compare));
  }

  /** Tells whether no value comes after its successor, by default in the natural order. O(n). */
  isSorted(compare?: Comparator<T>): Promise<boolean> {
    return this.guard.run('isSorted', (list) => list.isSorted(compare));
  }

  /** Tells whether `other` has the same values equally often, in any order. O(n); O(n²) with a custom `equals`. */
  equalsUnordered(other: Values<T>): Promise<boolean> {
    return withValues(this.guard, 'equalsUnordered', other, (list, read) => list.equalsUnordered(read));
  }

  /** Compares with `other` value by value, a prefix coming first, and gives -1, 0 or 1. O(n + m). */
  compare(other: Values<T>, compare?: Comparator<T>): Promise<number> {
    return withValues(this.guard, 'compare', other, (list, read) => list.compare(read, compare));
  }
}
