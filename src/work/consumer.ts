/// <reference lib="esnext.disposable" preserve="true" />
import { ASYNC_DISPOSE, brand } from '../interop.js';
import { BatchSource, checkBatch } from './batch-source.js';
import {
  checkConsume,
  type BatchConsumeOptions,
  type ConsumeOptions,
  type StopOptions,
} from './consume-options.js';
import type { Handler } from './work-queue.js';
import type { OpenSource } from './work-source.js';
import { WorkerPool } from './worker-pool.js';

/** The controls of a running `consume`. `await using` stops it. */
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
   */
  stop(options?: StopOptions): Promise<void>;
}

/** The consumer that this library's queues return. */
export interface QueueConsumer extends Consumer {
  /** Whether it has been paused, by `pause` or by the option, and not resumed. */
  readonly paused: boolean;
  /**
   * Starts batches, without lingering, for as many values as are buffered now. Resolves when those handlers, and the
   * ones that are running now, have ended, whether or not they succeeded. A paused consumer has to be resumed first.
   */
  flush(): Promise<void>;
}

export type AnyHandler<T> = Handler<T> | Handler<T[]>;
export type AnyConsumeOptions<T> = ConsumeOptions<T> | BatchConsumeOptions<T>;

/** @param canWeigh - Whether the source's jobs have weights. */
export function startConsumer<T>(
  openSource: OpenSource<T>,
  handler: AnyHandler<T>,
  options: AnyConsumeOptions<T> | undefined,
  canWeigh: boolean,
): QueueConsumer {
  // The overloads of the queues' methods match the handler to the options.
  const batched = options as BatchConsumeOptions<T> | undefined;
  if (batched?.batch === undefined)
    return new PoolConsumer(
      new WorkerPool(openSource, handler as Handler<T>, checkConsume(options as ConsumeOptions<T>)),
    );
  const limits = checkBatch(batched.batch, canWeigh);
  const openBatches: OpenSource<T[]> = (host) => new BatchSource(openSource, host, limits);
  return new PoolConsumer(new WorkerPool(openBatches, handler as Handler<T[]>, checkConsume<T[]>(batched)));
}

/** The public face of a `WorkerPool`. */
class PoolConsumer<T> implements QueueConsumer {
  readonly done: Promise<void>;
  readonly #pool: WorkerPool<T>;

  constructor(pool: WorkerPool<T>) {
    this.#pool = pool;
    this.done = pool.start('consume');
  }

  get concurrency(): number {
    return this.#pool.concurrency;
  }

  set concurrency(value: number) {
    this.#pool.concurrency = value;
  }

  get running(): number {
    return this.#pool.running;
  }

  get paused(): boolean {
    return this.#pool.paused;
  }

  pause(): Promise<void> {
    return this.#pool.pause();
  }

  resume(): void {
    this.#pool.resume();
  }

  flush(): Promise<void> {
    return this.#pool.flush();
  }

  stop(options?: StopOptions): Promise<void> {
    return this.#pool.stop(options);
  }

  [ASYNC_DISPOSE](): Promise<void> {
    return this.stop();
  }
}

brand(PoolConsumer);
