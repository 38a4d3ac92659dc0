import { checkOrderable } from '../collections/base/callbacks.js';
import type { SkipStore } from '../collections/skip-list/skip-store.js';
import { exclusively, type Gate } from '../lock/gate.js';
import { DEFAULT_INFO, type QueueBuffer, type ValueInfo } from './queue-buffer.js';

/** A value's note in the skip list is its info. */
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

  add(value: T, _atFront: boolean, info: ValueInfo): void {
    // The comparator is a user's callback, and the queue's fast paths have not marked the gate for one.
    const rank = exclusively(this.#gate.alone, this.#add, value);
    if (info !== DEFAULT_INFO) this.#store.setNoteAt(rank, info);
  }

  check(value: T): void {
    exclusively(this.#gate.alone, () => this.#rankOf(value, true), undefined);
  }

  restore(value: T, atFront: boolean, info: ValueInfo, mode: 'check' | 'force'): void {
    let rank = 0;
    try {
      rank = this.#rankOf(value, !atFront);
    } catch (error) {
      if (mode === 'check') throw error;
    }
    this.#store.insertAt(rank, value);
    if (info !== DEFAULT_INFO) this.#store.setNoteAt(rank, info);
  }

  shift(): T {
    return this.#store.removeAt(0);
  }

  infoOfNext(): ValueInfo {
    return this.#infoAt(0);
  }

  replaceInfos(replace: (value: T, info: ValueInfo) => ValueInfo): void {
    this.toArray().forEach((value, rank) => this.#store.setNoteAt(rank, replace(value, this.#infoAt(rank))));
  }

  toArray(): T[] {
    return this.#store.toArray();
  }

  removeFlagged(flags: readonly boolean[]): void {
    this.#store.removeFlagged(flags);
  }

  #infoAt(rank: number): ValueInfo {
    return (this.#store.noteAt(rank) as ValueInfo | undefined) ?? DEFAULT_INFO; // Only this class sets notes.
  }

  #rankOf(value: T, afterEquals: boolean): number {
    if (this.size === 0) checkOrderable(this.#store.order, value);
    return this.#store.rankOf(value, afterEquals);
  }
}
