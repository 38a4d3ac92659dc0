/// <reference lib="esnext.disposable" preserve="true" />
import { checkOptions } from '../checks.js';
import { brand } from '../interop.js';
import { checkDuration } from '../wait/timer.js';
import { ASYNC_DISPOSE } from './base-lease.js';
import { checkConsume, type ConsumeOptions } from './consume-options.js';
import type { Handler } from './work-queue.js';
import type { SourceHost, WorkSource } from './work-source.js';
import { WorkerPool } from './worker-pool.js';

/** Bounds the wait of `Consumer.stop`. */
export interface StopOptions {
  /** Milliseconds after which running handlers are given up; by default `Infinity`. */
  timeout?: number | undefined;
}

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
   * aborts their `delivery.signal`, and puts their values back at no cost in attempts.
   */
  stop(options?: StopOptions): Promise<void>;
}

/** The consumer that this library's queues return. */
export interface QueueConsumer extends Consumer {
  /** Whether it has been paused, by `pause` or by the option, and not resumed. */
  readonly paused: boolean;
}

export function checkStop(options: StopOptions | undefined): number {
  const { timeout = Infinity } = checkOptions(options);
  return checkDuration('timeout', timeout);
}

/** The public face of a `WorkerPool`. */
export class PoolConsumer<T> implements QueueConsumer {
  readonly done: Promise<void>;
  readonly #pool: WorkerPool<T>;

  constructor(
    openSource: (host: SourceHost) => WorkSource<T>,
    handler: Handler<T>,
    options: ConsumeOptions<T> | undefined,
  ) {
    this.#pool = new WorkerPool(openSource, handler, checkConsume(options));
    this.done = this.#pool.start();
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

  async stop(options?: StopOptions): Promise<void> {
    await this.#pool.stop(checkStop(options));
  }

  [ASYNC_DISPOSE](): Promise<void> {
    return this.stop();
  }
}

brand(PoolConsumer);
