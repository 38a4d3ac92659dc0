import { NodeNotInListError } from '../../errors.js';
import type { Comparator } from '../../order/compare.js';
import { isAscending, isDescending, permute, sortedPermutation } from '../../order/permutation.js';
import { sameValueZero, watchedOrder, watchedTest, type Equality } from '../base/callbacks.js';
import {
  checkAdoption,
  checkTransfer,
  type Journal,
  type Recordable,
  type Recorder,
} from '../base/journal.js';
import { PlacedWalk, Places, type Track } from '../base/places.js';
import { startIndex, type Plan, type Store, type Walk } from '../base/store.js';
import { ownerOf, type SinglyListNode } from './node.js';

/**
 * The links of a list. Subclasses supply the few operations that write links, and all else is built on those.
 * A `prev` of `undefined` stands for the position before the first node.
 */
export abstract class Chain<T, N extends SinglyListNode<T>> implements Store<T>, Track<N, T>, Recordable {
  head: N | undefined;
  tail: N | undefined;
  size = 0;
  version = 0;
  recorder: Recorder | undefined;
  /** Made by the first iterator. */
  protected places: Places<N> | undefined;

  constructor(readonly equals: Equality<T> | undefined) {}

  /** This getter makes the chain an `Owner` of its nodes. */
  get chain(): this {
    return this;
  }

  /** Returns an empty chain of the same kind and equality. */
  abstract empty(): Chain<T, N>;
  /** Links a new node after `prev`. */
  abstract insert(value: T, prev: N | undefined): N;
  /** Links a detached node after `prev`. */
  abstract link(node: N, prev: N | undefined): N;
  /** Detaches `node`, which follows `prev`, and returns its value. */
  abstract unlink(node: N, prev: N | undefined): T;
  abstract prevOf(node: N): N | undefined;
  abstract following(node: N | undefined, reverse: boolean): N | undefined;
  /** Writes a node's value and nothing else. */
  abstract assign(node: N, value: T): void;
  /** Writes the links of one node, and nothing else. */
  protected abstract wire(node: N, prev: N | undefined, next: N | undefined): void;
  protected abstract disown(node: N): void;
  /** Throws for anything but a node that this kind of chain can link. */
  protected abstract checkKind(node: unknown): void;

  forkPlaces(journal: Journal): void {
    const { places } = this;
    this.places = places?.fork(journal, () => {
      this.places = places;
    });
  }

  protected noteLink(node: N, prev: N | undefined): void {
    this.recorder?.note(() => this.unlink(node, prev));
  }

  /** Moves a node of `source`, which may be this chain, to after `prev`. */
  move(node: N, prev: N | undefined, source: Chain<T, N> = this): void {
    const before = source.prevOf(node);
    if (source !== this) checkTransfer(source.recorder, this.recorder);
    else if (prev === node || prev === before) return;
    source.unlink(node, before);
    this.link(node, prev);
  }

  /** Links a node that is detached, or that is in `from` or here, after `prev`. */
  adopt(node: N, prev: N | undefined, from: Chain<T, N> = this): N {
    this.checkKind(node);
    const source = [this, from].find((each) => each.has(node));
    if (source !== undefined) this.move(node, prev, source);
    else if (!node.isAttached) {
      checkAdoption(ownerOf(node), this.recorder);
      this.link(node, prev);
    } else {
      throw new NodeNotInListError(
        'adopt() needs a detached node or one of the list from, but this one belongs to another list. Pass ' +
          'that list as from, or remove the node from it first.',
      );
    }
    return node;
  }

  valueIn(node: N): T {
    return node.value;
  }

  has(node: unknown): node is N {
    return ownerOf(node)?.chain === this;
  }

  /**
   * Throws unless the node is in this chain. For operations that would lose a value if they merely returned `false`.
   */
  require(action: string, node: SinglyListNode<T>): N {
    if (this.has(node)) return node;
    const found = node.isAttached ? 'it belongs to another list' : 'it has been removed';
    throw new NodeNotInListError(
      `${action} needs a node of this list, but ${found}. Check owns(node) first, under the same lock.`,
    );
  }

  remove(node: N): T {
    return this.unlink(node, this.prevOf(node));
  }

  shift(): T | undefined {
    return this.head === undefined ? undefined : this.unlink(this.head, undefined);
  }

  insertAll(values: readonly T[], prev: N | undefined): this {
    for (let i = 0; i < values.length; i++) prev = this.insert(values[i], prev);
    return this;
  }

  setValue(node: N, value: T): void {
    if (Object.is(node.value, value)) return;
    if (this.recorder !== undefined) this.#noteValue(node, node.value);
    this.assign(node, value);
    this.version++;
  }

  /** Returns the node at an index, or `undefined` for -1 and for `size`. */
  nodeAt(index: number): N | undefined {
    if (index < 0) return undefined;
    if (index === this.size - 1) return this.tail;
    let node = this.head;
    for (let i = 0; i < index; i++) node = this.following(node, false);
    return node;
  }

  /** Returns the first node that passes the test, and its index; or -1. */
  search(test: (node: N, index: number) => boolean): [node: N | undefined, index: number] {
    let index = 0;
    for (let node = this.head; node !== undefined; node = this.following(node, false)) {
      if (test(node, index)) return [node, index];
      index++;
    }
    return [undefined, -1];
  }

  /** Removes the nodes whose flag is set, and returns their values. */
  removeFlagged(flags: readonly boolean[]): T[] {
    const removed: T[] = [];
    let prev: N | undefined;
    this.nodes().forEach((node, index) => {
      if (flags[index]) removed.push(this.unlink(node, prev));
      else prev = node;
    });
    return removed;
  }

  /** Relinks the nodes in the order that `arrange` returns. Iterators keep their index. */
  #rearrange(arrange: (nodes: readonly N[]) => N[]): void {
    const before = this.nodes();
    const after = arrange(before);
    if (after.every((node, index) => node === before[index])) return;
    this.recorder?.note(() => this.#rearrange(() => before));
    let indexes: Map<N, number> | undefined;
    this.places?.remap((node) => {
      indexes ??= new Map(before.map((each, index) => [each, index]));
      return after[indexes.get(node) as number]; // A place stands only on a node of this chain.
    });
    for (let i = 0, prev; i < after.length; prev = after[i++])
      this.wire(after[i], prev, i + 1 < after.length ? after[i + 1] : undefined);
    this.head = after[0];
    this.tail = after[after.length - 1];
    this.version++;
  }

  /** Relinks the nodes in the stable order of `keys`, which has one key for each node. */
  sortByKeys<K>(keys: readonly K[], compare: Comparator<K> | undefined): void {
    const order = watchedOrder(this, compare);
    if (isAscending(keys, order)) return;
    if (isDescending(keys, order)) return this.reverse();
    const permutation = sortedPermutation(keys, order);
    this.#rearrange((nodes) => permute(nodes, permutation));
  }

  reverse(): void {
    if (this.recorder !== undefined || this.places !== undefined || this.size < 2)
      return this.#rearrange((nodes) => nodes.slice().reverse());
    // With no rollback or iterator to update, one pass and no array will do, which is much faster.
    let node = this.head;
    let before;
    while (node !== undefined) {
      const after: typeof node | undefined = this.following(node, false);
      this.wire(node, after, before);
      before = node;
      node = after;
    }
    [this.head, this.tail] = [this.tail, this.head];
    this.version++;
  }

  clear(): void {
    if (this.size === 0) return;
    // One by one, so that the recorder sees each removal.
    if (this.recorder !== undefined) while (this.size > 0) this.shift();
    for (let node = this.head, next; node !== undefined; node = next) {
      next = this.following(node, false);
      this.disown(node);
    }
    this.places?.remap(() => undefined);
    this.head = undefined;
    this.tail = undefined;
    this.size = 0;
    this.version++;
  }

  /** The equality to use for one call: the one given, or the list's own. */
  equality(equals = this.equals): Equality<T> {
    return equals === undefined ? sameValueZero : watchedTest(this, 'equals', equals);
  }

  nodes(): N[] {
    const nodes = new Array<N>(this.size);
    for (let node = this.head, i = 0; node !== undefined; node = this.following(node, false))
      nodes[i++] = node;
    return nodes;
  }

  toArray(): T[] {
    const values = new Array<T>(this.size);
    for (let node = this.head, i = 0; node !== undefined; node = this.following(node, false))
      values[i++] = node.value;
    return values;
  }

  walk(plan: Plan): Walk<T> {
    return this.#walkOver(this, plan);
  }

  walkNodes(plan: Plan): Walk<N> {
    return this.#walkOver({ following: this.following.bind(this), valueIn: (node) => node }, plan);
  }

  #noteValue(node: N, value: T): void {
    this.recorder?.note(() => this.setValue(node, value));
  }

  #walkOver<R>(track: Track<N, R>, plan: Plan): Walk<R> {
    this.places ??= new Places();
    const places = this.places;
    if (plan.from === undefined) {
      const index = startIndex(plan, this.size);
      return new PlacedWalk(track, places, plan.reverse, this.nodeAt(index), () => index);
    }
    const from = this.require('The option from', plan.from as N); // `require` refuses anything else.
    return new PlacedWalk(track, places, plan.reverse, from, () => this.search((node) => node === from)[1]);
  }
}
