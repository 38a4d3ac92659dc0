import { outOfRange, refusePromise } from '../../checks.js';
import { watchedMapper } from '../base/callbacks.js';
import { collect } from '../base/iterator.js';
import { END, startIndexWithoutNodes, planOf, type Plan, type Store, type Walk } from '../base/store.js';
import { KeyedStore } from '../map/keyed-store.js';

/** An array much longer than this ends the process, and throws nothing. */
const MOST_TO_EXPAND = 100_000_000;

/** A value and how often it occurs. The value is wiped on removal, since an iterator may still hold the tally. */
export interface Tally<T> {
  readonly key: unknown;
  value: T | undefined;
  count: number;
  /**
   * How many occurrences have been removed. They are removed oldest first, so this is also the number of the first one
   * left.
   */
  gone: number;
}

/** Counts by key, which is the value itself unless there is a `key` function. */
export class MultisetStore<T> extends KeyedStore<unknown, Tally<T>> implements Store<T> {
  /** The number of occurrences. */
  size = 0;
  readonly keyOf: (value: T) => unknown;

  constructor(readonly key: ((value: T) => unknown) | undefined) {
    super();
    const ask = key === undefined ? undefined : watchedMapper(this, 'key', key);
    this.keyOf = (value) => (ask === undefined ? value : refusePromise('key', ask(value, 0)));
  }

  count(key: unknown): number {
    return this.entryOf(key)?.count ?? 0;
  }

  /** Adds occurrences or, if `change` is negative, removes some that are there. Returns the new count. */
  adjust(key: unknown, value: T, change: number): number {
    if (change === 0) return this.count(key);
    this.checkGrowth(change);
    const tally = this.entryOf(key) ?? this.append(key, { key, value, count: 0, gone: 0 });
    if (this.recorder !== undefined) this.#note(tally);
    this.size += change;
    this.version++;
    if (change < 0) tally.gone -= change;
    tally.count += change;
    if (tally.count === 0) {
      this.discard(key);
      Object.assign(tally, { key: undefined, value: undefined });
    }
    return tally.count;
  }

  checkGrowth(change: number): void {
    if (!Number.isSafeInteger(this.size + change))
      throw outOfRange('The total', 'below 2^53', this.size + change);
  }

  /** Returns each distinct value, in order of arrival. */
  tallies(): [key: unknown, value: T, count: number][] {
    return this.entries.toArray().map(({ key, value, count }) => [key, value as T, count]); // None is wiped.
  }

  counts(): Map<T, number> {
    return new Map(this.tallies().map(([, value, count]) => [value, count]));
  }

  clear(): void {
    for (const [key, value, count] of this.tallies()) this.adjust(key, value, -count);
  }

  toArray(): T[] {
    return collect(this.walk(planOf({ mode: 'snapshot' })), Infinity);
  }

  summary(): Map<T, number> | undefined {
    return this.size > MOST_TO_EXPAND ? this.counts() : undefined;
  }

  walk(plan: Plan): Walk<T> {
    const origin = startIndexWithoutNodes(plan, this.size);
    let skip = plan.reverse ? this.size - 1 - origin : origin;
    if (plan.mode === 'snapshot' && Math.min(plan.count, this.size - skip) > MOST_TO_EXPAND) {
      throw new RangeError(
        `A multiset of ${this.size} values is too large to be made an array, for which the limit is ` +
          `${MOST_TO_EXPAND}. Use counts().`,
      );
    }
    const tallies = this.entries.walk({ ...plan, start: undefined });
    let tally: Tally<T> = { key: undefined, value: undefined, count: 0, gone: 0 };
    /** The number of the next occurrence. */
    let next = 0;
    return {
      origin: () => origin,
      close: () => tallies.close?.(),
      step() {
        for (;;) {
          next = Math.max(next, tally.gone);
          if (next < tally.gone + tally.count) break;
          const following = tallies.step();
          if (following === END) return END;
          tally = following;
          const passed = Math.min(skip, tally.count);
          next = tally.gone + passed;
          skip -= passed;
        }
        next++;
        return tally.value as T; // Its count is positive, so it has not been wiped.
      },
    };
  }

  #note(tally: Tally<T>): void {
    const { size } = this;
    this.noteEntry(tally);
    this.recorder?.note(() => {
      this.size = size;
    });
  }
}
