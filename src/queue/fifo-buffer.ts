import { DoublyChain } from '../collections/list/doubly-chain.js';
import type { DoublyNode } from '../collections/list/doubly-node.js';
import { Stamp } from '../interop.js';
import { DEFAULT_INFO, type Entry, type QueueBuffer, type ValueInfo } from './queue-buffer.js';

/**
 * Saves `evict` from skipping the same nacked values again and again. All nodes up to `last` have been nacked, except
 * those in `fresh`, which were put at the front later.
 */
interface Passed<T> {
  last: DoublyNode<T>;
  readonly fresh: DoublyChain<DoublyNode<T>>;
}

/** Keeps the info of a value on its node, so that the list holds bare values and the info survives whatever a view does to it. */
class NodeInfo extends Stamp {
  /** The buffer that the info is valid in. A view can move nodes between queues. */
  #buffer: object | undefined;
  #info = DEFAULT_INFO;

  static get(node: object, buffer: object): ValueInfo {
    return #buffer in node && node.#buffer === buffer ? node.#info : DEFAULT_INFO;
  }

  static set(node: object, buffer: object, info: ValueInfo): void {
    const stamped = #buffer in node ? node : new NodeInfo(node);
    stamped.#buffer = buffer;
    stamped.#info = info;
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

  add(value: T, atFront: boolean, info: ValueInfo): void {
    const node = this.#chain.insert(value, atFront ? undefined : this.#chain.tail);
    if (info !== DEFAULT_INFO) NodeInfo.set(node, this, info);
    if (atFront && info.attempts === undefined) this.#passed?.fresh.insert(node, undefined);
  }

  restore(value: T, atFront: boolean, info: ValueInfo): void {
    this.add(value, atFront, info);
  }

  shift(): T {
    if (this.#passed !== undefined) this.#leaving(this.#chain.head);
    return this.#chain.shift() as T; // The caller has seen that there is a value.
  }

  pop(): Entry<T> {
    return this.#remove(this.#chain.tail as DoublyNode<T>); // As in `shift`.
  }

  infoOfNext(): ValueInfo {
    return NodeInfo.get(this.#chain.head as object, this); // As in `shift`.
  }

  toArray(): T[] {
    return this.#chain.toArray();
  }

  removeFlagged(flags: readonly boolean[]): void {
    this.#chain.removeFlagged(flags);
  }

  replaceInfos(replace: (value: T, info: ValueInfo) => ValueInfo): void {
    for (let node = this.#chain.head; node !== undefined; node = node.next)
      NodeInfo.set(node, this, replace(node.value, NodeInfo.get(node, this)));
  }

  evict(): Entry<T> | undefined {
    const passed = this.#passed;
    let node = passed?.fresh.head?.value ?? (passed === undefined ? this.#chain.head : passed.last.next);
    for (; node !== undefined && NodeInfo.get(node, this).attempts !== undefined; node = node.next) {
      this.#passed ??= { last: node, fresh: new DoublyChain(undefined) };
      this.#passed.last = node;
    }
    return node && this.#remove(node);
  }

  rearranged(): void {
    this.#passed = undefined;
  }

  #remove(node: DoublyNode<T>): Entry<T> {
    this.#leaving(node);
    return { value: this.#chain.unlink(node), info: NodeInfo.get(node, this) };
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
