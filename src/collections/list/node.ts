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

/** A chain reaches the private fields of its nodes through static methods, such as this one. */
interface NodeClass {
  readonly prototype: object;
  ownerOf(node: object): Owner | undefined;
}

/** A node prints as its value alone: its links would drag in the whole list. */
class AnyNode {
  declare readonly ['constructor']: NodeClass;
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

brand(AnyNode);

/**
 * The node classes do not use `extends`, because that doubles the time of a push and a pop. Do not add a field to them:
 * a node takes 48 or 56 bytes, no more than in other libraries.
 */
export function makeNodeClass({ prototype }: NodeClass): void {
  Object.setPrototypeOf(prototype, AnyNode.prototype);
}

export function ownerOf(node: unknown): Owner | undefined {
  if (node instanceof AnyNode) return node.constructor.ownerOf(node);
  throw wrongType('node', 'a node handle, as pushBack() or findNode() returns', node);
}
