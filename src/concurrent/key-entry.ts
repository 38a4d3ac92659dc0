import type { MapView } from '../collections/map/map-view.js';
import { LockExpiredError } from '../errors.js';
import { brand } from '../interop.js';
import type { Scope, Shape } from '../lock/hold.js';

/** One held key of a `ConcurrentMap`. It throws `LockExpiredError` once the callback that got it has settled. */
export interface KeyEntry<K, V> {
  /** The key. */
  readonly key: K;
  /** Its value, with the changes made through this entry; `undefined` if it has none. */
  readonly value: V | undefined;
  /** Whether it has a value. */
  readonly exists: boolean;
  /** Sets the key's value. */
  set(value: V): void;
  /** Removes the key, and returns whether it had a value. */
  delete(): boolean;
}

/**
 * Passes a callback the entries of its keys: in an array, or for one key the entry itself. Their changes reach the map
 * only when the callback ends, so that others see them all at once.
 */
export class KeyScope<K, V, A> implements Scope<A> {
  /** The number of keys that have been added, which decides their order in the map. */
  insertions = 0;
  #changed: HeldEntry<K, V>[] | undefined;
  #expired = false;

  constructor(
    readonly map: MapView<K, V>,
    readonly keys: readonly K[],
    readonly shape: Shape,
    readonly rollback: boolean | undefined,
  ) {}

  checkOpen(): void {
    if (this.#expired)
      throw new LockExpiredError('An entry of withKey or withKeys was used after its callback had settled.');
  }

  /** Must be called at the first change of an entry. */
  add(entry: HeldEntry<K, V>): void {
    this.#changed ??= [];
    this.#changed.push(entry);
  }

  open(): A {
    return (this.shape === 'one' ? new HeldEntry(this, this.keys[0]) : this.#entries()) as A;
  }

  close(succeeded: boolean): void {
    const changed = this.#changed;
    this.#expired = true;
    this.#changed = undefined;
    if (changed !== undefined && (succeeded || !this.rollback)) HeldEntry.commit(changed, this.map);
  }

  #entries(): KeyEntry<K, V>[] {
    const entries = new Map(this.keys.map((key) => [key, new HeldEntry(this, key)]));
    return this.keys.map((key) => entries.get(key) as KeyEntry<K, V>); // A repeated key has one entry.
  }
}

/** The net effect of the changes to one entry. */
interface Change<V> {
  exists: boolean;
  value: V | undefined;
  /** Says when the key was added, if it was absent at some time. Otherwise 0, and the key keeps its place. */
  insertion: number;
}

class HeldEntry<K, V> implements KeyEntry<K, V> {
  readonly #scope: KeyScope<K, V, unknown>;
  /** Until the first change, the entry reads the map, where nobody else can change this key. */
  #change: Change<V> | undefined;

  constructor(
    scope: KeyScope<K, V, unknown>,
    readonly key: K,
  ) {
    this.#scope = scope;
  }

  static commit<K, V>(entries: HeldEntry<K, V>[], map: MapView<K, V>): void {
    const changeOf = (entry: HeldEntry<K, V>): Change<V> => entry.#change as Change<V>; // All have changed.
    for (const entry of entries.sort((a, b) => changeOf(a).insertion - changeOf(b).insertion)) {
      const { exists, value, insertion } = changeOf(entry);
      if (!exists || insertion > 0) map.delete(entry.key);
      if (exists) map.set(entry.key, value as V);
    }
  }

  get value(): V | undefined {
    this.#scope.checkOpen();
    return this.#change === undefined ? this.#scope.map.get(this.key) : this.#change.value;
  }

  get exists(): boolean {
    this.#scope.checkOpen();
    return this.#change?.exists ?? this.#scope.map.has(this.key);
  }

  set(value: V): void {
    const insertion = this.exists ? (this.#change?.insertion ?? 0) : ++this.#scope.insertions;
    this.#record({ exists: true, value, insertion });
  }

  delete(): boolean {
    const { exists } = this;
    this.#record({ exists: false, value: undefined, insertion: 0 });
    return exists;
  }

  #record(change: Change<V>): void {
    if (this.#change === undefined) this.#scope.add(this);
    this.#change = change;
  }
}

brand(HeldEntry);
