import { OrderedSet, type Member } from '../work/ordered-set.js';
import { Timer, timeUntil } from '../wait/timer.js';
import type { Entry, ValueInfo } from './queue-buffer.js';

interface Delayed<T> extends Entry<T>, Member<Delayed<T>> {
  readonly due: number;
  readonly serial: number;
}

/** The values of a queue that wait for their time, under one timer. Equal deadlines keep their order. */
export class DelayLine<T> {
  readonly #entries = new OrderedSet<Delayed<T>>((a, b) => byDue(a, b) < 0);
  readonly #onDue: () => void;
  #timer: Timer | undefined;
  #serials = 0;

  /** @param onDue - Must lead to a call of `release`. */
  constructor(onDue: () => void) {
    this.#onDue = onDue;
  }

  get size(): number {
    return this.#entries.size;
  }

  add(value: T, info: ValueInfo, delay: number, time: number): void {
    const [due, serial] = [time + delay, this.#serials++];
    const entry = { value, info, due, serial, previous: undefined, next: undefined, heapIndex: -1 };
    this.#entries.add(entry);
    if (this.#entries.first() === entry) this.#arm();
  }

  /** Hands over the values whose time has come. */
  release(receive: (entry: Entry<T>) => void): void {
    const entries = this.#entries;
    for (
      let entry = entries.first();
      entry !== undefined && timeUntil(entry.due) <= 0;
      entry = entries.first()
    ) {
      entries.delete(entry);
      receive(entry);
    }
    this.#arm();
  }

  /** Returns the entries, the next one due first. */
  toArray(): Delayed<T>[] {
    return this.#entries.toArray().sort(byDue);
  }

  remove(entries: readonly Delayed<T>[]): void {
    for (const entry of entries) this.#entries.delete(entry);
    this.#arm();
  }

  #arm(): void {
    const first = this.#entries.first();
    this.#timer?.stop();
    this.#timer = first && new Timer(timeUntil(first.due), this.#onDue);
  }
}

function byDue(a: Delayed<unknown>, b: Delayed<unknown>): number {
  return a.due - b.due || a.serial - b.serial;
}
