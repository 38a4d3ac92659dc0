import { checkFunction, type SignalOptions } from '../checks.js';
import { inspectCollection, type Collection } from '../collections/base/collection.js';
import type { IterationOptions } from '../collections/base/store.js';
import { views, type ReadView } from '../collections/base/view.js';
import { INSPECT, type InspectArguments, type ClosableAsyncIterator } from '../interop.js';
import { Guard, type LockOptions } from '../lock/guard.js';
import { GUARD, Lockable } from '../lock/lockable.js';
import { guardedIterator, SNAPSHOT } from './guarded-iterator.js';

/** What a bulk method reads: an iterable, read inside the call, or a guarded collection, read atomically. */
export type Values<T> = Iterable<T> | GuardedCollection<T, Collection<T>, IterationOptions>;

/**
 * What every guarded collection offers, over a plain collection of type `P`. Methods that return a promise run under
 * the lock, in call order, and never throw synchronously. They reject with {@link TimeoutError} when `lockTimeout` runs out
 * and with {@link ReentrantLockError} from inside a callback that holds the mutex, and have then changed nothing.
 */
export abstract class GuardedCollection<T, P extends Collection<T, O>, O extends IterationOptions>
  extends Lockable<P, ReadView<P>>
  implements AsyncIterable<T>
{
  /** @internal */
  constructor(plain: P, options: LockOptions | undefined) {
    super(new Guard<P>(plain, options, views));
  }

  /** The number of values. Does not wait, so it can show the middle of a `withLock`. */
  get size(): number {
    return this[GUARD].value.size;
  }

  /** Whether it holds no value. Does not wait. */
  get isEmpty(): boolean {
    return this[GUARD].value.isEmpty;
  }

  /** A counter that grows with every operation that changed the collection. Does not wait. */
  get version(): number {
    return this[GUARD].value.version;
  }

  /** Removes every value, and detaches every node handle. O(n). */
  clear(): Promise<void> {
    return this[GUARD].run('clear', (plain) => plain.clear());
  }

  /** Resolves with the values in a new array. O(n). */
  toArray(): Promise<T[]> {
    return this[GUARD].read('toArray', (plain) => plain.toArray());
  }

  /**
   * Iterates over the values. Each step takes the lock; the body of the loop runs with the lock free.
   *
   * Cancel safety: `signal` and `return()` end a waiting step at once.
   * @throws ConcurrentModificationError at the next step after a change, unless `mode` says otherwise.
   * @example
   * ```ts
   * const list = new SyncLinked([1, 2]);
   * for await (const n of list.values({ mode: 'snapshot' })) await list.pushBack(n * 10);
   * console.log(await list.toArray()); // [ 1, 2, 10, 20 ]
   * ```
   */
  values(options?: O & SignalOptions): ClosableAsyncIterator<T> {
    return guardedIterator(this[GUARD], this[GUARD].value.values(options), options);
  }

  /** As `values`, with each value's index. In `'live'` mode the index counts steps and ignores changes. */
  entries(options?: O & SignalOptions): ClosableAsyncIterator<[index: number, value: T]> {
    return guardedIterator(this[GUARD], this[GUARD].value.entries(options), options);
  }

  /** Iterates over the values, fail-fast. */
  [Symbol.asyncIterator](): ClosableAsyncIterator<T> {
    return this.values();
  }

  /** Calls and awaits `callback` for each of `entries(options)`, with the lock free. */
  async forEach(callback: (value: T, index: number) => unknown, options?: O & SignalOptions): Promise<void> {
    checkFunction('callback', callback);
    for await (const [index, value] of this.entries(options)) await callback(value, index);
  }

  /** Makes `JSON.stringify` write the values as an array. Does not wait. */
  toJSON(): T[] {
    return this[GUARD].value.toJSON();
  }

  /** Returns all the values as text, such as `[1, 2, 3]`. Does not wait. */
  override toString(): string {
    return this[GUARD].value.toString();
  }

  /** @internal */
  [SNAPSHOT](): T[] {
    return this[GUARD].value.toArray();
  }

  /** @internal */
  [INSPECT](...context: InspectArguments): string {
    return inspectCollection(this.constructor.name, this[GUARD].value, context);
  }
}
