import { checkOptions, readAll } from '../checks.js';
import type { Comparator, OrderOptions } from '../order/compare.js';
import { permute, sortedPermutation } from '../order/permutation.js';
import { checkOrderable, watchedOrder } from './base/callbacks.js';
import { Collection } from './base/collection.js';
import { drainOf, type DrainOptions } from './base/iterator.js';
import { readAsync } from './base/read-async.js';
import {
  refuseLive,
  walkByIndex,
  type FixedIterationOptions,
  type Plan,
  type Store,
  type Walk,
} from './base/store.js';
import { parseArray } from './base/text.js';

/** Each operation makes all its comparisons before it moves a value, so a throwing comparator changes nothing. */
class HeapStore<T> implements Store<T> {
  version = 0;
  readonly items: T[];
  readonly #order: Comparator<T>;

  constructor(values: readonly T[], compare: Comparator<T> | undefined) {
    this.#order = watchedOrder(this, compare);
    const items = (this.items = Array.from(values));
    if (items.length === 1) checkOrderable(this.#order, items[0]);
    for (let root = (items.length >> 1) - 1; root >= 0; root--) this.#sink(items[root], root, items.length);
  }

  get size(): number {
    return this.items.length;
  }

  push(value: T): void {
    const { items } = this;
    const order = this.#order;
    let at = items.length;
    if (at === 0) checkOrderable(order, value);
    let to = at;
    while (to > 0 && order(value, items[(to - 1) >> 1]) < 0) to = (to - 1) >> 1;
    items.push(value);
    for (; at > to; at = (at - 1) >> 1) items[at] = items[(at - 1) >> 1];
    items[to] = value;
    this.version++;
  }

  pop(): T | undefined {
    const { items } = this;
    if (items.length === 0) return undefined;
    const least = items[0];
    this.#sink(items[items.length - 1], 0, items.length - 1);
    items.pop();
    this.version++;
    return least;
  }

  /**
   * Puts `value` in the place of `root`, within the first `size` items. It follows the lesser children to a
   * leaf and climbs back, which takes about half the comparisons of testing `value` at each level.
   */
  #sink(value: T, root: number, size: number): void {
    const { items } = this;
    const order = this.#order;
    let at = root;
    for (let child = 2 * at + 1; child < size; child = 2 * at + 1) {
      at = child + 1 < size ? child + Number(order(items[child + 1], items[child]) < 0) : child;
    }
    while (at > root && order(value, items[at]) < 0) at = (at - 1) >> 1;
    for (; at > root; at = (at - 1) >> 1) {
      const displaced = items[at];
      items[at] = value;
      value = displaced;
    }
    items[root] = value;
  }

  clear(): void {
    if (this.items.length > 0) this.version++;
    this.items.length = 0;
  }

  toArray(): T[] {
    return permute(this.items, sortedPermutation(this.items, this.#order));
  }

  walk(plan: Plan): Walk<T> {
    refuseLive(plan, 'A Heap');
    const order = sortedPermutation(this.items, this.#order);
    return walkByIndex(plan, this.size, (index) => this.items[order?.[index] ?? index]);
  }
}

/**
 * A binary min-heap. Equal values come out in no set order. Iterating, `toArray` and `toJSON` do not consume
 * it, and give the least value first, at the cost of a sort.
 */
export class Heap<T> extends Collection<T, FixedIterationOptions> {
  /** @internal */
  declare store: HeapStore<T>;

  /** Builds the heap in O(n). */
  constructor(values: Iterable<T> = [], options?: OrderOptions<T>) {
    super(new HeapStore(readAll(values), checkOptions(options).compare));
  }

  /** Makes a heap of the values of a sync or async iterable. */
  static async fromAsync<T>(
    source: Iterable<T> | AsyncIterable<T>,
    options?: OrderOptions<T>,
  ): Promise<Heap<T>> {
    return new this(await readAsync(source), options);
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
    this.store.push(value);
  }

  /** Removes and gives the least value; `undefined` if the heap is empty. O(log n). */
  pop(): T | undefined {
    return this.store.pop();
  }

  /** Gives the least value; `undefined` if the heap is empty. O(1). */
  peek(): T | undefined {
    return this.store.items[0];
  }

  /** Pops and yields until the heap is empty. Values pushed meanwhile are included. */
  drain(): IteratorObject<T, undefined>;
  drain(options?: DrainOptions): IteratorObject<T, undefined> {
    return drainOf(this, options, () => this.pop());
  }
}
