import { checkFunction, checkOptions, readAll, wrongType } from '../../checks.js';
import { CONTENTS, hide, INSPECT, type InspectArguments, type ClosableIterator } from '../../interop.js';
import { inspectCollection } from '../base/collection.js';
import { iterate } from '../base/iterator.js';
import { planOf, STORE, type IterationMode, type IterationOptions } from '../base/store.js';
import { isExpired, viewable } from '../base/view.js';
import { MapStore } from './map-store.js';

/**
 * The view of a {@link ConcurrentMap} inside `withLock`. It has the methods of a `Map`. As on a `Map`, an iterator follows
 * changes, unless it is given another `mode`.
 * @example
 * ```ts
 * const map = new ConcurrentMap([['a', 1]]);
 * console.log(await map.withLock((view) => view.set('b', 2).size)); // 2
 * ```
 */
export class MapView<K, V> implements Iterable<[K, V]> {
  /** @internal */
  declare [STORE]: MapStore<K, V>;

  /** @internal */
  constructor(entries: Iterable<readonly [K, V]>) {
    hide(this, STORE, new MapStore());
    for (const entry of readAll(entries)) {
      if (Object(entry) !== entry) throw wrongType('Each of entries', 'a [key, value] pair', entry);
      this.set(entry[0], entry[1]);
    }
  }

  /** The number of keys. */
  get size(): number {
    return this[STORE].size;
  }

  /** Returns the value of a key, or `undefined`. */
  get(key: K): V | undefined {
    return this[STORE].entryOf(key)?.value;
  }

  /** Returns whether the map has a key. */
  has(key: K): boolean {
    return this[STORE].entryOf(key) !== undefined;
  }

  /** Stores a value. An existing key keeps its place in the order. */
  set(key: K, value: V): this {
    this[STORE].set(key, value);
    return this;
  }

  /** Removes a key, and returns whether the map had it. */
  delete(key: K): boolean {
    return this[STORE].delete(key);
  }

  /** Removes every key. O(n). */
  clear(): void {
    this[STORE].clear();
  }

  /** Iterates over the keys, in insertion order. */
  keys(options?: IterationOptions): ClosableIterator<K> {
    return iterateMap(this, options, 'live', (key) => key);
  }

  /** Iterates over the values, in insertion order. */
  values(options?: IterationOptions): ClosableIterator<V> {
    return iterateMap(this, options, 'live', (_, value) => value);
  }

  /** Iterates over the pairs, in insertion order. */
  entries(options?: IterationOptions): ClosableIterator<[K, V]> {
    return iterateMap(this, options, 'live', (key, value) => [key, value]);
  }

  /** Iterates over the pairs. */
  [Symbol.iterator](): ClosableIterator<[K, V]> {
    return this.entries();
  }

  /** Calls `callback` for each pair. */
  forEach(callback: (value: V, key: K, map: this) => void, thisArg?: unknown): void {
    checkFunction('callback', callback);
    for (const [key, value] of this) callback.call(thisArg, value, key, this);
  }

  /** Makes `JSON.stringify` write an array of the pairs. */
  toJSON(): [K, V][] {
    return this[STORE].toArray();
  }

  /** @internal */
  [CONTENTS](): unknown {
    return isExpired(this) ? undefined : new Map(this.toJSON());
  }

  /** @internal */
  [INSPECT](...context: InspectArguments): string {
    return inspectCollection('MapView', this, context);
  }
}

viewable(MapView);

export function iterateMap<K, V, R>(
  map: MapView<K, V>,
  options: IterationOptions | undefined,
  defaultMode: IterationMode,
  pick: (key: K, value: V) => R,
): ClosableIterator<R> {
  const plan = planOf({ ...checkOptions(options), mode: options?.mode ?? defaultMode });
  return iterate(map, plan, () => map[STORE].walkAs(plan, pick));
}
