// The contract between a pool of workers and the queue that it works for. A supplier keeps no job: what its queue hands
// over goes to the pool at once, and the pool gives back whatever it does not finish.

import type { Pacer } from '../wait/pacer.js';
import type { ErrorFactory } from '../wait/raise.js';

/** A promise, or nothing if the work was done at once. */
export type Settling = Promise<void> | undefined;

/** A test of the queue's next job, which is not taken yet. */
export type JobTest = (attempt: number, weight: number) => boolean;

/** A lease as a worker needs it. Settling a job a second time does nothing. */
export interface Job<T> {
  readonly value: T;
  readonly attempt: number;
  readonly weight: number;
  /** The same for every lease of one value, and for no other value. */
  readonly id: number | string;
  readonly remote?: RemoteJob;
  finish(): Settling;
}

/** What only the lease of a server has. */
export interface RemoteJob {
  /** Whether the lease has been lost, so that a failure is no longer this process's to judge. */
  readonly isLost: boolean;
  /** Whether the job must not share a batch, because it may be what has killed a process. */
  readonly runsAlone: boolean;
  /** Has `onLost` called when the lease is lost. It replaces the listener before it. */
  watch(onLost: (reason: unknown) => void): void;
  /** Whether the queue allows the value no further lease, so that giving it back would make it a dead letter. */
  readonly isLastLease: boolean;
  /** Whether a job that is out of the consumer's own attempts becomes a dead letter. */
  readonly makesDeadLetters: boolean;
  deadLetter(error: unknown): Settling;
}

/** A job on its way back to its queue. */
export interface Returned<J> {
  readonly job: J;
  /** How many of the value's attempts count; `undefined` if the job never started, and goes back as it came. */
  readonly attempts: number | undefined;
  /** What the handler threw, if its failure is why the job goes back. */
  readonly failure?: { readonly error: unknown } | undefined;
}

/** What a supplier may ask of its pool, and tell it. None of these runs a user's callback. */
export interface SupplierHost<J> {
  /** How many more jobs the pool could start now. */
  demand(): number;
  /** Returns whether the pool could start the queue's next job now. If not, it no longer has any `demand`. */
  accepts(attempt: number, weight: number): boolean;
  /** Whether the pool would take more jobs if it had no rate. */
  hasFreeWorker(): boolean;
  /** Whether no handler runs, and no job waits to start. */
  isIdle(): boolean;
  /**
   * Whether a flush or a batch depends on the queue's `size`. The pool must then be woken when the queue becomes
   * empty, and when it stops being empty.
   */
  watchesSize(): boolean;
  /** Takes a job that the queue has handed over, and wakes the pool. */
  receive(job: J): void;
  /** Has the pool give back the jobs that have not started, and wakes it. */
  putBack(): void;
  /** Has the pool call `take` and `listen` again, a microtask later. */
  wake(): void;
  /** Says that the queue has ended without an error. */
  end(): void;
  /** Says that the queue has been aborted. The signals of running handlers abort too. */
  abort(reason: unknown): void;
  fail(error: ErrorFactory): void;
}

export interface Supplier<J> {
  /** How many values wait in the queue, as far as is known. */
  readonly size: number;
  /** The limit of the queue that keeps those values from being taken now, if any. */
  readonly limit?: 'maxLeased' | 'rate' | undefined;
  /** Whether the queue is known to be closed. The pool is woken when this changes. */
  readonly isClosed: boolean;
  /** Brings `size` up to date with the puts that have been called so far. */
  refresh(): Settling;
  /** Returns a job if that is possible at once. */
  take(): J | undefined;
  /** As `take`, for as long as the next job `fits`. Each job goes to `receive` before the next is looked at. */
  takeWhile?(fits: JobTest, receive: (job: J) => void): void;
  /** Returns whether the pool's next job may start now. If not, the pool is woken when it may. */
  mayStart?(job: J): boolean;
  /**
   * Has the queue hand over jobs for the pool's demand, and has the pool told when the queue ends. It may be called
   * again and again. Returns whether values may be waiting that only the rate holds back.
   */
  listen(): boolean;
  /** Has the queue hand over nothing until the next `listen`. */
  withdraw(): void;
  /**
   * Returns jobs to the queue, in one step and in their order.
   * @param delay - Milliseconds after which they join the back. By default they go to the front, at once.
   */
  giveBack(jobs: readonly Returned<J>[], delay: number | undefined): Settling;
  /**
   * Called once, after the last job. Resolves when all settlements have been stored.
   * @param timeLeft - The milliseconds that are left of the timeout of `stop`.
   */
  close(timeLeft: number): Settling;
}

/** A queue, as a consumer sees it. */
export interface Consumable<T> {
  /** That of the queue's `timeSlice`, if it has one. */
  readonly pacer?: Pacer | undefined;
  /** Whether the queue has the option `weigh`. */
  readonly weighs: boolean;
  /** The supplier must not use `host` before its first method is called. */
  openSupplier(host: SupplierHost<Job<T>>): Supplier<Job<T>>;
}
