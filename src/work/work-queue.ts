/// <reference lib="esnext.disposable" preserve="true" />
import type { SignalOptions, WaitOptions } from '../wait/wait-options.js';

/** What `tryTake` gives. The value is wrapped, so `undefined` and promises come through as they are. */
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

/** A value on loan from a queue. A closed queue does not end while a lease is open, so settle every one. */
export interface Lease<T> extends AsyncDisposable {
  /** The value. */
  readonly value: T;
  /** How often the value has been leased, this time included. */
  readonly attempt: number;
  /** Says that the value is dealt with. Does nothing if the lease is settled already. */
  ack(): Promise<void>;
  /**
   * Returns the value to the front of the queue, even past its capacity or after `close`. Does nothing if the
   * lease is settled already. `await using` calls it.
   */
  nack(): Promise<void>;
}

/** What a `consume` handler is told about the value that it is given. */
export interface Delivery {
  /** How often the value has been leased, this time included. */
  readonly attempt: number;
  /** Aborts if the lease is lost, so that someone else may get the value. In memory that cannot happen. */
  readonly signal: AbortSignal;
}

/** Deals with one value. If it throws or rejects, the attempt has failed. */
export type Handler<T> = (value: T, delivery: Delivery) => unknown;

/** Says how `consume` runs its handler. */
export interface ConsumeOptions<T> extends SignalOptions {
  /** How many handlers may run at once; by default 1. */
  concurrency?: number | undefined;
  /** How often a value is tried; by default 1. */
  maxAttempts?: number | undefined;
  /** Gets a value that is out of attempts, and is awaited. Without it, or if it throws, `consume` rejects. */
  onFailure?: ((value: T, error: unknown) => unknown) | undefined;
}

/** What producers and consumers need of a queue. `AsyncQueue`, `AsyncPriorityQueue` and `RedisQueue` have it. */
export interface WorkQueue<T> extends AsyncIterable<T> {
  /** Adds a value, waiting for room. Rejects with `QueueClosedError` once the queue is closed. */
  put(value: T, options?: WaitOptions): Promise<void>;
  /** Adds a value if there is room, and tells whether there was. Rejects once the queue is closed. */
  tryPut(value: T): Promise<boolean>;
  /** Removes the next value, waiting for one. Rejects once the queue has ended. */
  take(options?: WaitOptions): Promise<Awaited<T>>;
  /** Removes the next value if there is one. */
  tryTake(): Promise<TakeResult<T>>;
  /** Waits for one value, then removes up to `max`. Rejects once the queue has ended. */
  takeMany(max: number, options?: WaitOptions): Promise<T[]>;
  /** Borrows the next value, waiting for one. Rejects once the queue has ended. */
  lease(options?: WaitOptions): Promise<Lease<T>>;
  /** Runs `handler` on each value, with retries, until the queue ends. */
  consume(handler: Handler<T>, options?: ConsumeOptions<T>): Promise<void>;
  /** Refuses further puts. Consumers get what is left, and then the end, or `error` if that is given. */
  close(error?: unknown): Promise<void>;
  /** Consumes values until the queue ends. */
  values(options?: SignalOptions): AsyncIterableIterator<T, undefined>;
}
