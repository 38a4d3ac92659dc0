import type { MapView } from '../collections/map/map-view.js';
import { LockExpiredError } from '../errors.js';
import { brand } from '../interop.js';
import type { Scope } from '../lock/hold.js';

/** One held key of a `ConcurrentMap`. It throws `LockExpiredError` once the callback that got it has settled. */
export interface KeyEntry<K, V> {
  /** The key. */
  readonly key: K;
  /** Its value, with the changes made through this entry; `undefined` if it has none. */
  readonly value: V | undefined;
  /** Whether it has a value. */
  readonly exists: boolean;
  /** Gives it a value. */
  set(value: V): void;
  /** Removes it, and tells whether it had a value. */
  delete(): boolean;
}

/**
 * Gives a callback the entries of its keys: in an array, or for one key the entry itself. Their changes wait here,
 * so that others see them all at once.
 */
export class KeyScope<K, V, A> implements Scope<A> {
  #changes: (() => unknown)[] | undefined;
  #expired = false;

  constructor(
    readonly map: MapView<K, V>,
    readonly keys: readonly K[],
    readonly inArray: boolean,
    readonly rollback: boolean | undefined,
  ) {}

  checkOpen(): void {
    if (this.#expired)
      throw new LockExpiredError('An entry of withKey or withKeys was used after its callback had settled.');
  }

  add(change: () => unknown): void {
    this.checkOpen();
    (this.#changes ??= []).push(change);
  }

  open(): A {
    return (this.inArray ? this.#entries() : new HeldEntry(this, this.keys[0])) as A;
  }

  close(succeeded: boolean): void {
    this.#expired = true;
    if (succeeded || !this.rollback) this.#changes?.forEach((change) => change());
    this.#changes = undefined;
  }

  #entries(): KeyEntry<K, V>[] {
    const entries = new Map(this.keys.map((key) => [key, new HeldEntry(this, key)]));
    return this.keys.map((key) => entries.get(key) as KeyEntry<K, V>); // A repeated key has one entry.
  }
}

class HeldEntry<K, V> implements KeyEntry<K, V> {
  readonly #scope: KeyScope<K, V, unknown>;
  /** Set by the first change. Until then the map has the truth, which nobody else can change. */
  #changed: { value?: V } | undefined;

  constructor(
    scope: KeyScope<K, V, unknown>,
    readonly key: K,
  ) {
    this.#scope = scope;
  }

  get value(): V | undefined {
    return this.exists ? (this.#changed ? this.#changed.value : this.#scope.map.get(this.key)) : undefined;
  }

  get exists(): boolean {
    this.#scope.checkOpen();
    return this.#changed ? 'value' in this.#changed : this.#scope.map.has(this.key);
  }

  set(value: V): void {
    this.#scope.add(() => this.#scope.map.set(this.key, value));
    this.#changed = { value };
  }

  delete(): boolean {
    const { exists } = this;
    this.#scope.add(() => this.#scope.map.delete(this.key));
    this.#changed = {};
    return exists;
  }
}

brand(HeldEntry);
