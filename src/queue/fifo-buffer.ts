import type { Predicate } from '../collections/base/callbacks.js';
import type { DoublyChain } from '../collections/list/doubly-chain.js';
import type { LinkedList } from '../collections/list/linked-list.js';
import type { QueueBuffer } from './queue-buffer.js';

export class FifoBuffer<T> implements QueueBuffer<T> {
  readonly takesAnyValue = true;
  readonly #list: LinkedList<T>;
  readonly #chain: DoublyChain<T>;
  /** By node, so that the list holds bare values and the count survives whatever a `withLock` does to it. */
  readonly #attempts = new WeakMap<object, number>();

  constructor(list: LinkedList<T>) {
    this.#list = list;
    this.#chain = list.store;
  }

  get size(): number {
    return this.#chain.size;
  }

  add(value: T, atFront: boolean): void {
    this.#chain.insert(value, atFront ? undefined : this.#chain.tail);
  }

  restore(value: T, attempts: number): void {
    this.#attempts.set(this.#chain.insert(value, undefined), attempts);
  }

  shift(): T {
    return this.#chain.shift() as T;
  }

  attemptsOfNext(): number {
    return this.#attempts.get(this.#chain.head as object) ?? 0;
  }

  removeWhere(predicate: Predicate<T>): T[] {
    return this.#list.removeWhere(predicate);
  }

  evict(): { value: T } | undefined {
    const [node] = this.#chain.search((each) => !this.#attempts.has(each));
    return node && { value: this.#chain.unlink(node) };
  }
}
