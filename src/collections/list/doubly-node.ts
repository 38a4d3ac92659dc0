import { makeNodeClass, type ListNode, type Owner } from './node.js';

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

makeNodeClass(DoublyNode);
