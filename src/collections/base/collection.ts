import { checkFunction } from '../../checks.js';
import { collect, iterate, withIndexes } from './iterator.js';
import { planOf, type IterationOptions, type Store } from './store.js';
import { INSPECT, inspectAs, listText, stretched, type InspectArguments } from './text.js';
import { isExpired } from './view.js';

/** What every plain collection offers. `O` is the set of iteration options that it supports. */
export abstract class Collection<T, O extends IterationOptions = IterationOptions> implements Iterable<T> {
  /** @internal */
  declare store: Store<T>;

  /** @internal */
  constructor(store: Store<T>) {
    // Not a #field, whose one accessor all subclasses would share and the engine could then not specialise.
    Object.defineProperty(this, 'store', { value: store, writable: true });
  }

  /** The number of values. O(1). */
  get size(): number {
    return this.store.size;
  }

  /** Whether it holds no value. */
  get isEmpty(): boolean {
    return this.store.size === 0;
  }

  /** A counter that grows with every operation that changed the collection, and with no other. */
  get version(): number {
    return this.store.version;
  }

  /** Removes every value, and detaches every node handle. O(n). */
  clear(): void {
    this.store.clear();
  }

  /**
   * Iterates over the values.
   * @throws ConcurrentModificationError at the next step after a change, unless `mode` says otherwise.
   */
  values(options?: O): IteratorObject<T, undefined> {
    const plan = planOf(options);
    return iterate(this, plan, () => this.store.walk(plan));
  }

  /** As `values`, with each value's index. In `'live'` mode the index counts steps and ignores changes. */
  entries(options?: O): IteratorObject<[index: number, value: T], undefined> {
    const plan = planOf(options);
    return iterate(this, plan, () => withIndexes(this.store.walk(plan), plan.reverse));
  }

  /** Iterates over the values, fail-fast. */
  [Symbol.iterator](): IteratorObject<T, undefined> {
    return this.values();
  }

  /** Calls `callback` for each of `entries(options)`. It does not await the results. */
  forEach(callback: (value: T, index: number) => void, options?: O): void {
    checkFunction('callback', callback);
    for (const [index, value] of this.entries(options)) callback(value, index);
  }

  /** Gives the values in a new array, in the order of iteration. O(n). */
  toArray(): T[] {
    return this.store.toArray();
  }

  /** Makes `JSON.stringify` write the values as an array. */
  toJSON(): T[] {
    return this.toArray();
  }

  /** Gives all the values as text, such as `[1, 2, 3]`. */
  toString(): string {
    return listText(this.store, this.toArray());
  }

  /** @internal */
  [INSPECT](...context: InspectArguments): string {
    return inspectCollection(this.constructor.name, this, context);
  }
}

export function inspectCollection(
  name: string,
  collection: Collection<unknown>,
  context: InspectArguments,
): string {
  if (isExpired(collection)) return `${name} <expired view>`;
  const { store } = collection;
  const shown = (limit: number): unknown[] => stretched(collect(store.walk(planOf({})), limit), store.size);
  return inspectAs(store, `${name}(${store.size})`, shown, context);
}
