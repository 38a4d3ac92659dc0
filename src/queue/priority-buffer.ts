import { checkOrderable } from '../collections/base/callbacks.js';
import type { SkipStore } from '../collections/skip-list/skip-store.js';
import type { Gate } from '../lock/gate.js';
import type { QueueBuffer } from './queue-buffer.js';

/** A value's note in the skip list is the number of leases that it has had. */
export class PriorityBuffer<T> implements QueueBuffer<T> {
  readonly takesAnyValue = false;
  readonly #store: SkipStore<T>;
  readonly #gate: Gate;
  readonly #add = (value: T): number => this.#store.add(value, true);

  constructor(store: SkipStore<T>, gate: Gate) {
    this.#store = store;
    this.#gate = gate;
  }

  get size(): number {
    return this.#store.size;
  }

  add(value: T): void {
    // The queue's fast paths expect no callback, but the comparator is one.
    this.#gate.exclusively(this.#add, value);
  }

  check(value: T): void {
    this.#gate.exclusively(() => this.#rankOf(value, true), undefined);
  }

  restore(value: T, attempts: number | undefined, atFront: boolean, force: boolean): void {
    let rank = 0;
    try {
      rank = this.#rankOf(value, !atFront);
    } catch (error) {
      if (!force) throw error;
    }
    this.#store.insertAt(rank, value);
    if (attempts) this.#store.setNoteAt(rank, attempts);
  }

  shift(): T {
    return this.#store.removeAt(0);
  }

  attemptsOfNext(): number {
    return this.#store.noteAt(0);
  }

  toArray(): T[] {
    return this.#store.toArray();
  }

  removeFlagged(flags: readonly boolean[]): void {
    for (let rank = this.size - 1; rank >= 0; rank--) if (flags[rank]) this.#store.removeAt(rank);
  }

  #rankOf(value: T, afterEquals: boolean): number {
    if (this.size === 0) checkOrderable(this.#store.order, value);
    return this.#store.rankOf(value, afterEquals);
  }
}
