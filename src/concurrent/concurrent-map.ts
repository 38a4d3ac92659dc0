import {
  checkFlag,
  checkFunction,
  readAll,
  refuseOptions,
  wrongType,
  type SignalOptions,
} from '../checks.js';
import { inspectCollection } from '../collections/base/collection.js';
import { STORE, type IterationOptions } from '../collections/base/store.js';
import { listText, pairText, parseArray } from '../collections/base/text.js';
import { views, type ReadView } from '../collections/base/view.js';
import { iterateMap, MapView } from '../collections/map/map-view.js';
import { hide, INSPECT, type InspectArguments, type ClosableAsyncIterator } from '../interop.js';
import { checkLockOptions, Guard, type LockOptions } from '../lock/guard.js';
import { hold } from '../lock/hold.js';
import { KeyAcquisition, KeyLocks, type KeyLock } from '../lock/key-locks.js';
import { GUARD, Lockable } from '../lock/lockable.js';
import { nextSerial } from '../lock/ticket.js';
import { isAbortOf } from '../signals.js';
import type { WaitOptions } from '../wait/wait-options.js';
import type { Waiter } from '../wait/waiter.js';
import { guardedIterator, SNAPSHOT } from './guarded-iterator.js';
import { KeyScope, type KeyEntry } from './key-entry.js';

const KEYS = '[[keys]]';

/** The options of `withKey` and `withKeys`. */
export interface KeyOptions extends WaitOptions {
  /**
   * Discards the callback's changes if it throws.
   *
   * It does not undo a change inside a value.
   */
  rollback?: boolean | undefined;
}

/** The options of `getOrInsertComputed`. */
export interface ComputeOptions extends WaitOptions {
  /**
   * If a load that this call waited for has failed, rejects with that error instead of loading again.
   *
   * The error is not shared if the load failed because the `signal` of its own caller aborted.
   */
  shareFailure?: boolean | undefined;
}

/**
 * A `Map` behind a mutex, with a lock for each key: a call waits while its key is held, and other keys go on.
 * `withLock` and `withReadLock` wait for all keys. Calling the map from one of its own callbacks is re-entry.
 *
 * Cancel safety: a call that is cancelled while it waits has changed nothing, and has not run its callback.
 * @example
 * ```ts
 * const ages = new ConcurrentMap([['cat', 3]]);
 * await ages.set('dog', 5);
 * console.log(await ages.get('cat'), ages.size); // 3 2
 * ```
 */
export class ConcurrentMap<K, V>
  extends Lockable<MapView<K, V>, ReadView<MapView<K, V>>>
  implements AsyncIterable<[K, V]>
{
  /** @internal */
  declare readonly [KEYS]: KeyLocks<K>;

  constructor(entries: Iterable<readonly [K, V]> = [], options?: LockOptions) {
    checkLockOptions(options);
    const keys = new KeyLocks<K>();
    super(new Guard<MapView<K, V>>(new MapView(entries), options, views, keys.reading));
    hide(this, KEYS, keys);
  }

  /**
   * Makes a map from the text of a JSON array of pairs.
   * @throws TypeError if the JSON is not such an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<K = unknown, V = unknown>(text: string, options?: LockOptions): ConcurrentMap<K, V> {
    return new this(parseArray<[K, V]>(text), options);
  }

  /** The number of keys. Does not wait. */
  get size(): number {
    return this[GUARD].value.size;
  }

  /** Whether it has no key. Does not wait. */
  get isEmpty(): boolean {
    return this.size === 0;
  }

  /** A counter that grows with every operation that changed the map. Does not wait. */
  get version(): number {
    return this[GUARD].value[STORE].version;
  }

  // These four run no callback. On a quiet gate no key is held, so they go straight to the map.

  /** Resolves with the value of a key, or `undefined`. O(1). */
  get(key: K, options?: WaitOptions): Promise<Awaited<V> | undefined> {
    const { gate, value: map } = this[GUARD];
    if (gate.isQuiet && options === undefined) return Promise.resolve(map.get(key));
    return runOnKey(this, 'get', key, options, 'reading', readValue, undefined);
  }

  /** Resolves with whether the map has a key. O(1). */
  has(key: K, options?: WaitOptions): Promise<boolean> {
    const { gate, value: map } = this[GUARD];
    if (gate.isQuiet && options === undefined) return Promise.resolve(map.has(key));
    return runOnKey(this, 'has', key, options, 'reading', hasKey, undefined);
  }

  /** Stores a value. An existing key keeps its place in the order. O(1). */
  set(key: K, value: V, options?: WaitOptions): Promise<void> {
    const { gate, value: map } = this[GUARD];
    if (gate.isQuiet && options === undefined) return Promise.resolve(writeValue(map, key, value));
    return runOnKey(this, 'set', key, options, 'writing', writeValue, value);
  }

  /** Removes a key, and resolves with whether the map had it. O(1). */
  delete(key: K, options?: WaitOptions): Promise<boolean> {
    const { gate, value: map } = this[GUARD];
    if (gate.isQuiet && options === undefined) return Promise.resolve(map.delete(key));
    return runOnKey(this, 'delete', key, options, 'writing', deleteKey, undefined);
  }

  /**
   * Locks a key while `change` runs, stores the awaited result, and resolves with it. If `change` throws, nothing
   * changes.
   * @example
   * ```ts
   * const visits = new ConcurrentMap<string, number>();
   * const count = () => visits.update('/', async (before = 0) => before + 1);
   * console.log(await Promise.all([count(), count()])); // [ 1, 2 ]
   * ```
   */
  async update(
    key: K,
    change: (value: V | undefined) => V | PromiseLike<V>,
    options?: WaitOptions,
  ): Promise<Awaited<V>> {
    checkFunction('change', change);
    return await holdKeys(this, 'update', [key], options, (entry: KeyEntry<K, V>) =>
      store(entry, change(entry.value)),
    );
  }

  /**
   * Resolves with the value of a key. If the key has none, `compute` runs, and its awaited result is stored. Callers
   * that arrive together share one `compute`. If it throws, its caller rejects, and the next caller runs its own
   * `compute` unless it passed `shareFailure`. `compute` must not call this map.
   * @example
   * ```ts
   * const cache = new ConcurrentMap<string, number>();
   * let loads = 0;
   * const get = () => cache.getOrInsertComputed('a', async () => ++loads);
   * console.log(await Promise.all([get(), get()])); // [ 1, 1 ]
   * ```
   */
  async getOrInsertComputed(
    key: K,
    compute: (key: K) => V | PromiseLike<V>,
    options?: ComputeOptions,
  ): Promise<Awaited<V>> {
    checkFunction('compute', compute);
    const since = checkFlag('shareFailure', options?.shareFailure) ? nextSerial() : Infinity;
    const { gate, value: map } = this[GUARD];
    // A key that has a value needs no lock, so `get` will do. Nothing can run between this test and that call.
    const isHit = map.has(key) && gate.admits(this[KEYS].reading) && this[KEYS].lockOf(key) === undefined;
    return await (isHit
      ? (this.get(key, options) as Promise<V>)
      : holdKeys(this, 'getOrInsertComputed', [key], options, (entry: KeyEntry<K, V>) =>
          entry.exists ? (entry.value as V) : load(this[KEYS], entry, compute, since, options?.signal),
        ));
  }

  /**
   * Locks a key, present or not, until `callback` settles, and resolves with its result. Changes made through the entry
   * become visible when the callback ends. If it throws they are kept, unless `rollback` is set.
   * @example
   * ```ts
   * const owners = new ConcurrentMap<string, string>();
   * await owners.withKey('12A', async (seat) => {
   *   if (!seat.exists) seat.set('first');
   * });
   * console.log(await owners.get('12A')); // first
   * ```
   */
  withKey<R>(key: K, callback: (entry: KeyEntry<K, V>) => R, options?: KeyOptions): Promise<Awaited<R>> {
    try {
      checkFunction('callback', callback);
      return holdKeys(this, 'withKey', [key], options, callback);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * As `withKey`, with an entry for each of several keys. Calls that name them in other orders cannot deadlock.
   * @example
   * ```ts
   * const balances = new ConcurrentMap(Object.entries({ buyer: 100, shop: 0 }));
   * await balances.withKeys(['buyer', 'shop'], ([from, to]) => {
   *   from.set(from.value! - 30);
   *   to.set(to.value! + 30);
   * });
   * console.log(await balances.get('shop')); // 30
   * ```
   */
  withKeys<R, const L extends readonly K[]>(
    keys: L,
    callback: (entries: { -readonly [I in keyof L]: KeyEntry<K, V> }) => R,
    options?: KeyOptions,
  ): Promise<Awaited<R>>;
  /** As above, for any iterable of keys. */
  withKeys<R>(
    keys: Iterable<K>,
    callback: (entries: KeyEntry<K, V>[]) => R,
    options?: KeyOptions,
  ): Promise<Awaited<R>>;
  async withKeys<R>(
    keys: Iterable<K>,
    callback: (entries: KeyEntry<K, V>[]) => R,
    options?: KeyOptions,
  ): Promise<Awaited<R>> {
    if (typeof keys === 'string') throw wrongType('keys', 'a list of keys (withKey takes one)', keys);
    checkFunction('callback', callback);
    return await holdKeys(this, 'withKeys', readAll(keys).slice(), options, callback);
  }

  /** Removes every key, once none is held. O(n). */
  clear(): Promise<void> {
    return this[GUARD].run('clear', (map) => map.clear());
  }

  /** Resolves with the pairs in a new array. It does not wait for keys. O(n). */
  toArray(): Promise<[K, V][]> {
    return this[GUARD].read('toArray', (map) => map.toJSON());
  }

  /** As `entries`, over the keys. */
  keys(options?: IterationOptions & SignalOptions): ClosableAsyncIterator<K> {
    return iteratorOver(this, options, (key) => key);
  }

  /** As `entries`, over the values. */
  values(options?: IterationOptions & SignalOptions): ClosableAsyncIterator<V> {
    return iteratorOver(this, options, (_, value) => value);
  }

  /**
   * Iterates over the pairs, in insertion order. It does not wait for keys.
   *
   * Cancel safety: `signal` and `return()` end a waiting step at once.
   * @throws ConcurrentModificationError at the next step after a change, unless `mode` says otherwise.
   */
  entries(options?: IterationOptions & SignalOptions): ClosableAsyncIterator<[K, V]> {
    return iteratorOver(this, options, (key, value) => [key, value]);
  }

  /** Iterates over the pairs, fail-fast. */
  [Symbol.asyncIterator](): ClosableAsyncIterator<[K, V]> {
    return this.entries();
  }

  /** Makes `JSON.stringify` write an array of the pairs. Does not wait. */
  toJSON(): [K, V][] {
    return this[GUARD].value.toJSON();
  }

  /** Returns the pairs as text, such as `[a => 1, b => 2]`. Does not wait. */
  override toString(): string {
    return listText(this, this.toJSON(), pairText);
  }

  /** @internal */
  [SNAPSHOT](): [K, V][] {
    return this[GUARD].value.toJSON();
  }

  /** @internal */
  [INSPECT](...context: InspectArguments): string {
    return inspectCollection(this.constructor.name, this[GUARD].value, context);
  }
}

// These are not closures inside the methods, because the fast paths would then allocate.
const readValue = <K, V>(map: MapView<K, V>, key: K): V | undefined => map.get(key);
const hasKey = <K, V>(map: MapView<K, V>, key: K): boolean => map.has(key);
const writeValue = <K, V>(map: MapView<K, V>, key: K, value: V): void => {
  map.set(key, value);
};
const deleteKey = <K, V>(map: MapView<K, V>, key: K): boolean => map.delete(key);

async function store<V>(entry: KeyEntry<unknown, V>, result: V | PromiseLike<V>): Promise<V> {
  const value = await result;
  entry.set(value);
  return value;
}

/** Computes and stores the value of a held key, unless a load of it has failed after the serial `since`. */
async function load<K, V>(
  keys: KeyLocks<K>,
  entry: KeyEntry<K, V>,
  compute: (key: K) => V | PromiseLike<V>,
  since: number,
  signal: AbortSignal | undefined,
): Promise<V> {
  const lock = keys.lockOf(entry.key) as KeyLock; // The key is held.
  if (lock.failedLoad !== undefined && lock.failedLoad.serial > since) throw lock.failedLoad.error;
  try {
    return await store(entry, compute(entry.key));
  } catch (error) {
    // The abort of this caller says nothing about the load of the next.
    if (!isAbortOf(signal, error)) lock.failedLoad = { error, serial: nextSerial() };
    throw error;
  }
}

/** Runs an operation that has no callback, once the gate admits it and its key is not held. */
function runOnKey<K, V, A, R>(
  { [GUARD]: guard, [KEYS]: keys }: ConcurrentMap<K, V>,
  action: string,
  key: K,
  options: WaitOptions | undefined,
  access: 'reading' | 'writing',
  operation: (map: MapView<K, V>, key: K, argument: A) => R,
  argument: A,
): Promise<Awaited<R>> {
  const step = (waiter: Waiter<Awaited<R>>): void => {
    // `resolve` unwraps a promise.
    const finish = (): void => waiter.resolve(operation(guard.value, key, argument) as Awaited<R>);
    const lock = keys.lockOf(key);
    if (lock === undefined) return finish();
    keys.wait(lock, waiter, finish);
    waiter.startLockTimer(action, guard.lockTimeout);
  };
  return guard.wait(action, options, undefined, step, keys[access]);
}

function holdKeys<K, V, A, R>(
  { [GUARD]: guard, [KEYS]: locks }: ConcurrentMap<K, V>,
  action: string,
  keys: readonly K[],
  options: KeyOptions | undefined,
  body: (given: A) => R,
): Promise<Awaited<R>> {
  if (options !== undefined) refuseOptions(action, options, 'when');
  const scope = new KeyScope<K, V, A>(
    guard.value,
    keys,
    action === 'withKeys' ? 'array' : 'one',
    checkFlag('rollback', options?.rollback),
  );
  return hold(
    new KeyAcquisition(action, guard, options, locks, keys.length > 1 ? [...new Set(keys)] : keys),
    body,
    scope,
  );
}

function iteratorOver<K, V, R>(
  { [GUARD]: guard }: ConcurrentMap<K, V>,
  options: (IterationOptions & SignalOptions) | undefined,
  pick: (key: K, value: V) => R,
): ClosableAsyncIterator<R> {
  return guardedIterator(guard, iterateMap(guard.value, options, 'fail-fast', pick), options);
}
