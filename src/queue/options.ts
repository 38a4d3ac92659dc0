import { checkLimit, outOfRange, type SignalOptions } from '../checks.js';
import type { LockOptions } from '../lock/guard.js';
import type { OverflowPolicy } from '../work/work-queue.js';

/** The options of a queue. */
export interface QueueOptions<T> extends LockOptions {
  /** The most values, or with `weigh` the most weight, to buffer; by default `Infinity`. At 0, each put waits for a consumer. */
  capacity?: number | undefined;
  /**
   * Returns the weight of a value, such as its bytes: a finite number of at least 0. `capacity` then counts weight.
   * A value that is heavier than the capacity goes in alone.
   *
   * A weight that is negative or not a finite number fails that put alone. `'drop-oldest'` drops as many values as it
   * must; if that would not be enough, it drops only the incoming value. `withLock` costs O(n), since the queue then adds
   * up its weight again. If `weigh` refuses a value that the view has added, the value stays with weight 0, and
   * `withLock` rejects.
   */
  weigh?: ((value: T) => number) | undefined;
  /** By default `'wait'`. */
  overflow?: OverflowPolicy | undefined;
  /**
   * Gets each dropped value once, with the lock free; also a value that a failed `putAll` had read and could
   * not put. An error from it is reported as uncaught, and does not fail the put.
   */
  onDrop?: ((value: T) => void) | undefined;
  /**
   * Milliseconds, by default `Infinity`. Once calls on the queue have kept the event loop busy for this long, the
   * next ones settle only after timers and I/O have run.
   */
  timeSlice?: number | undefined;
  /** Aborts the queue with the signal's reason, as `abort` does. The queue's values go to `onDrop`. */
  signal?: AbortSignal | undefined;
}

/** Weights may be fractions, but a number of values may not. */
export function checkCapacity(capacity: number, weigh: unknown): void {
  if (weigh === undefined) checkLimit('capacity', capacity, 0);
  else if (!(typeof capacity === 'number' && capacity >= 0))
    throw outOfRange('capacity', 'a number of at least 0', capacity);
}

/** The options of a queue's `values`. */
export interface QueueIterationOptions extends SignalOptions {
  /** Aborts the queue if the loop is left before the queue has ended. The queue's values go to `onDrop`. */
  abortOnReturn?: boolean | undefined;
}
