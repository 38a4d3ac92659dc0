import { mapWalk, type Plan, type Store, type Walk } from '../base/store.js';
import { KeyedStore } from './keyed-store.js';

export class MapStore<K, V> extends KeyedStore<K, { readonly key: K; value: V }> implements Store<[K, V]> {
  get size(): number {
    return this.distinct;
  }

  set(key: K, value: V): void {
    const entry = this.entryOf(key);
    // As in a Map, the key -0 is stored as 0.
    if (entry === undefined) this.append(key, { key: key === 0 ? (0 as K) : key, value });
    else if (Object.is(entry.value, value)) return;
    else {
      if (this.recorder !== undefined) this.noteEntry(entry);
      entry.value = value;
    }
    this.version++;
  }

  delete(key: K): boolean {
    const found = this.discard(key);
    if (found) this.version++;
    return found;
  }

  clear(): void {
    for (const { key } of this.entries.toArray()) this.delete(key);
  }

  toArray(): [K, V][] {
    return this.entries.toArray().map(({ key, value }) => [key, value]);
  }

  walk(plan: Plan): Walk<[K, V]> {
    return this.walkAs(plan, (key, value) => [key, value]);
  }

  walkAs<R>(plan: Plan, pick: (key: K, value: V) => R): Walk<R> {
    return mapWalk(this.entries.walk(plan), ({ key, value }) => pick(key, value));
  }
}
