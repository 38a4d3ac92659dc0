import { readAll } from '../checks.js';
import { Cursor, type CursorOptions } from './cursor.js';
import type { DoublyChain } from './doubly-chain.js';
import { clampIndex, clampRange, findIndex, requireIndex } from './indexes.js';
import type { DoublyNode, ListNode } from './node.js';
import { TwoWayList } from './two-way-list.js';
import { derive } from './view.js';

/**
 * The methods of `LinkedList` that work by position. An index must be an integer, and a negative one counts
 * from the back. Each walks from the nearer end, in O(n).
 */
export abstract class IndexedList<T> extends TwoWayList<T> {
  /** Gives the node at an index; `undefined` out of range. O(n). */
  nodeAt(index: number): ListNode<T> | undefined {
    const at = findIndex(index, this.size);
    return at === undefined ? undefined : this.store.nodeAt(at);
  }

  /**
   * Replaces the value at an index. O(n).
   * @throws RangeError out of range.
   */
  setAt(index: number, value: T): void {
    this.store.setValue(requireNode(this.store, index), value);
  }

  /** Inserts all of `values` before an index, which is clamped to the list. O(n + m). */
  insertAt(index: number, values: Iterable<T>): void {
    // Checked before reading too, so that a source is not used up in vain.
    clampIndex('index', index, this.size);
    this.store.insertAll(readAll(values), this.store.nodeAt(clampIndex('index', index, this.size) - 1));
  }

  /**
   * Removes and gives the value at an index. O(n).
   * @throws RangeError out of range.
   */
  removeAt(index: number): T {
    return this.store.unlink(requireNode(this.store, index));
  }

  /** Removes and gives the values from `start` up to, but not including, `end`. Both are clamped. O(n). */
  removeRange(start: number, end?: number): T[] {
    const { store } = this;
    return store
      .range(...clampRange(store.size, clampIndex('start', start, store.size), end))
      .map((node) => store.unlink(node));
  }

  /**
   * Exchanges the nodes at two indexes. O(n).
   * @throws RangeError out of range.
   */
  swapAt(a: number, b: number): void {
    this.store.swap(requireNode(this.store, a), requireNode(this.store, b));
  }

  /** Gives a new list of the values from `start` up to, but not including, `end`. Both are clamped. O(n). */
  slice(start?: number, end?: number): this {
    const values = this.store.range(...clampRange(this.size, start, end)).map((node) => node.value);
    return derive(this, this.store.empty().insertAll(values, undefined));
  }

  /**
   * Marks the node at an index. A mark follows its node until that is removed. Marks are not contents: they
   * leave `version` alone, so you can set them while iterating. O(n).
   * @throws RangeError out of range.
   */
  markAt(index: number): void {
    this.store.mark(requireNode(this.store, index));
  }

  /**
   * Takes the mark off the node at an index. O(n).
   * @throws RangeError out of range.
   */
  unmarkAt(index: number): void {
    const node = requireNode(this.store, index);
    this.store.marks?.delete(node);
  }

  /**
   * Tells whether the node at an index is marked. O(n).
   * @throws RangeError out of range.
   */
  isMarkedAt(index: number): boolean {
    const node = requireNode(this.store, index);
    return this.store.marks?.has(node) ?? false;
  }

  /** Marks every node that is in the list now. O(n). */
  markAll(): void {
    this.store.marks = new Set(this.store.nodes());
  }

  /** Takes off every mark. O(1). */
  unmarkAll(): void {
    this.store.marks = undefined;
  }

  /** Gives the values of the marked nodes, in list order. O(n). */
  marked(): T[] {
    const { marks } = this.store;
    const nodes = marks === undefined ? [] : this.store.nodes().filter((node) => marks.has(node));
    return nodes.map((node) => node.value);
  }

  /** Gives a cursor that can move both ways and edit as it goes, by default over the whole list. */
  cursor(options?: CursorOptions): Cursor<T> {
    return new Cursor(this, options);
  }
}

function requireNode<T>(chain: DoublyChain<T>, index: number): DoublyNode<T> {
  return chain.nodeAt(requireIndex(index, chain.size)) as DoublyNode<T>; // An index in range has a node.
}
