// A binary min-heap in an array. Each operation makes all its comparisons before it moves a value, so a throwing
// comparator changes nothing.

import { readAll } from '../../checks.js';
import type { Comparator } from '../../order/compare.js';
import { sortedByKeys, sortedPermutation } from '../../order/permutation.js';
import { checkOrderable, watchedOrder } from '../base/callbacks.js';
import { refuseLive, walkByIndex, type Plan, type Store, type Walk } from '../base/store.js';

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

function heapify<T>(items: T[], order: Comparator<T>): void {
  for (let root = (items.length >> 1) - 1; root >= 0; root--)
    sink(items, order, items[root], root, items.length);
}

function heapPush<T>(items: T[], order: Comparator<T>, value: T): void {
  let at = items.length;
  let to = at;
  while (to > 0 && order(value, items[(to - 1) >> 1]) < 0) to = (to - 1) >> 1;
  items.push(value);
  for (; at > to; at = (at - 1) >> 1) items[at] = items[(at - 1) >> 1];
  items[to] = value;
}

/** Removes and returns the least item. There must be one. */
function heapPop<T>(items: T[], order: Comparator<T>): T {
  const least = items[0];
  sink(items, order, items[items.length - 1], 0, items.length - 1);
  items.pop();
  return least;
}

/**
 * Puts `value` in the place of `root`, within the first `size` items. It follows the lesser children to a
 * leaf and climbs back, which takes about half the comparisons of testing `value` at each level.
 */
function sink<T>(items: T[], order: Comparator<T>, value: T, root: number, size: number): void {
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
