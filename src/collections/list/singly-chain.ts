import { wrongType } from '../../checks.js';
import { refuseReverse } from '../base/iterator.js';
import type { Plan, Walk } from '../base/store.js';
import { Chain } from './chain.js';
import { SinglyNode } from './singly-node.js';

type MaybeNode<T> = SinglyNode<T> | undefined;

export class SinglyChain<T> extends Chain<T, SinglyNode<T>> {
  empty(): SinglyChain<T> {
    return new SinglyChain(this.equals);
  }

  insert(value: T, prev: MaybeNode<T>): SinglyNode<T> {
    return this.link(new SinglyNode(value), prev);
  }

  link(node: SinglyNode<T>, prev: MaybeNode<T>): SinglyNode<T> {
    if (this.recorder !== undefined) this.noteLink(node, prev);
    const next = prev === undefined ? this.head : prev.next;
    SinglyNode.wire(node, this, next);
    if (prev === undefined) this.head = node;
    else SinglyNode.setNext(prev, node);
    if (next === undefined) this.tail = node;
    this.size++;
    this.version++;
    return node;
  }

  unlink(node: SinglyNode<T>, prev: MaybeNode<T>): T {
    if (this.recorder !== undefined) this.#noteUnlink(node, prev);
    const { next } = node;
    this.places?.leave(node, prev, next);
    if (prev === undefined) this.head = next;
    else SinglyNode.setNext(prev, next);
    if (next === undefined) this.tail = prev;
    this.disown(node);
    this.size--;
    this.version++;
    return node.value;
  }

  #noteUnlink(node: SinglyNode<T>, prev: MaybeNode<T>): void {
    this.recorder?.note(() => this.link(node, prev));
  }

  prevOf(node: SinglyNode<T>): MaybeNode<T> {
    return node === this.head ? undefined : this.search((each) => each.next === node)[0];
  }

  following(node: MaybeNode<T>): MaybeNode<T> {
    return node === undefined ? this.head : node.next;
  }

  assign(node: SinglyNode<T>, value: T): void {
    SinglyNode.setValue(node, value);
  }

  override walk(plan: Plan): Walk<T> {
    refuseReverse(plan);
    return super.walk(plan);
  }

  override walkNodes(plan: Plan): Walk<SinglyNode<T>> {
    refuseReverse(plan);
    return super.walkNodes(plan);
  }

  protected wire(node: SinglyNode<T>, _prev: unknown, next: SinglyNode<T> | undefined): void {
    SinglyNode.setNext(node, next);
  }

  protected checkKind(node: unknown): void {
    if (!(node instanceof SinglyNode))
      throw wrongType('node', 'a node of a singly linked list or a stack', node);
  }

  protected disown(node: SinglyNode<T>): void {
    SinglyNode.wire(node, this.recorder, undefined);
  }
}
