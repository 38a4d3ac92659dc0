// What happens to the jobs of one start of a consumer, from the call of the handler until each job is settled:
//
//   success          The jobs are finished.
//   retry            They go back to the queue, with the attempt counted.
//   failure          Each goes to `onFailure`, and is then finished or becomes a dead letter. If there is no place for
//                    it, or `onFailure` throws, the consumer fails and the rest go back.
//   return           They go back, and the attempt does not count.
//   callback-error   The consumer fails, and they go back.

import { isThenable } from '../checks.js';
import { isAbortOf } from '../signals.js';
import { Attempt, type AttemptOwner, type Outcome, type Verdict } from './attempt.js';
import type { ConsumePlan } from './consume-options.js';
import type { Controls } from './controls.js';
import type { Generation } from './flushes.js';
import type { GiveBackOptions, Job, Returned, Settling } from './work-source.js';

/** What the handler is given: a value, or a batch. */
export type Given<T> = T | T[];

/** What a worker needs from its pool. */
export interface WorkerHost<T> {
  readonly plan: ConsumePlan<Given<T>>;
  readonly controls: Controls;
  readonly isBatched: boolean;
  /** Whether the queue has been aborted. */
  readonly isAborted: boolean;
  giveBack(worker: Worker<T>, options: GiveBackOptions): Settling;
  /** Must be called when all of the worker's jobs are settled, unless it has been interrupted. */
  workerDone(worker: Worker<T>): void;
}

export class Worker<T> implements AttemptOwner<Given<T>, readonly Job<T>[]> {
  readonly plan: ConsumePlan<Given<T>>;
  // These two belong to the pool.
  /** Orders workers by their latest starts. */
  serial = 0;
  generation: Generation | undefined = undefined;

  readonly #host: WorkerHost<T>;
  /** The jobs that are not settled yet. */
  #jobs: Job<T>[] = [];
  /** How many of their attempts count so far. */
  #attempts = 0;
  /** The latest attempt; `undefined` once the worker has been interrupted. */
  #attempt: Attempt<Given<T>, readonly Job<T>[]> | undefined;

  constructor(host: WorkerHost<T>) {
    this.plan = host.plan;
    this.#host = host;
  }

  /** Calls the handler on jobs that all have the same `attempt`. */
  start(jobs: Job<T>[]): void {
    const first = jobs[0];
    const given = this.#host.isBatched ? jobs.map((job) => job.value) : first.value;
    const attempt = new Attempt<Given<T>, readonly Job<T>[]>(this, jobs, given, first.attempt);
    this.#jobs = jobs;
    this.#attempts = first.attempt - 1;
    this.#attempt = attempt;
    this.plan.rate?.reserve();
    if (first.remote !== undefined) for (const job of jobs) job.remote?.watch(attempt.abort.bind(attempt));
    attempt.start();
  }

  abortHandler(reason: unknown): void {
    this.#attempt?.abort(reason);
  }

  /** Aborts the handler's signal, and ignores whatever the handler or `onFailure` does from now on. */
  interrupt(reason: unknown): void {
    const attempt = this.#attempt;
    this.#attempt = undefined;
    attempt?.interrupt(reason);
  }

  /** Gives up the jobs that are not settled. The caller must return them to the queue. */
  release(): Returned<Job<T>>[] {
    return this.#jobs.splice(0).map((job) => ({ job, attempts: this.#attempts }));
  }

  // For the attempt

  handlerCalled(): void {
    this.plan.rate?.started();
  }

  isCancelled(_jobs: unknown, error: unknown): boolean {
    return this.#host.isAborted || isAbortOf(this.plan.signal, error);
  }

  review(jobs: readonly Job<T>[], verdict: Verdict): Verdict {
    return jobs.some((job) => job.remote?.isLost) ? 'retry' : verdict;
  }

  attemptEnded(jobs: readonly Job<T>[], outcome: Outcome): void {
    if (outcome.type !== 'success') {
      // This goes on after an await even if nothing waits, or handlers that throw at once would overflow the stack.
      void this.#doneAfter(this.#failed(outcome));
      return;
    }
    const settling = jobs.length === 1 ? jobs[0].finish() : finishAll(jobs);
    if (settling === undefined) this.#host.workerDone(this);
    else void this.#doneAfter(settling);
  }

  #failed(outcome: Exclude<Outcome, { type: 'success' }>): Settling {
    const { error } = outcome;
    switch (outcome.type) {
      case 'retry':
        return this.#giveBackFailed(error, outcome.delay);
      case 'failure':
        return this.#giveUp(error);
      case 'return':
        return this.#host.giveBack(this, {});
      case 'callback-error':
        return this.#failConsumer(outcome.thrown, error);
    }
  }

  #giveBackFailed(error: unknown, delay: number | undefined): Settling {
    this.#attempts++;
    return this.#host.giveBack(this, { delay, failure: { error } });
  }

  /** The consumer stops first, so that no other worker takes the values again. */
  #failConsumer(cause: unknown, handlerError: unknown): Settling {
    this.#host.controls.failWith(cause);
    return this.#giveBackFailed(handlerError, undefined);
  }

  /** Settles jobs that are out of attempts. */
  async #giveUp(error: unknown): Promise<void> {
    const { onFailure } = this.plan;
    const jobs = this.#jobs;
    if (onFailure === undefined && jobs[0].remote?.deadLetter === undefined)
      return await this.#failConsumer(error, error);
    const settlements: Settling[] = [];
    try {
      for (const job of jobs) {
        const reporting = onFailure?.(job.value as never, error); // It takes one value, also of a batch.
        // During a needless await, the timeout of `stop` could put back a value that has been reported.
        if (isThenable(reporting)) await reporting;
        if (this.#attempt === undefined) break;
        const settling = job.remote?.deadLetter === undefined ? job.finish() : job.remote.deadLetter(error);
        // The next `onFailure` need not wait for Redis to store this.
        settlements.push(settling?.catch(this.#settlingFailed));
      }
    } catch (thrown) {
      if (this.#attempt === undefined) return;
      const isAbort = this.isCancelled(jobs, thrown);
      await (isAbort ? this.#host.giveBack(this, {}) : this.#failConsumer(thrown, error));
    }
    for (const settling of settlements) await settling;
  }

  async #doneAfter(settling: Settling): Promise<void> {
    await settling?.catch(this.#settlingFailed);
    if (this.#attempt !== undefined) this.#host.workerDone(this);
  }

  get #settlingFailed(): (error: unknown) => void {
    return (error) => this.#host.controls.fail(() => error);
  }
}

function finishAll(jobs: readonly Job<unknown>[]): Settling {
  const waiting: Promise<void>[] = [];
  for (const job of jobs) {
    const settling = job.finish();
    if (settling !== undefined) waiting.push(settling);
  }
  return waiting.length === 0 ? undefined : Promise.all(waiting).then(() => undefined);
}
