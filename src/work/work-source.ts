// The contract between a pool of workers and the queue that it works for. The pool holds no lease but those of its
// workers. What the queue hands over before a worker is ready waits in the source, which can put it back unharmed.

import type { Pacer } from '../wait/pacer.js';
import type { Fault } from '../wait/raise.js';
import type { NackOptions } from './work-queue.js';

/** A promise, or nothing if the work was done at once. */
export type Settling = Promise<void> | undefined;

/** A lease as a worker needs it. Settling a job a second time does nothing. */
export interface Job<T> {
  readonly value: T;
  readonly attempt: number;
  /** The jobs that a batch is made of. */
  readonly parts?: readonly Job<unknown>[];
  readonly weight?: number;
  /** Whether it must not share a batch, because it may be what has killed a process. */
  readonly runsAlone?: boolean;
  /** Whether a caller takes the job's failure, through `bury`, in the place of `onFailure`. */
  readonly hasCaller?: boolean;
  /** Whether its caller has given up, so that it must not be retried. */
  readonly isCancelled?: boolean;
  /** Whether the lease has been lost, so that a failure is no longer this process's to judge. */
  readonly isLost?: boolean;
  /** Has `abort` called if the handler should give up, as when the lease is lost. */
  watch?(abort: (reason: unknown) => void): void;
  finish(result: unknown): Settling;
  /** Ends a job that is out of attempts, where there is a place for that: dead letters, or the job's caller. */
  readonly bury?: ((error: unknown) => Settling) | undefined;
}

export interface GiveBackOptions extends NackOptions {
  /** What the handler threw, if it failed. */
  readonly failure?: { readonly error: unknown };
}

/** What a source may ask of its pool, and tell it. None of these runs a user's callback. */
export interface SourceHost {
  /** How many more jobs the concurrency allows; 0 while the pool is paused or stopping. */
  freeWorkers(): number;
  /** How many jobs could start now: `freeWorkers()`, or fewer because of the rate. */
  room(): number;
  /** How much weight those jobs may have together, if there is a limit. */
  weightRoom?(): number;
  /** Whether no handler runs. */
  isIdle(): boolean;
  /** Whether a flush waits for values. The host must then be woken if they go elsewhere. */
  isFlushing(): boolean;
  /** Has the pool call `next` and `wait` again, a microtask later. */
  wake(): void;
  /** Says that the queue has ended without an error. */
  end(): void;
  /** Says that the queue has been aborted. The signals of running handlers abort too. */
  abort(reason: unknown): void;
  fail(fault: Fault): void;
}

export interface WorkSource<T, J extends Job<T> = Job<T>> {
  /** That of the queue's `timeSlice`, if it has one. */
  readonly pacer: Pacer | undefined;
  /** How many values wait in the queue and in the source, as far as is known. */
  readonly size: number;
  /** Whether the queue is known to be closed. The host is woken when this changes. */
  readonly isClosed: boolean;
  /** Brings `size` up to date. */
  refresh?(): Settling;
  /** Returns a job if that is possible at once. */
  next(): J | undefined;
  /**
   * Has the host woken when there is a job for its room, and told when the queue ends. It may be called again and
   * again. Returns whether values may be waiting that the host has no room for.
   */
  wait(): boolean;
  /**
   * Keeps at most `count` jobs. The others go back to the front of the queue in one step, as if never leased.
   * @param unstarted - Jobs from `next` that have not run. They go back too, ahead of the others.
   */
  trim(count: number, unstarted?: readonly J[]): Settling;
  /** Returns jobs that have run to the queue, in one step and in their order. */
  giveBack(jobs: readonly J[], options: GiveBackOptions): Settling;
  /**
   * Called once, after `trim(0)` and the last job. Resolves when all settlements have been stored.
   * @param timeLeft - The milliseconds that are left of the timeout of `stop`.
   */
  close(timeLeft: number): Settling;
}

export type OpenSource<T> = (host: SourceHost) => WorkSource<T>;
