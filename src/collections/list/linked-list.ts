import { checkInteger, checkOptions, readAll, wrongType, type SignalOptions } from '../../checks.js';
import type { ClosableIterator } from '../../interop.js';
import { checkedKey, type Comparator } from '../../order/compare.js';
import { isAscending } from '../../order/permutation.js';
import { watched, watchedMapper, watchedOrder, type Equality } from '../base/callbacks.js';
import { clampIndex, clampRange, findIndex, requireIndex } from '../base/indexes.js';
import { drainOf, type DrainOptions } from '../base/iterator.js';
import { readAsync } from '../base/read-async.js';
import { STORE, type NodeIterationOptions } from '../base/store.js';
import { parseArray } from '../base/text.js';
import { derive } from '../base/view.js';
import { BaseList } from './base-list.js';
import { Cursor, type CursorOptions } from './cursor.js';
import { DoublyChain } from './doubly-chain.js';
import type { DoublyNode } from './doubly-node.js';
import { bagOf, equalsOption, type ListOptions } from './matching.js';
import type { ListNode } from './node.js';

/** Says in which order `modify` visits the values. */
export interface ModifyOptions {
  /** Goes from back to front. */
  reverse?: boolean | undefined;
}

/**
 * A doubly linked list with node handles, for synchronous use. Every method either takes full effect or throws
 * and changes nothing. {@link SyncLinked} is the same list behind a lock.
 * @example
 * ```ts
 * const list = new LinkedList(['a', 'c']);
 * list.insertAfter(list.front()!, 'b');
 * console.log([...list]); // [ 'a', 'b', 'c' ]
 * ```
 */
export class LinkedList<T> extends BaseList<T, ListNode<T>, NodeIterationOptions<ListNode<T>>> {
  /** @internal */
  declare [STORE]: DoublyChain<T>;

  constructor(values: Iterable<T> = [], options?: ListOptions<T>) {
    super(new DoublyChain(equalsOption(options)).insertAll(readAll(values), undefined));
  }

  /** Makes a list of the values of an iterable. */
  static from<T>(values: Iterable<T>, options?: ListOptions<T>): LinkedList<T> {
    return new this(values, options);
  }

  /**
   * Makes a list of the values of a sync or async iterable.
   *
   * Cancel safety: an abort closes the source, and what was read from it is lost.
   */
  static async fromAsync<T>(
    source: Iterable<T> | AsyncIterable<T>,
    options?: ListOptions<T> & SignalOptions,
  ): Promise<LinkedList<T>> {
    equalsOption(options);
    return new this(await readAsync(source, options), options);
  }

  /**
   * Makes a list from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(text: string, options?: ListOptions<T>): LinkedList<T> {
    return new this(parseArray<T>(text), options);
  }

  // Ends

  /**
   * Removes and returns the last value; `undefined` if the list is empty. O(1).
   * @example
   * ```ts
   * console.log(new LinkedList([1, 2]).popBack()); // 2
   * ```
   */
  popBack(): T | undefined {
    return this[STORE].pop();
  }

  // Handles

  /**
   * Moves a node to the front; `false` if it is not in this list. O(1).
   * @example
   * ```ts
   * const recent = new LinkedList(['a']);
   * recent.moveToFront(recent.pushBack('b'));
   * console.log(recent.toArray()); // [ 'b', 'a' ]
   * ```
   */
  moveToFront(node: ListNode<T>): boolean {
    if (!this[STORE].has(node)) return false;
    this[STORE].move(node, undefined);
    return true;
  }

  /** Moves a node to the back; `false` if it is not in this list. O(1). */
  moveToBack(node: ListNode<T>): boolean {
    if (!this[STORE].has(node)) return false;
    this[STORE].move(node, this[STORE].tail);
    return true;
  }

  /** Moves a node to just before `mark`; `false` if either is not in this list. O(1). */
  moveBefore(node: ListNode<T>, mark: ListNode<T>): boolean {
    if (!this[STORE].has(node) || !this[STORE].has(mark)) return false;
    this[STORE].move(node, mark.prev);
    return true;
  }

  /** Moves a node to just after `mark`; `false` if either is not in this list. O(1). */
  moveAfter(node: ListNode<T>, mark: ListNode<T>): boolean {
    if (!this[STORE].has(node) || !this[STORE].has(mark)) return false;
    this[STORE].move(node, mark);
    return true;
  }

  /** Exchanges the positions of two nodes; `false` if either is not in this list. O(1). */
  swap(a: ListNode<T>, b: ListNode<T>): boolean {
    if (!this[STORE].has(a) || !this[STORE].has(b)) return false;
    this[STORE].swap(a, b);
    return true;
  }

  /**
   * Appends a node that is detached, or that is in the list `from` or in this one, and returns the same
   * handle. O(1).
   * @throws NodeNotInListError if the node is in any other list.
   */
  adopt(node: ListNode<T>, from?: LinkedList<T>): ListNode<T> {
    const store = this[STORE];
    return store.adopt(node as DoublyNode<T>, store.tail, from === undefined ? store : chainOf('from', from)); // It checks the kind.
  }

  /**
   * Inserts all of `values` before `mark`, in their order. O(m).
   * @throws NodeNotInListError if `mark` is not in this list.
   */
  insertAllBefore(mark: ListNode<T>, values: Iterable<T>): void {
    insertBeside(this[STORE], 'insertAllBefore()', mark, values, (node) => node.prev);
  }

  /**
   * Inserts all of `values` after `mark`, in their order. O(m).
   * @throws NodeNotInListError if `mark` is not in this list.
   */
  insertAllAfter(mark: ListNode<T>, values: Iterable<T>): void {
    insertBeside(this[STORE], 'insertAllAfter()', mark, values, (node) => node);
  }

  /**
   * Moves every node of `other` into this list, before `index` (clamped; by default at the back). The nodes keep their
   * handles and marks. Moving a list into itself does nothing. O(m), plus the walk to `index`.
   */
  moveAllFrom(other: LinkedList<T>, index: number = this.size): void {
    const store = this[STORE];
    const source = chainOf('other', other);
    let prev = store.nodeAt(clampIndex('index', index, store.size) - 1);
    if (source === store) return;
    for (let node = source.head; node !== undefined; node = source.head) {
      store.move(node, prev, source);
      prev = node;
    }
  }

  // Indexes: integers, of which a negative one counts from the back

  /** Returns the node at an index; `undefined` out of range. O(n). */
  nodeAt(index: number): ListNode<T> | undefined {
    const at = findIndex(index, this.size);
    return at === undefined ? undefined : this[STORE].nodeAt(at);
  }

  /**
   * Replaces the value at an index. O(n).
   * @throws RangeError out of range.
   */
  setAt(index: number, value: T): void {
    this[STORE].setValue(requireNode(this[STORE], index), value);
  }

  /** Inserts all of `values` before an index, which is clamped to the list. O(n + m). */
  insertAt(index: number, values: Iterable<T>): void {
    // Checked before reading too, so that a source is not used up in vain.
    clampIndex('index', index, this.size);
    this[STORE].insertAll(readAll(values), this[STORE].nodeAt(clampIndex('index', index, this.size) - 1));
  }

  /**
   * Removes and returns the value at an index. O(n).
   * @throws RangeError out of range.
   */
  removeAt(index: number): T {
    return this[STORE].unlink(requireNode(this[STORE], index));
  }

  /** Removes and returns the values from `start` up to, but not including, `end`. Both are clamped. O(n). */
  removeRange(start: number, end?: number): T[] {
    const store = this[STORE];
    return store
      .range(...clampRange(store.size, clampIndex('start', start, store.size), end))
      .map((node) => store.unlink(node));
  }

  /**
   * Exchanges the nodes at two indexes. O(n).
   * @throws RangeError out of range.
   */
  swapAt(a: number, b: number): void {
    this[STORE].swap(requireNode(this[STORE], a), requireNode(this[STORE], b));
  }

  /** Returns a new list of the values from `start` up to, but not including, `end`. Both are clamped. O(n). */
  slice(start?: number, end?: number): this {
    const values = this[STORE].range(...clampRange(this.size, start, end)).map((node) => node.value);
    return derive(this, this[STORE].empty().insertAll(values, undefined));
  }

  // Whole list

  /** As `sort`, by a key that is computed once for each value. O(n log n). */
  sortBy<K>(key: (value: T) => K, compare?: Comparator<K>): void {
    const keyOf = watchedMapper(this[STORE], 'key', checkedKey(key, compare));
    this[STORE].sortByKeys(this.toArray().map(keyOf), compare);
  }

  /** Replaces the contents with `values`, and detaches every handle. O(n + m). */
  replaceAll(values: Iterable<T>): void {
    const fresh = readAll(values);
    this.clear();
    this.pushBackAll(fresh);
  }

  /** Moves `steps` values from the back to the front, or the other way if it is negative. O(n). */
  rotate(steps: number): void {
    const { [STORE]: store, size } = this;
    const forward = ((checkInteger('steps', steps) % size) + size) % size;
    if (forward <= size / 2) {
      for (const node of store.range(size - forward, size).reverse()) store.move(node, undefined);
    } else if (size > 0) {
      for (const node of store.range(0, size - forward)) store.move(node, store.tail);
    }
  }

  /** Keeps only the first of each run of equal values, by default under this list's `equals`. O(n). */
  compact(equals?: Equality<T>): void {
    const same = this[STORE].equality(equals);
    const values = this.toArray();
    this[STORE].removeFlagged(values.map((value, index) => index > 0 && same(values[index - 1], value)));
  }

  /** Replaces each value with what `change` returns for it. If `change` throws, no value is replaced. O(n). */
  modify(change: (value: T, index: number) => T, options?: ModifyOptions): void {
    const compute = watched(this[STORE], 'change', change);
    const values = this.toArray();
    const last = values.length - 1;
    const { reverse } = checkOptions(options);
    for (let step = 0; step <= last; step++) {
      const index = reverse ? last - step : step;
      values[index] = compute(values[index], index);
    }
    this[STORE].nodes().forEach((node, index) => this[STORE].setValue(node, values[index]));
  }

  /** Returns whether no value comes after its successor, by default in the natural order. O(n). */
  isSorted(compare?: Comparator<T>): boolean {
    return isAscending(this.toArray(), watchedOrder(this[STORE], compare));
  }

  /** Returns whether `other` has the same values equally often, in any order. O(n); O(n²) with a custom `equals`. */
  equalsUnordered(other: Iterable<T>): boolean {
    const theirs = readAll(other);
    if (theirs.length !== this.size) return false;
    const own = bagOf(this.toArray(), this[STORE].equality());
    return theirs.findIndex((value) => !own.take(value)) < 0;
  }

  /** Compares with `other` value by value, a prefix coming first, and returns -1, 0 or 1. O(n + m). */
  compare(other: Iterable<T>, compare?: Comparator<T>): number {
    const theirs = readAll(other);
    const order = watchedOrder(this[STORE], compare);
    const own = this.toArray();
    for (let index = 0; index < own.length && index < theirs.length; index++) {
      const answer = order(own[index], theirs[index]);
      if (answer) return Math.sign(answer);
    }
    return Math.sign(own.length - theirs.length);
  }

  // Marks

  /**
   * Marks the node at an index. A mark follows its node until that is removed. Marks are not contents: they
   * leave `version` alone, so you can set them while iterating. O(n).
   * @throws RangeError out of range.
   */
  markAt(index: number): void {
    this[STORE].setMark(requireNode(this[STORE], index), true);
  }

  /**
   * Takes the mark off the node at an index. O(n).
   * @throws RangeError out of range.
   */
  unmarkAt(index: number): void {
    this[STORE].setMark(requireNode(this[STORE], index), false);
  }

  /**
   * Returns whether the node at an index is marked. O(n).
   * @throws RangeError out of range.
   */
  isMarkedAt(index: number): boolean {
    return this[STORE].isMarked(requireNode(this[STORE], index));
  }

  /** Marks every node that is in the list now. O(n). */
  markAll(): void {
    const store = this[STORE];
    for (let node = store.head; node !== undefined; node = node.next) store.setMark(node, true);
  }

  /** Takes off every mark. O(1). */
  unmarkAll(): void {
    this[STORE].unmarkAll();
  }

  /** Returns the values of the marked nodes, in list order. O(n). */
  marked(): T[] {
    const store = this[STORE];
    return store
      .nodes()
      .filter((node) => store.isMarked(node))
      .map((node) => node.value);
  }

  // Iteration

  /** Removes and yields values until the list is empty. Values added meanwhile are included. */
  drain(options?: DrainOptions): ClosableIterator<T> {
    const { reverse } = checkOptions(options);
    return drainOf(this, () => (reverse ? this.popBack() : this.popFront()));
  }

  /** Returns a cursor that can move both ways and edit as it goes, by default over the whole list. */
  cursor(options?: CursorOptions): Cursor<T> {
    return new Cursor(this, options);
  }
}

function requireNode<T>(chain: DoublyChain<T>, index: number): DoublyNode<T> {
  return chain.nodeAt(requireIndex(index, chain.size)) as DoublyNode<T>; // An index in range has a node.
}

function chainOf<T>(name: string, list: LinkedList<T>): DoublyChain<T> {
  if (list instanceof LinkedList) return list[STORE];
  throw wrongType(name, 'a doubly linked list (inside a lock, a view of one)', list);
}

function insertBeside<T>(
  chain: DoublyChain<T>,
  action: string,
  mark: ListNode<T>,
  values: Iterable<T>,
  prevOf: (mark: DoublyNode<T>) => DoublyNode<T> | undefined,
): void {
  // Checked before, so that a source is not used up in vain, and after, since reading it can run any code.
  const node = chain.require(action, mark);
  chain.insertAll(readAll(values), prevOf(chain.require(action, node)));
}
