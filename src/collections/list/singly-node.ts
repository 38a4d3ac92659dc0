import { makeNodeClass, type Owner, type SinglyListNode } from './node.js';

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

makeNodeClass(SinglyNode);
