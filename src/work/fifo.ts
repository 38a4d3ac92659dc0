/** A first-in-first-out array. `Array.prototype.shift` takes O(n) once an array is long. */
export class Fifo<T> {
  #items: (T | undefined)[] = [];
  #first = 0;

  get size(): number {
    return this.#items.length - this.#first;
  }

  peek(): T | undefined {
    return this.size === 0 ? undefined : this.#items[this.#first];
  }

  unshift(item: T): void {
    if (this.#first === 0) this.#items.unshift(item);
    else this.#items[--this.#first] = item;
  }

  push(item: T): void {
    this.#items.push(item);
  }

  shift(): T | undefined {
    if (this.size === 0) return undefined;
    const items = this.#items;
    const item = items[this.#first];
    items[this.#first++] = undefined;
    if (2 * this.#first >= items.length) {
      this.#items = items.slice(this.#first);
      this.#first = 0;
    }
    return item;
  }

  /** Removes and returns all items but the first `count`. */
  cutAfter(count: number): T[] {
    return this.#items.splice(this.#first + count) as T[]; // Only the slots before `#first` are empty.
  }

  toArray(): T[] {
    return this.#items.slice(this.#first) as T[]; // As in `cutAfter`.
  }

  /** Returns `undefined` out of range, since the slots before `#first` are empty. */
  at(index: number): T | undefined {
    return this.#items[this.#first + index];
  }
}
