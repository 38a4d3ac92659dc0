import { readAll } from '../../checks.js';
import type { Comparator } from '../../order/compare.js';
import { sortedByKeys, sortedPermutation } from '../../order/permutation.js';
import { checkOrderable, watchedOrder } from '../base/callbacks.js';
import { refuseLive, walkByIndex, type Plan, type Store, type Walk } from '../base/store.js';
import { heapify, heapPop, heapPush } from './binary-heap.js';

export class HeapStore<T> implements Store<T> {
  version = 0;
  readonly items: T[];
  readonly #order: Comparator<T>;

  constructor(values: Iterable<T>, compare: Comparator<T> | undefined) {
    this.#order = watchedOrder(this, compare);
    const items = Array.from(readAll(values));
    this.items = items;
    if (items.length === 1) checkOrderable(this.#order, items[0]);
    heapify(items, this.#order);
  }

  get size(): number {
    return this.items.length;
  }

  push(value: T): void {
    if (this.items.length === 0) checkOrderable(this.#order, value);
    heapPush(this.items, this.#order, value);
    this.version++;
  }

  pop(): T | undefined {
    if (this.items.length === 0) return undefined;
    const least = heapPop(this.items, this.#order);
    this.version++;
    return least;
  }

  clear(): void {
    if (this.items.length > 0) this.version++;
    this.items.length = 0;
  }

  toArray(): T[] {
    return sortedByKeys(this.items, this.items, this.#order);
  }

  walk(plan: Plan): Walk<T> {
    refuseLive(plan, 'A Heap');
    const order = sortedPermutation(this.items, this.#order);
    return walkByIndex(plan, this.size, (index) => this.items[order[index]]);
  }
}
