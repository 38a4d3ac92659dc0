import { heapPop, heapPush } from '../collections/heap/binary-heap.js';
import { Timer, timeUntil } from '../wait/timer.js';
import type { ValueInfo, Entry } from './queue-buffer.js';

export interface Delayed<T> extends Entry<T> {
  readonly due: number;
  readonly serial: number;
  /** Its delay in whole milliseconds. */
  readonly wholeDelay: number;
  /** The next entry of its run, which is not due before this one. */
  next: Delayed<T> | undefined;
}

/**
 * The values of a queue that wait for their time, under one timer. Those with the same delay fall due in the order
 * they came. So they are linked in runs, and the heap has only the first of each.
 */
export class DelayLine<T> {
  size = 0;
  #heap: Delayed<T>[] = [];
  /** The end of the latest run of each delay. */
  readonly #lastOf = new Map<number, Delayed<T>>();
  readonly #onDue: () => void;
  #timer: Timer | undefined;
  #serials = 0;

  /** @param onDue - Must lead to a call of `release`. */
  constructor(onDue: () => void) {
    this.#onDue = onDue;
  }

  add(value: T, info: ValueInfo | undefined, delay: number, time: number): void {
    const due = time + delay;
    const entry = {
      value,
      info,
      due,
      serial: this.#serials++,
      wholeDelay: Math.ceil(delay),
      next: undefined,
    };
    this.#link(entry);
    if (this.#heap[0] === entry) this.#arm();
  }

  /** Hands over the values whose time has come. */
  release(receive: (entry: Delayed<T>) => void): void {
    while (this.size > 0 && timeUntil(this.#heap[0].due) <= 0) {
      const entry = heapPop(this.#heap, byDue);
      if (entry.next !== undefined) heapPush(this.#heap, byDue, entry.next);
      else if (this.#lastOf.get(entry.wholeDelay) === entry) this.#lastOf.delete(entry.wholeDelay);
      this.size--;
      receive(entry);
    }
    this.#arm();
  }

  /** Returns the entries, the next one due first. */
  toArray(): Delayed<T>[] {
    const entries = [...this.#heap];
    for (const { next } of entries) if (next !== undefined) entries.push(next);
    return entries.sort(byDue);
  }

  /** @param entries - Some of those that `toArray` returned, in that order. */
  replace(entries: Delayed<T>[]): void {
    this.#heap = [];
    this.#lastOf.clear();
    this.size = 0;
    for (const entry of entries) this.#link({ ...entry, next: undefined });
    this.#arm();
  }

  #link(entry: Delayed<T>): void {
    const last = this.#lastOf.get(entry.wholeDelay);
    if (last !== undefined && last.due <= entry.due) last.next = entry;
    else heapPush(this.#heap, byDue, entry);
    this.#lastOf.set(entry.wholeDelay, entry);
    this.size++;
  }

  #arm(): void {
    this.#timer?.stop();
    this.#timer = this.size === 0 ? undefined : new Timer(timeUntil(this.#heap[0].due), this.#onDue);
  }
}

function byDue(a: Delayed<unknown>, b: Delayed<unknown>): number {
  return a.due - b.due || a.serial - b.serial;
}
