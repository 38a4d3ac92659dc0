import { checkOptions, type SignalOptions } from '../../checks.js';
import type { ClosableIterator } from '../../interop.js';
import { checked, type OrderOptions } from '../../order/compare.js';
import { Collection } from '../base/collection.js';
import { drainOf, refuseReverse, type DrainOptions } from '../base/iterator.js';
import { readAsync } from '../base/read-async.js';
import { STORE, type FixedIterationOptions } from '../base/store.js';
import { parseArray } from '../base/text.js';
import { HeapStore } from './heap-store.js';

/**
 * A binary min-heap. Equal values come out in no particular order. Iterating, `toArray` and `toJSON` do not consume it,
 * and list the least value first, at the cost of a sort.
 * @example
 * ```ts
 * const heap = new Heap([2, 9, 4], { compare: reverseOrder() });
 * console.log(heap.pop(), heap.peek()); // 9 4
 * ```
 */
export class Heap<T> extends Collection<T, FixedIterationOptions> {
  /** @internal */
  declare [STORE]: HeapStore<T>;

  /** Builds the heap in O(n). */
  constructor(values: Iterable<T> = [], options?: OrderOptions<T>) {
    super(new HeapStore(values, checkOptions(options).compare));
  }

  /**
   * Makes a heap of the values of a sync or async iterable.
   *
   * Cancel safety: an abort closes the source, and what was read from it is lost.
   */
  static async fromAsync<T>(
    source: Iterable<T> | AsyncIterable<T>,
    options?: OrderOptions<T> & SignalOptions,
  ): Promise<Heap<T>> {
    checked(checkOptions(options).compare);
    return new this(await readAsync(source, options), options);
  }

  /**
   * Makes a heap from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(text: string, options?: OrderOptions<T>): Heap<T> {
    return new this(parseArray<T>(text), options);
  }

  /** Adds a value. If the comparator throws, the heap is unchanged. O(log n). */
  push(value: T): void {
    this[STORE].push(value);
  }

  /** Removes and returns the least value; `undefined` if the heap is empty. O(log n). */
  pop(): T | undefined {
    return this[STORE].pop();
  }

  /** Returns the least value; `undefined` if the heap is empty. O(1). */
  peek(): T | undefined {
    return this[STORE].items[0];
  }

  /** Pops and yields until the heap is empty. Values pushed meanwhile are included. */
  drain(): ClosableIterator<T>;
  drain(options?: DrainOptions): ClosableIterator<T> {
    refuseReverse(options);
    return drainOf(this, () => this.pop());
  }
}
