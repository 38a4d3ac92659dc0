/// <reference lib="esnext.disposable" preserve="true" />
import { ASYNC_DISPOSE, brand } from '../interop.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import {
  checkBatch,
  checkConsume,
  type BatchConsumeOptions,
  type ConsumeOptions,
  type StopOptions,
} from './consume-options.js';
import type { Handler } from './delivery.js';
import type { Consumable } from './supplier.js';
import { WorkerPool } from './worker-pool.js';
import type { Given } from './worker.js';

/**
 * The controls of a running `consume`. `await using` stops it.
 *
 * A handler that awaits `pause()`, `flush()` or `stop()` waits for itself.
 */
export interface Consumer extends AsyncDisposable {
  /** Settles as `consume` does, and resolves after `stop`. Await it, or a failure goes unhandled. */
  readonly done: Promise<void>;
  /** How many handlers may run at once. It can be set at any time; lowering it interrupts nothing. */
  concurrency: number;
  /** How many handlers are running. */
  readonly running: number;
  /** Starts no more handlers, and leaves all values to other consumers. Resolves when none is running. */
  pause(): Promise<void>;
  /** Undoes `pause`. */
  resume(): void;
  /**
   * Takes no more values, and resolves once the handlers have ended; a failure is left to `done`. At `timeout` it
   * aborts their `delivery.signal`, and puts their values back. Those attempts do not count.
   *
   * If the deadline falls while `onFailure` is running, the value is put back, although `onFailure` has seen it.
   */
  stop(options?: StopOptions): Promise<void>;
}

/** The consumer that this library's queues return. */
export interface QueueConsumer extends Consumer {
  /** Whether it has been paused, by `pause` or by the option, and not resumed. */
  readonly paused: boolean;
  /**
   * Starts batches, without lingering, for the values that have been put so far. Resolves when those handlers, the ones
   * that are running now, and their immediate retries have ended, whether or not they succeeded. A paused consumer has
   * to be resumed first. Once the consumer has failed or stopped, it resolves although values are unsent; `done` tells
   * of a failure.
   *
   * It does not wait for values that are delayed, wait for room or are in a backoff in the queue, nor for retries if
   * `maxAttempts` is `Infinity`. It counts the values that are still in the queue, so one that gets ahead of them, by its
   * priority, by `putFront` or from another consumer, can take the place of one.
   *
   * Cancel safety: it changes nothing.
   */
  flush(options: WaitOptions | undefined): Promise<void>;
  /** As above, with no limit. */
  flush(): Promise<void>;
}

export type AnyHandler<T> = Handler<T> | Handler<T[]>;
export type AnyConsumeOptions<T> = ConsumeOptions<T> | BatchConsumeOptions<T>;

export function startConsumer<T>(
  queue: Consumable<T>,
  handler: AnyHandler<T>,
  options: AnyConsumeOptions<T> | undefined,
): QueueConsumer {
  // The overloads of the queues' methods match the handler to the options.
  const plan = checkConsume(handler as Handler<Given<T>>, options as ConsumeOptions<Given<T>> | undefined);
  const batch = (options as Partial<BatchConsumeOptions<T>> | undefined)?.batch;
  const batchPlan = batch === undefined ? undefined : checkBatch(batch, queue.weighs);
  return new PoolConsumer(new WorkerPool(queue, plan, batchPlan));
}

/** The public face of a `WorkerPool`. */
class PoolConsumer<T> implements QueueConsumer {
  readonly done: Promise<void>;
  readonly #pool: WorkerPool<T>;

  constructor(pool: WorkerPool<T>) {
    this.#pool = pool;
    this.done = pool.start();
  }

  get concurrency(): number {
    return this.#pool.controls.concurrency;
  }

  set concurrency(value: number) {
    this.#pool.controls.resize(value);
  }

  get running(): number {
    return this.#pool.running;
  }

  get paused(): boolean {
    return this.#pool.controls.paused;
  }

  pause(): Promise<void> {
    return this.#pool.controls.pause();
  }

  resume(): void {
    this.#pool.controls.resume();
  }

  async flush(options?: WaitOptions): Promise<void> {
    // Anything else is ignored: `process.on('SIGTERM', consumer.flush.bind(consumer))` passes a string.
    const { signal, timeout } = Object(options) as WaitOptions;
    checkWait({ signal, timeout });
    await this.#pool.flush({ signal, timeout });
  }

  stop(options?: StopOptions): Promise<void> {
    return this.#pool.controls.stop(options);
  }

  [ASYNC_DISPOSE](): Promise<void> {
    return this.stop();
  }
}

brand(PoolConsumer);
