// What a queue contains, and how much room is left.
//
// A value that the queue is responsible for is buffered, delayed or leased. Buffered and delayed values take room, and
// leased ones do not. This class serves no waiting call; the dispatcher has that done at the end of each change.
//
// Always true: `weight` is the total weight of the buffered and the delayed values. It exceeds the capacity only
// through a value that came back, a value that a view added, or a heavy value that went in alone.

import { checkCallback, checkFunction, outOfRange, verdict } from '../checks.js';
import type { Predicate } from '../collections/base/callbacks.js';
import { now } from '../wait/timer.js';
import type { Feed } from '../work/feed.js';
import { DelayLine } from './delay-line.js';
import { DEFAULT_INFO, type Entry, type QueueBuffer, type ValueInfo } from './queue-buffer.js';
import { Weights } from './weights.js';

/** A value that is being put. */
export interface Put<T> {
  readonly action: string;
  /** For `putAll`, this and `info` change with each value of the feed. */
  value: T;
  info: ValueInfo;
  readonly atFront: boolean;
  readonly delay: number;
  /** The sync source of a `putAll`, and that call's signal. */
  readonly feed?: Feed<T>;
  readonly signal?: AbortSignal | undefined;
}

/** What the queue needs of a lease. */
export interface Leased<T> extends Entry<T> {
  readonly id: number;
  readonly isOpen: boolean;
  /** Only `Contents` calls it. */
  markEnded(): void;
}

export class Contents<T> {
  /** The number of open leases. Only this class writes it. */
  leased = 0;
  readonly #buffer: QueueBuffer<T>;
  readonly #weigh: ((value: T) => number) | undefined;
  readonly #weights: Weights | undefined;
  readonly #owner: { delayExpired(): void };
  /** Made on first use, since a program may have a queue for each of its connections. */
  #delays: DelayLine<T> | undefined;

  /** @param owner - Its `delayExpired` must lead to a call of `releaseDue`. */
  constructor(
    buffer: QueueBuffer<T>,
    readonly capacity: number,
    weigh: ((value: T) => number) | undefined,
    owner: { delayExpired(): void },
  ) {
    this.#buffer = buffer;
    this.#weigh = checkCallback('weigh', weigh);
    this.#weights = weigh && new Weights();
    this.#owner = owner;
  }

  /** The number of buffered values. */
  get size(): number {
    return this.#buffer.size;
  }

  get delayed(): number {
    return this.#delays === undefined ? 0 : this.#delays.size;
  }

  /** The number of buffered and delayed values. */
  get occupied(): number {
    return this.#buffer.size + this.delayed;
  }

  get weight(): number {
    return this.#weights?.total ?? this.occupied;
  }

  get weighs(): boolean {
    return this.#weights !== undefined;
  }

  /** Whether a value may go straight to a taker. Otherwise it has to pass the comparator or be weighed. */
  get mayBeBypassed(): boolean {
    return this.#buffer.takesAnyValue && this.#weights === undefined;
  }

  /** There must be a buffered value. */
  infoOfNext(): ValueInfo {
    return this.#buffer.infoOfNext();
  }

  /** Makes the info of a new value, or from `before` that of a value which a view has added or replaced. */
  infoFor(value: T, before = DEFAULT_INFO): ValueInfo {
    const weigh = this.#weigh;
    if (weigh === undefined) return before;
    const weight = weigh(value);
    if (Number.isFinite(weight) && weight >= 0) return { ...before, weight, weighed: value };
    throw outOfRange('The result of weigh', 'a finite number of at least 0', weight);
  }

  hasRoomFor(info: ValueInfo): boolean {
    const { capacity, occupied } = this;
    if (this.#weights === undefined) return occupied < capacity;
    return capacity > 0 && (occupied === 0 || this.#weights.total + info.weight <= capacity);
  }

  // Adding, whether or not there is room. If a comparator refuses a value, these throw and change nothing.

  add(value: T, atFront: boolean, info: ValueInfo): void {
    this.#buffer.add(value, atFront, info);
    this.#weights?.countBuffered(1, info);
  }

  accept({ value, info, atFront, delay }: Put<T>): void {
    if (delay === 0) return this.add(value, atFront, info);
    this.#buffer.check(value);
    this.#addDelayed(value, info, delay, now());
  }

  /**
   * Adds a value that has left the buffer: at the front, or with a `delay` at the back, that many ms after `time`. In the
   * mode `'force'` it cannot throw.
   */
  restore({ value, info }: Entry<T>, delay: number | undefined, time: number, mode: 'check' | 'force'): void {
    if (delay) return this.#addDelayed(value, info, delay, time);
    this.#buffer.restore(value, delay === undefined, info, mode);
    this.#weights?.countBuffered(1, info);
  }

  /** Moves the delayed values whose time has come to the buffer. */
  releaseDue(): void {
    this.#delays?.release((entry) => {
      this.#weights?.delayed.change(-1, entry.info.weight);
      this.restore(entry, 0, 0, 'force');
    });
  }

  #addDelayed(value: T, info: ValueInfo, delay: number, time: number): void {
    this.#delays ??= new DelayLine(this.#owner.delayExpired.bind(this.#owner));
    this.#delays.add(value, info, delay, time);
    this.#weights?.delayed.change(1, info.weight);
  }

  // Removing. `shift`, `pop` and `lease` need a buffered value.

  shift(): T {
    this.#weights?.countBuffered(-1, this.#buffer.infoOfNext());
    return this.#buffer.shift();
  }

  pop(): T {
    const { value, info } = this.#buffer.pop?.() as Entry<T>; // Only a queue whose buffer can do this calls it.
    this.#weights?.countBuffered(-1, info);
    return value;
  }

  /** Removes the next value, which counts as leased until `endLease`. */
  lease(): T {
    this.leased++;
    return this.shift();
  }

  endLease(leased: Leased<T>): void {
    if (leased.isOpen) this.leased--;
    leased.markEnded();
  }

  /** Removes and returns the oldest values, to make room for a new one. If that would not be enough, it removes none. */
  evictFor(info: ValueInfo): T[] {
    const weights = this.#weights;
    const evicted: T[] = [];
    if (weights?.fitsAfterEviction(info.weight, this.capacity) === false) return evicted;
    // Nacks and views can take a queue past its capacity. Without weights, a put still drops only one value.
    do {
      const entry = this.#buffer.evict?.();
      if (entry === undefined) break;
      weights?.countBuffered(-1, entry.info);
      evicted.push(entry.value);
    } while (weights !== undefined && !this.hasRoomFor(info));
    return evicted;
  }

  /** Removes the buffered and the delayed values that pass, and returns them. */
  removeWhere(predicate: Predicate<T>): T[] {
    checkFunction('predicate', predicate);
    const buffered = this.#buffer.toArray();
    const delayed = this.#delays?.toArray() ?? [];
    const values = [...buffered, ...delayed.map((entry) => entry.value)];
    const flags = values.map((value, index) => verdict('predicate', predicate(value, index)));
    this.#buffer.removeFlagged(flags);
    this.reweigh();
    const removed = delayed.filter((_, index) => flags[buffered.length + index]);
    for (const { info } of removed) this.#weights?.delayed.change(-1, info.weight);
    this.#delays?.remove(removed);
    return values.filter((_, index) => flags[index]);
  }

  /**
   * Must be called when the buffer has changed in any other way, as through a view. It weighs the new values. If that
   * fails, the value stays with weight 0, and this throws.
   */
  reweigh(): void {
    const errors: unknown[] = [];
    const weights = this.#weights;
    this.#buffer.rearranged?.();
    if (weights === undefined) return;
    weights.forgetBuffered();
    this.#buffer.replaceInfos((value, info) => {
      try {
        if (!Object.is(info.weighed, value)) info = this.infoFor(value, info);
      } catch (error) {
        errors.push(error);
        info = { ...info, weight: 0, weighed: value };
      }
      weights.countBuffered(1, info);
      return info;
    });
    if (errors.length > 0) throw errors[0];
  }
}
