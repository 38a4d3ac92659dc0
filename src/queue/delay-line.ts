import { HeapStore } from '../collections/heap/heap-store.js';
import { now, Timer, timeUntil } from '../wait/timer.js';

export interface Delayed<T> {
  readonly value: T;
  /** How many leases it has had; `undefined` for a value that was put. */
  readonly attempts: number | undefined;
  readonly due: number;
  readonly serial: number;
}

/** The values of a queue that wait for their time, under one timer. */
export class DelayLine<T> {
  #heap = heapOf<T>([]);
  #timer: Timer | undefined;
  #serials = 0;

  /** @param onDue - Must have `release` called. */
  constructor(readonly onDue: () => void) {}

  get size(): number {
    return this.#heap.size;
  }

  add(value: T, attempts: number | undefined, delay: number): void {
    const entry = { value, attempts, due: now() + delay, serial: this.#serials++ };
    this.#heap.push(entry);
    if (this.#heap.items[0] === entry) this.#arm();
  }

  /** Hands over the values whose time has come. The heap is popped only while it has one. */
  release(receive: (entry: Delayed<T>) => void): void {
    while (this.size > 0 && timeUntil(this.#heap.items[0].due) <= 0) receive(this.#heap.pop() as Delayed<T>);
    this.#arm();
  }

  /** Gives the entries, the next one due first. */
  toArray(): Delayed<T>[] {
    return this.#heap.items.toSorted(byDue);
  }

  replace(entries: Delayed<T>[]): void {
    this.#heap = heapOf(entries);
    this.#arm();
  }

  #arm(): void {
    this.#timer?.stop();
    this.#timer = this.size === 0 ? undefined : new Timer(timeUntil(this.#heap.items[0].due), this.onDue);
  }
}

function byDue(a: Delayed<unknown>, b: Delayed<unknown>): number {
  return a.due - b.due || a.serial - b.serial;
}

function heapOf<T>(entries: Delayed<T>[]): HeapStore<Delayed<T>> {
  return new HeapStore(entries, byDue);
}
