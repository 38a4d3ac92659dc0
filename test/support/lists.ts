import { ConcurrentSinglyLinkedList, LinkedList, SinglyLinkedList, SyncLinked } from '../../src';

export const lists = [
  { name: 'LinkedList', List: LinkedList, doubly: true },
  { name: 'SinglyLinkedList', List: SinglyLinkedList, doubly: false },
  { name: 'SyncLinked', List: SyncLinked, doubly: true },
  { name: 'ConcurrentSinglyLinkedList', List: ConcurrentSinglyLinkedList, doubly: false },
];

/** Turns a throw and a rejection alike into a rejection. */
export const attempt = async (call) => call();
