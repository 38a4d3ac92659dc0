import type { ClosableIterator } from '../../interop.js';
import { Collection } from '../base/collection.js';
import { iterate } from '../base/iterator.js';
import { planOf, STORE, type IterationOptions } from '../base/store.js';
import type { Chain } from './chain.js';
import type { SinglyListNode } from './node.js';

/** A collection whose values can be reached through node handles of type `N`. */
export abstract class NodeCollection<
  T,
  N extends SinglyListNode<T>,
  O extends IterationOptions,
> extends Collection<T, O> {
  /** @internal */
  declare [STORE]: Chain<T, N>;

  /** Returns whether `node` is in this collection now. O(1). */
  owns(node: N): boolean {
    return this[STORE].has(node);
  }

  /**
   * Inserts a value after `mark`, and returns its node. O(1).
   * @throws NodeNotInListError if `mark` is not in this collection.
   * @example
   * ```ts
   * const list = new LinkedList(['c']);
   * list.insertAfter(list.pushFront('a'), 'b');
   * console.log(list.toArray()); // [ 'a', 'b', 'c' ]
   * ```
   */
  insertAfter(mark: N, value: T): N {
    const store = this[STORE];
    return store.insert(value, store.require('insertAfter()', mark));
  }

  /**
   * Inserts a value before `mark`, and returns its node. O(1) if doubly linked, else O(n).
   * @throws NodeNotInListError if `mark` is not in this collection.
   */
  insertBefore(mark: N, value: T): N {
    const store = this[STORE];
    return store.insert(value, store.prevOf(store.require('insertBefore()', mark)));
  }

  /**
   * Removes a node; `false` if it is not in this collection. O(1) if doubly linked, else O(n).
   * @example
   * ```ts
   * const list = new LinkedList<string>();
   * const node = list.pushBack('a');
   * console.log(list.remove(node), list.remove(node)); // true false
   * ```
   */
  remove(node: N): boolean {
    if (!this[STORE].has(node)) return false;
    this[STORE].remove(node);
    return true;
  }

  /** Removes the node after `mark` and returns it; `undefined` if there is none or `mark` is not here. O(1). */
  removeAfter(mark: N): N | undefined {
    const store = this[STORE];
    const node = store.has(mark) ? store.following(mark, false) : undefined;
    if (node !== undefined) store.unlink(node, mark);
    return node;
  }

  /**
   * Replaces a node's value. O(1).
   * @throws NodeNotInListError if `node` is not in this collection.
   */
  setValue(node: N, value: T): void {
    this[STORE].setValue(this[STORE].require('setValue()', node), value);
  }

  /** As `values`, but yields the node handles. */
  nodes(options?: O): ClosableIterator<N> {
    const plan = planOf(options);
    return iterate(this, plan, () => this[STORE].walkNodes(plan));
  }
}
