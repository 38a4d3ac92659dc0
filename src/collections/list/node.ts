import { wrongType } from '../../checks.js';
import { brand, INSPECT, jsonOf, type InspectArguments } from '../../interop.js';
import { inspectAs, textOf } from '../base/text.js';

/** A read-only handle on one value of a singly linked list or a stack. Only the list's methods can change it. */
export interface SinglyListNode<T> {
  /** The value. A removed node keeps its own value, and refers to no other. */
  readonly value: T;
  /** The next node; `undefined` at the back and once removed. */
  readonly next: SinglyListNode<T> | undefined;
  /** Whether it is in a list now. */
  readonly isAttached: boolean;
}

/** A read-only handle on one value of a doubly linked list. Only the list's methods can change it. */
export interface ListNode<T> extends SinglyListNode<T> {
  /** The next node; `undefined` at the back and once removed. */
  readonly next: ListNode<T> | undefined;
  /** The previous node; `undefined` at the front and once removed. */
  readonly prev: ListNode<T> | undefined;
}

/**
 * What a node's owner field can hold. Besides the chain itself, that may be a token of the chain that marks the node,
 * or the journal that may put a removed node back. A weak collection would slow down tenfold past two million nodes.
 */
export interface Owner {
  /** The chain that the node is in, if any. */
  readonly chain?: object | undefined;
}

// The two node classes share no base class, because that doubles the time of a push and a pop. Do not add a field: a
// node takes 48 or 56 bytes, no more than in other libraries. The chains reach the private fields through the static
// methods.

export class SinglyNode<T> implements SinglyListNode<T> {
  #value: T;
  #next: SinglyNode<T> | undefined;
  #owner: Owner | undefined;

  constructor(value: T) {
    this.#value = value;
  }

  get value(): T {
    return this.#value;
  }

  get next(): SinglyNode<T> | undefined {
    return this.#next;
  }

  get isAttached(): boolean {
    return this.#owner?.chain !== undefined;
  }

  static ownerOf(node: SinglyNode<unknown>): Owner | undefined {
    return node.#owner;
  }

  static setValue<T>(node: SinglyNode<T>, value: T): void {
    node.#value = value;
  }

  static setNext<T>(node: SinglyNode<T>, next: SinglyNode<T> | undefined): void {
    node.#next = next;
  }

  static wire<T>(node: SinglyNode<T>, owner?: Owner, next?: SinglyNode<T>): void {
    node.#owner = owner;
    node.#next = next;
  }
}

export class DoublyNode<T> implements ListNode<T> {
  #value: T;
  #prev: DoublyNode<T> | undefined;
  #next: DoublyNode<T> | undefined;
  #owner: Owner | undefined;

  constructor(value: T) {
    this.#value = value;
  }

  get value(): T {
    return this.#value;
  }

  get prev(): DoublyNode<T> | undefined {
    return this.#prev;
  }

  get next(): DoublyNode<T> | undefined {
    return this.#next;
  }

  get isAttached(): boolean {
    return this.#owner?.chain !== undefined;
  }

  static ownerOf(node: DoublyNode<unknown>): Owner | undefined {
    return node.#owner;
  }

  static setValue<T>(node: DoublyNode<T>, value: T): void {
    node.#value = value;
  }

  static setPrev<T>(node: DoublyNode<T>, prev: DoublyNode<T> | undefined): void {
    node.#prev = prev;
  }

  static setNext<T>(node: DoublyNode<T>, next: DoublyNode<T> | undefined): void {
    node.#next = next;
  }

  static wire<T>(node: DoublyNode<T>, owner?: Owner, prev?: DoublyNode<T>, next?: DoublyNode<T>): void {
    node.#owner = owner;
    node.#prev = prev;
    node.#next = next;
  }
}

/** A node prints as its value alone: its links would drag in the whole list. */
class NodeText {
  declare readonly value: unknown;

  toJSON(): unknown {
    return jsonOf(this.value);
  }

  toString(): string {
    return textOf(this.value);
  }

  [INSPECT](...context: InspectArguments): string {
    return inspectAs(this, 'ListNode', () => ({ value: this.value }), context);
  }
}

brand(NodeText);
Object.setPrototypeOf(SinglyNode.prototype, NodeText.prototype);
Object.setPrototypeOf(DoublyNode.prototype, NodeText.prototype);

export function ownerOf(node: unknown): Owner | undefined {
  if (node instanceof DoublyNode) return DoublyNode.ownerOf(node);
  if (node instanceof SinglyNode) return SinglyNode.ownerOf(node);
  throw wrongType('node', 'a node handle, as pushBack() or findNode() returns', node);
}
