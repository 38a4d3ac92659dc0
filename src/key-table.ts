/** Up to this size a `Map` soon rebuilds itself, so its deleted entries cost nothing. */
const SMALL = 32;

/**
 * A map for keys that come and go all the time, such as those of key locks.
 *
 * V8 keeps a deleted entry of a `Map` in its hash chain until the map is rebuilt. So adding and deleting one key again
 * and again, beside many others, takes time in proportion to those others. This table overwrites the entry with
 * `undefined` instead, and rebuilds its map when half of the entries are such.
 */
export class KeyTable<K, V extends object> {
  #map = new Map<K, V | undefined>();
  #vacant = 0;

  get(key: K): V | undefined {
    return this.#map.get(key);
  }

  /** The key must be absent. */
  add(key: K, value: V): void {
    const { size } = this.#map;
    this.#map.set(key, value);
    if (this.#map.size === size) this.#vacant--;
  }

  /** The key must be present. */
  delete(key: K): void {
    const map = this.#map;
    if (map.size <= SMALL) {
      map.delete(key);
      return;
    }
    map.set(key, undefined);
    this.#vacant++;
    if (2 * this.#vacant > map.size) this.#rebuild();
  }

  values(): V[] {
    return [...this.#map.values()].filter((value) => value !== undefined);
  }

  #rebuild(): void {
    const map = new Map<K, V>();
    for (const [key, value] of this.#map) if (value !== undefined) map.set(key, value);
    this.#map = map;
    this.#vacant = 0;
  }
}
