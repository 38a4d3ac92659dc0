/// <reference lib="esnext.disposable" preserve="true" />
import type { SignalOptions } from '../checks.js';
import type { WaitOptions } from '../wait/wait-options.js';
import type { ConsumeOptions } from './consume-options.js';
import type { Handler } from './delivery.js';

/** The result of `tryTake`. The value is wrapped, so `undefined` and promises come through as they are. */
export type TakeResult<T> =
  | {
      /** A value was taken. */
      ok: true;
      /** The value. */
      value: T;
    }
  | {
      /** Nothing was taken. */
      ok: false;
      /** `'closed'` once the queue has ended, with or without an error; until then `'empty'`. */
      reason: 'empty' | 'closed';
    };

/**
 * What a put does when the queue is full: `'wait'` for room, `'reject'` with `QueueFullError`, drop the oldest
 * buffered value, or drop the incoming one. `'drop-oldest'` never drops a nacked or delayed value, and drops the incoming
 * one if there is no other.
 */
export type OverflowPolicy = 'wait' | 'reject' | 'drop-oldest' | 'drop-newest';

/** The options of `put`. */
export interface PutOptions extends WaitOptions {
  /**
   * Milliseconds after which the value joins the back of the queue. It counts against the capacity while it waits.
   *
   * At capacity 0, one delayed value makes puts wait, and a delayed put is a `RangeError`.
   */
  delay?: number | undefined;
}

/** The options of `takeMany`. */
export interface TakeManyOptions extends WaitOptions {
  /**
   * Milliseconds to wait for more once there is a value; by default 0. The call returns early when it has `max` values,
   * when its `timeout` expires, or when the queue is closed or has no room for a value that is put.
   */
  linger?: number | undefined;
}

/** Says how a value goes back to its queue. */
export interface NackOptions {
  /** Milliseconds after which it joins the back. By default it goes to the front, at once. */
  delay?: number | undefined;
  /** With `false`, the next lease has the same `attempt`. */
  countAttempt?: boolean | undefined;
}

/** A value on loan from a queue. A closed queue does not end while a lease is open, so settle every one. */
export interface Lease<T> extends AsyncDisposable {
  /** The value. */
  readonly value: T;
  /** How often the value has been leased, this time included. */
  readonly attempt: number;
  /** Marks the value as done. Does nothing if the lease is settled already. */
  ack(): Promise<void>;
  /**
   * Returns the value to the queue, even past its capacity or after `close`. Does nothing if the
   * lease is settled already. `await using` calls it.
   */
  nack(options?: NackOptions): Promise<void>;
}

/** What producers and consumers need of a queue. `AsyncQueue`, `AsyncPriorityQueue` and `RedisQueue` implement it. */
export interface WorkQueue<T> extends AsyncIterable<T> {
  /** Adds a value, waiting for room. Rejects with `QueueClosedError` once the queue is closed. */
  put(value: T, options?: PutOptions): Promise<void>;
  /** Adds a value if there is room, and resolves with whether there was. Rejects once the queue is closed. */
  tryPut(value: T): Promise<boolean>;
  /** Removes the next value, waiting for one. Rejects once the queue has ended. */
  take(options?: WaitOptions): Promise<Awaited<T>>;
  /** Removes the next value if there is one. */
  tryTake(): Promise<TakeResult<T>>;
  /** Waits for one value, then removes up to `max`. Rejects once the queue has ended. */
  takeMany(max: number, options?: TakeManyOptions): Promise<T[]>;
  /** Borrows the next value, waiting for one. Rejects once the queue has ended. */
  lease(options?: WaitOptions): Promise<Lease<T>>;
  /** Runs `handler` on each value, with retries, until the queue ends. */
  consume(handler: Handler<T>, options?: ConsumeOptions<T>): Promise<void>;
  /** Refuses further puts. Consumers get what is left, and then the end, or `error` if that is given. */
  close(error?: unknown): Promise<void>;
  /** Consumes values until the queue ends. */
  values(options?: SignalOptions): AsyncIterableIterator<T, undefined>;
}
