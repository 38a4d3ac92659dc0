import { watchedTest, type Predicate } from '../collections/base/callbacks.js';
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

  restore(value: T, attempts: number, force: boolean): void {
    let rank = 0;
    try {
      rank = this.#store.rankOf(value, false);
    } catch (error) {
      if (!force) throw error;
    }
    this.#store.insertAt(rank, value);
    this.#store.setNoteAt(rank, attempts);
  }

  shift(): T {
    return this.#store.removeAt(0);
  }

  attemptsOfNext(): number {
    return this.#store.noteAt(0);
  }

  removeWhere(predicate: Predicate<T>): T[] {
    const store = this.#store;
    const removed: T[] = [];
    const flags = store.toArray().map(watchedTest(store, 'predicate', predicate));
    flags.forEach((flag, rank) => flag && removed.push(store.removeAt(rank - removed.length)));
    return removed;
  }
}
