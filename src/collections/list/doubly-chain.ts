import { Chain } from './chain.js';
import { DoublyNode } from './node.js';

type MaybeNode<T> = DoublyNode<T> | undefined;

export class DoublyChain<T> extends Chain<T, DoublyNode<T>> {
  /** The marked nodes; kept beside the nodes, so that a list without marks pays nothing for them. */
  marks: Set<DoublyNode<T>> | undefined = undefined;

  empty(): DoublyChain<T> {
    return new DoublyChain(this.equals);
  }

  insert(value: T, prev: MaybeNode<T>): DoublyNode<T> {
    return this.link(new DoublyNode(value), prev);
  }

  link(node: DoublyNode<T>, prev: MaybeNode<T>): DoublyNode<T> {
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
    this.places?.leave(node, prev, next);
    this.marks?.delete(node);
    if (prev === undefined) this.head = next;
    else DoublyNode.setNext(prev, next);
    if (next === undefined) this.tail = prev;
    else DoublyNode.setPrev(next, prev);
    this.disown(node);
    this.size--;
    this.version++;
    return node.value;
  }

  /** Moves a node of `source`, which may be this chain, to after `prev`. Its mark comes along. */
  move(node: DoublyNode<T>, prev: MaybeNode<T>, source: DoublyChain<T> = this): void {
    if (source === this && (prev === node || prev === node.prev)) return;
    const marked = source.marks?.has(node);
    source.unlink(node);
    this.link(node, prev);
    if (marked) this.mark(node);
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

  mark(node: DoublyNode<T>): void {
    (this.marks ??= new Set()).add(node);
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

  /** Gives the nodes of a half-open range that lies within the chain. */
  range(start: number, end: number): DoublyNode<T>[] {
    const nodes: DoublyNode<T>[] = [];
    for (let node = this.nodeAt(start); node !== undefined && nodes.length < end - start; node = node.next) {
      nodes.push(node);
    }
    return nodes;
  }

  override clear(): void {
    super.clear();
    this.marks = undefined;
  }

  protected wireAll(nodes: readonly DoublyNode<T>[]): void {
    for (let i = 0, prev; i < nodes.length; prev = nodes[i++]) {
      DoublyNode.setPrev(nodes[i], prev);
      DoublyNode.setNext(nodes[i], i + 1 < nodes.length ? nodes[i + 1] : undefined);
    }
  }

  protected disown(node: DoublyNode<T>): void {
    DoublyNode.wire(node, undefined, undefined, undefined);
  }
}
