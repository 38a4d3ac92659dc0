// What a queue contains, and how much room is left.
//
// A value that the queue is responsible for is buffered, delayed or leased. Buffered and delayed values take room, and
// leased ones do not. Without `weigh`, each value weighs 1. This class serves no waiting call: whoever changes it must
// then have the hand-off `serve`.
//
// Always true: `weight` is the total weight of the buffered and the delayed values. It exceeds the capacity only
// through a value that came back, a value that a view added, or a heavy value that went in alone.

import { checkFunction, verdict } from '../checks.js';
import type { Predicate } from '../collections/base/callbacks.js';
import { now } from '../wait/timer.js';
import { DelayLine, type Delayed } from './delay-line.js';
import type { QueueBuffer, ValueInfo } from './queue-buffer.js';
import { WeighedBuffer, weightOf } from './weighed-buffer.js';

/** A value that is being put. */
export interface Incoming<T> {
  readonly value: T;
  readonly info: ValueInfo | undefined;
  readonly atFront: boolean;
  readonly delay: number;
}

export class Contents<T> {
  readonly buffer: QueueBuffer<T>;
  readonly capacity: number;
  /** The number of open leases. Only this class writes it. */
  leased = 0;
  /** The buffer again, if the queue weighs its values. */
  readonly #weighed: WeighedBuffer<T> | undefined;
  readonly #owner: { delayExpired(): void };
  /** Made on first use, since a program may have a queue for each of its connections. */
  #delays: DelayLine<T> | undefined;

  /** @param owner - Its `delayExpired` must lead to a call of `releaseDue`. */
  constructor(
    buffer: QueueBuffer<T>,
    capacity: number,
    weigh: ((value: T) => number) | undefined,
    owner: { delayExpired(): void },
  ) {
    this.#weighed =
      weigh === undefined ? undefined : new WeighedBuffer(buffer, checkFunction('weigh', weigh));
    this.buffer = this.#weighed ?? buffer;
    this.capacity = capacity;
    this.#owner = owner;
  }

  get delayed(): number {
    return this.#delays === undefined ? 0 : this.#delays.size;
  }

  /** The number of buffered and delayed values. */
  get occupied(): number {
    return this.buffer.size + this.delayed;
  }

  get weight(): number {
    return this.#weighed?.weight ?? this.occupied;
  }

  get weighs(): boolean {
    return this.#weighed !== undefined;
  }

  /** Weighs a new value, if the queue does that. Call it outside the lock where possible: it runs a user's callback. */
  infoFor(value: T): ValueInfo | undefined {
    return this.#weighed?.infoFor(value);
  }

  hasRoomFor(info: ValueInfo | undefined): boolean {
    const { capacity, occupied } = this;
    if (this.#weighed === undefined) return occupied < capacity;
    return capacity > 0 && (occupied === 0 || this.#weighed.weight + weightOf(info) <= capacity);
  }

  /** Adds a value, whether or not there is room. If a comparator refuses it, this throws and changes nothing. */
  add({ value, info, atFront, delay }: Incoming<T>): void {
    if (delay === 0) {
      this.buffer.add(value, atFront, info);
      return;
    }
    this.buffer.check(value);
    this.addDelayed(value, info, delay, now());
  }

  /** Holds a value back until `delay` ms after `time`. */
  addDelayed(value: T, info: ValueInfo | undefined, delay: number, time: number): void {
    this.#delays ??= new DelayLine(this.#owner.delayExpired.bind(this.#owner));
    this.#delays.add(value, info, delay, time);
    this.#weighed?.countDelayed(1, info);
  }

  /** Moves the delayed values whose time has come to the buffer. */
  releaseDue(): void {
    this.#delays?.release(({ value, info }) => {
      this.#weighed?.countDelayed(-1, info);
      this.buffer.restore(value, false, info, 'force');
    });
  }

  /** Removes the next value, which counts as leased until `endLease`. There must be one. */
  lease(): T {
    this.leased++;
    return this.buffer.shift();
  }

  endLease(): void {
    this.leased--;
  }

  /** Removes and returns the oldest values, to make room for a new one. If that would not be enough, it removes none. */
  evictFor(info: ValueInfo | undefined): T[] {
    const weighed = this.#weighed;
    const evicted: T[] = [];
    if (weighed?.fitsAfterEviction(weightOf(info), this.capacity) === false) return evicted;
    // Nacks and views can take a queue past its capacity. Without weights, a put still drops only one value.
    do {
      const entry = this.buffer.evict?.();
      if (entry === undefined) break;
      evicted.push(entry.value);
    } while (weighed !== undefined && !this.hasRoomFor(info));
    return evicted;
  }

  /** Removes the buffered and the delayed values that pass, and returns them. */
  removeWhere(predicate: Predicate<T>): T[] {
    const buffered = this.buffer.toArray();
    const delayed = this.#delays?.toArray() ?? [];
    const values = [...buffered, ...delayed.map((entry) => entry.value)];
    const flags = values.map((value, index) => verdict('predicate', predicate(value, index)));
    this.buffer.removeFlagged(flags);
    const kept: Delayed<T>[] = [];
    delayed.forEach((entry, index) => {
      if (flags[buffered.length + index]) this.#weighed?.countDelayed(-1, entry.info);
      else kept.push(entry);
    });
    this.#delays?.replace(kept);
    return values.filter((_, index) => flags[index]);
  }
}
