import { DoublyChain } from '../collections/list/doubly-chain.js';
import { DoublyNode } from '../collections/list/node.js';
import type { QueueBuffer } from './queue-buffer.js';

/**
 * What `evict` has found out, so that it does not pass the same nacked values again and again: all nodes up to
 * `last` are nacked, but for those in `fresh`, which were put at the front since, in their order.
 */
interface Passed<T> {
  last: DoublyNode<T>;
  readonly fresh: DoublyChain<DoublyNode<T>>;
}

/**
 * The node of a value that has been leased before. The count is kept in the node, so that the list holds bare values
 * and the count survives whatever a `withLock` does to the list.
 */
class RetriedNode<T> extends DoublyNode<T> {
  readonly #buffer: object;
  readonly #attempts: number;

  constructor(value: T, buffer: object, attempts: number) {
    super(value);
    this.#buffer = buffer;
    this.#attempts = attempts;
  }

  /** Returns `undefined` unless the node was leased from `buffer`. A view can move nodes between queues. */
  static attemptsOf(node: object, buffer: object): number | undefined {
    return #buffer in node && node.#buffer === buffer ? node.#attempts : undefined;
  }
}

export class FifoBuffer<T> implements QueueBuffer<T> {
  readonly takesAnyValue = true;
  readonly #chain: DoublyChain<T>;
  #passed: Passed<T> | undefined;

  constructor(chain: DoublyChain<T>) {
    this.#chain = chain;
  }

  get size(): number {
    return this.#chain.size;
  }

  check(): void {}

  add(value: T, atFront: boolean): void {
    const node = this.#chain.insert(value, atFront ? undefined : this.#chain.tail);
    if (atFront) this.#passed?.fresh.insert(node, undefined);
  }

  restore(value: T, attempts: number | undefined, atFront: boolean): void {
    if (attempts === undefined) return this.add(value, atFront);
    this.#chain.link(new RetriedNode(value, this, attempts), atFront ? undefined : this.#chain.tail);
  }

  shift(): T {
    if (this.#passed !== undefined) this.#leaving(this.#chain.head);
    return this.#chain.shift() as T; // The caller has seen that there is a value.
  }

  /** Removes the last value; there must be one. */
  pop(): T {
    this.#leaving(this.#chain.tail);
    return this.#chain.pop() as T;
  }

  attemptsOfNext(): number | undefined {
    return RetriedNode.attemptsOf(this.#chain.head as object, this); // As in `shift`.
  }

  toArray(): T[] {
    return this.#chain.toArray();
  }

  removeFlagged(flags: readonly boolean[]): void {
    this.reconsider();
    this.#chain.removeFlagged(flags);
  }

  evict(): { value: T } | undefined {
    const passed = this.#passed;
    let node = passed?.fresh.head?.value ?? (passed === undefined ? this.#chain.head : passed.last.next);
    for (; node !== undefined && RetriedNode.attemptsOf(node, this) !== undefined; node = node.next) {
      (this.#passed ??= { last: node, fresh: new DoublyChain(undefined) }).last = node;
    }
    if (node === undefined) return undefined;
    this.#leaving(node);
    return { value: this.#chain.unlink(node) };
  }

  reconsider(): void {
    this.#passed = undefined;
  }

  #leaving(node: DoublyNode<T> | undefined): void {
    const passed = this.#passed;
    if (passed === undefined) return;
    if (node === passed.fresh.head?.value) passed.fresh.shift();
    else if (node === passed.fresh.tail?.value) passed.fresh.pop();
    if (node !== passed.last) return;
    if (node.prev === undefined) this.#passed = undefined;
    else passed.last = node.prev;
  }
}
