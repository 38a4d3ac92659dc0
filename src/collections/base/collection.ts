import { checkFunction } from '../../checks.js';
import {
  CONTENTS,
  hide,
  INSPECT,
  showContents,
  type InspectArguments,
  type ClosableIterator,
} from '../../interop.js';
import { collect, iterate, withIndexes } from './iterator.js';
import { planOf, STORE, type IterationOptions, type Store } from './store.js';
import { inspectAs, listText, stretched } from './text.js';
import { isExpired, viewable } from './view.js';

/** What every plain collection offers. `O` is the set of iteration options that it supports. */
export abstract class Collection<T, O extends IterationOptions = IterationOptions> implements Iterable<T> {
  /** @internal */
  declare [STORE]: Store<T>;

  /** @internal */
  constructor(store: Store<T>) {
    hide(this, STORE, store);
    showContents(this);
  }

  /** The number of values. O(1). */
  get size(): number {
    return this[STORE].size;
  }

  /** Whether it holds no value. */
  get isEmpty(): boolean {
    return this[STORE].size === 0;
  }

  /** A counter that grows with every operation that changed the collection, and with no other. */
  get version(): number {
    return this[STORE].version;
  }

  /** Removes every value, and detaches every node handle. O(n). */
  clear(): void {
    this[STORE].clear();
  }

  /**
   * Iterates over the values.
   * @throws ConcurrentModificationError at the next step after a change, unless `mode` says otherwise.
   * @example
   * ```ts
   * console.log([...new LinkedList([1, 2, 3]).values({ reverse: true, count: 2 })]); // [ 3, 2 ]
   * ```
   */
  values(options?: O): ClosableIterator<T> {
    const plan = planOf(options);
    return iterate(this, plan, () => this[STORE].walk(plan));
  }

  /** As `values`, with each value's index. In `'live'` mode the index counts steps and ignores changes. */
  entries(options?: O): ClosableIterator<[index: number, value: T]> {
    const plan = planOf(options);
    return iterate(this, plan, () => withIndexes(this[STORE].walk(plan), plan.reverse));
  }

  /** Iterates over the values, fail-fast. */
  [Symbol.iterator](): ClosableIterator<T> {
    return this.values();
  }

  /** Calls `callback` for each of `entries(options)`. It does not await the results. */
  forEach(callback: (value: T, index: number) => void, options?: O): void {
    checkFunction('callback', callback);
    for (const [index, value] of this.entries(options)) callback(value, index);
  }

  /** Returns the values in a new array, in the order of iteration. O(n). */
  toArray(): T[] {
    return this[STORE].toArray();
  }

  /** Makes `JSON.stringify` write the values as an array. */
  toJSON(): T[] {
    return this.toArray();
  }

  /** Returns all the values as text, such as `[1, 2, 3]`. */
  toString(): string {
    return listText(this[STORE], this.toArray());
  }

  /** @internal */
  [CONTENTS](): unknown {
    return isExpired(this) ? undefined : this[STORE].toArray();
  }

  /** @internal */
  [INSPECT](...context: InspectArguments): string {
    return inspectCollection(this.constructor.name, this, context);
  }
}

viewable(Collection);

export function inspectCollection(
  name: string,
  collection: { readonly [STORE]: Store<unknown> },
  context: InspectArguments,
): string {
  if (isExpired(collection)) return `${name} <expired view>`;
  const store = collection[STORE];
  const shown = (limit: number): unknown =>
    store.summary?.() ?? stretched(collect(store.walk(planOf({})), limit), store.size);
  return inspectAs(store, `${name}(${store.size})`, shown, context);
}
