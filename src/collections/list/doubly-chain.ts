import { wrongType } from '../../checks.js';
import { Chain } from './chain.js';
import { DoublyNode } from './doubly-node.js';
import type { Owner } from './node.js';

type MaybeNode<T> = DoublyNode<T> | undefined;

export class DoublyChain<T> extends Chain<T, DoublyNode<T>> {
  /** The owner of the marked nodes. Dropping this token unmarks them all. */
  #mark: Owner | undefined;

  empty(): DoublyChain<T> {
    return new DoublyChain(this.equals);
  }

  insert(value: T, prev: MaybeNode<T>): DoublyNode<T> {
    return this.link(new DoublyNode(value), prev);
  }

  link(node: DoublyNode<T>, prev: MaybeNode<T>): DoublyNode<T> {
    if (this.recorder !== undefined) this.noteLink(node, prev);
    const next = prev === undefined ? this.head : prev.next;
    DoublyNode.wire(node, this, prev, next);
    if (prev === undefined) this.head = node;
    else DoublyNode.setNext(prev, node);
    if (next === undefined) this.tail = node;
    else DoublyNode.setPrev(next, node);
    this.size++;
    this.version++;
    return node;
  }

  unlink(node: DoublyNode<T>): T {
    const { prev, next } = node;
    if (this.recorder !== undefined) this.#noteUnlink(node, prev);
    this.places?.leave(node, prev, next);
    if (prev === undefined) this.head = next;
    else DoublyNode.setNext(prev, next);
    if (next === undefined) this.tail = prev;
    else DoublyNode.setPrev(next, prev);
    this.disown(node);
    this.size--;
    this.version++;
    return node.value;
  }

  /** Undoing a removal restores the node's mark too. */
  #noteUnlink(node: DoublyNode<T>, prev: MaybeNode<T>): void {
    const owner = DoublyNode.ownerOf(node);
    this.recorder?.note(() => setOwner(this.link(node, prev), owner));
  }

  /** The node keeps its mark. */
  override move(node: DoublyNode<T>, prev: MaybeNode<T>, source: DoublyChain<T> = this): void {
    const marked = source.isMarked(node);
    super.move(node, prev, source);
    if (marked) this.setMark(node, true);
  }

  swap(a: DoublyNode<T>, b: DoublyNode<T>): void {
    if (a.prev === b) return this.move(b, a);
    const beforeA = a.prev;
    this.move(a, b);
    if (a !== b) this.move(b, beforeA);
  }

  pop(): T | undefined {
    return this.tail === undefined ? undefined : this.unlink(this.tail);
  }

  isMarked(node: DoublyNode<T>): boolean {
    return this.#mark !== undefined && DoublyNode.ownerOf(node) === this.#mark;
  }

  setMark(node: DoublyNode<T>, marked: boolean): void {
    if (this.isMarked(node) === marked) return;
    const owner = DoublyNode.ownerOf(node);
    if (marked && this.#mark === undefined) this.#setToken({ chain: this });
    this.recorder?.note(() => setOwner(node, owner));
    setOwner(node, marked ? this.#mark : this);
  }

  unmarkAll(): void {
    this.#setToken(undefined);
  }

  #setToken(mark: Owner | undefined): void {
    const before = this.#mark;
    this.recorder?.note(() => {
      this.#mark = before;
    });
    this.#mark = mark;
  }

  prevOf(node: DoublyNode<T>): MaybeNode<T> {
    return node.prev;
  }

  following(node: MaybeNode<T>, reverse: boolean): MaybeNode<T> {
    if (node === undefined) return reverse ? this.tail : this.head;
    return reverse ? node.prev : node.next;
  }

  assign(node: DoublyNode<T>, value: T): void {
    DoublyNode.setValue(node, value);
  }

  override nodeAt(index: number): MaybeNode<T> {
    if (index < this.size / 2) return super.nodeAt(index);
    let node: MaybeNode<T>;
    for (let i = this.size; i > index; i--) node = this.following(node, true);
    return node;
  }

  /** Returns the nodes of a half-open range that lies within the chain. */
  range(start: number, end: number): DoublyNode<T>[] {
    const nodes: DoublyNode<T>[] = [];
    for (let node = this.nodeAt(start); node !== undefined && nodes.length < end - start; node = node.next) {
      nodes.push(node);
    }
    return nodes;
  }

  override clear(): void {
    super.clear();
    this.unmarkAll();
  }

  protected wire(node: DoublyNode<T>, prev: MaybeNode<T>, next: MaybeNode<T>): void {
    DoublyNode.setPrev(node, prev);
    DoublyNode.setNext(node, next);
  }

  protected checkKind(node: unknown): void {
    if (!(node instanceof DoublyNode)) throw wrongType('node', 'a node of a doubly linked list', node);
  }

  protected disown(node: DoublyNode<T>): void {
    DoublyNode.wire(node, this.recorder, undefined, undefined);
  }
}

function setOwner<T>(node: DoublyNode<T>, owner: Owner | undefined): void {
  DoublyNode.wire(node, owner, node.prev, node.next);
}
