import { DoublyChain } from '../collections/list/doubly-chain.js';
import type { DoublyNode } from '../collections/list/node.js';
import { Stamp } from '../interop.js';
import type { QueueBuffer, Tag, Tagged } from './queue-buffer.js';

/**
 * Saves `evict` from skipping the same nacked values again and again. All nodes up to `last` have been nacked, except
 * those in `fresh`, which were put at the front later.
 */
interface Passed<T> {
  last: DoublyNode<T>;
  readonly fresh: DoublyChain<DoublyNode<T>>;
}

/** Keeps a tag on its node, so that the list holds bare values and the tag survives whatever a view does to it. */
class NodeTag extends Stamp {
  /** The buffer that the tag is valid in. A view can move nodes between queues. */
  #buffer: object | undefined;
  #tag: Tag | undefined;

  static get(node: object, buffer: object): Tag | undefined {
    return #buffer in node && node.#buffer === buffer ? node.#tag : undefined;
  }

  static set(node: object, buffer: object, tag: Tag): void {
    const tagged = #buffer in node ? node : new NodeTag(node);
    tagged.#buffer = buffer;
    tagged.#tag = tag;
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

  add(value: T, atFront: boolean, tag: Tag | undefined): void {
    const node = this.#chain.insert(value, atFront ? undefined : this.#chain.tail);
    if (tag !== undefined) NodeTag.set(node, this, tag);
    if (atFront && tag?.attempts === undefined) this.#passed?.fresh.insert(node, undefined);
  }

  restore(value: T, atFront: boolean, tag: Tag | undefined): void {
    this.add(value, atFront, tag);
  }

  shift(): T {
    if (this.#passed !== undefined) this.#leaving(this.#chain.head);
    return this.#chain.shift() as T; // The caller has seen that there is a value.
  }

  pop(): Tagged<T> {
    return this.#remove(this.#chain.tail as DoublyNode<T>); // As in `shift`.
  }

  tagOfNext(): Tag | undefined {
    return NodeTag.get(this.#chain.head as object, this); // As in `shift`.
  }

  toArray(): T[] {
    return this.#chain.toArray();
  }

  removeFlagged(flags: readonly boolean[]): void {
    this.viewClosed();
    this.#chain.removeFlagged(flags);
  }

  retagAll(retag: (value: T, tag: Tag | undefined) => Tag): void {
    for (let node = this.#chain.head; node !== undefined; node = node.next)
      NodeTag.set(node, this, retag(node.value, NodeTag.get(node, this)));
  }

  evict(): Tagged<T> | undefined {
    const passed = this.#passed;
    let node = passed?.fresh.head?.value ?? (passed === undefined ? this.#chain.head : passed.last.next);
    for (; node !== undefined && NodeTag.get(node, this)?.attempts !== undefined; node = node.next) {
      (this.#passed ??= { last: node, fresh: new DoublyChain(undefined) }).last = node;
    }
    return node && this.#remove(node);
  }

  viewClosed(): void {
    this.#passed = undefined;
  }

  #remove(node: DoublyNode<T>): Tagged<T> {
    this.#leaving(node);
    return { value: this.#chain.unlink(node), tag: NodeTag.get(node, this) };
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
