// What happens to the jobs of one start of a consumer, from the call of the handler until each job is settled:
//
//   success          The jobs are finished.
//   retry            They go back to the queue, with the attempt counted. With `retryInPlace` the worker keeps them, and
//                    waits for the pool to resume it.
//   split            The worker keeps them, and tries each half once: the first, with its own splits, and then the second.
//   failure          Each goes to `onFailure`, and is then finished or becomes a dead letter. If there is no place for
//                    it, or `onFailure` throws, the consumer fails and the rest go back.
//   return           They go back, and the attempt does not count.
//   callback-error   The consumer fails, and they go back.

import { isThenable } from '../checks.js';
import { isAbortOf } from '../signals.js';
import { Attempt, type AttemptOwner, type Outcome, type Verdict } from './attempt.js';
import type { BatchPlan, ConsumePlan } from './consume-options.js';
import type { Controls } from './controls.js';
import type { Job, Returned, Settling } from './supplier.js';

/** What the handler is given: a value, or a batch. */
export type Given<T> = T | T[];

/** What a worker needs from its pool. */
export interface WorkerHost<T> {
  readonly plan: ConsumePlan<Given<T>>;
  readonly controls: Controls;
  readonly batch: BatchPlan | undefined;
  /** Whether the queue has been aborted. */
  readonly isAborted: boolean;
  /** Returns the worker's jobs to the queue, and frees the worker at once, so that it counts as room for a retry. */
  workerGivesBack(worker: Worker<T>, jobs: readonly Returned<Job<T>>[], delay: number | undefined): void;
  /** Has `resume` called once `delay` has passed and a handler may start. The worker keeps its jobs meanwhile. */
  workerWaits(worker: Worker<T>, delay: number): void;
  /** Must be called when all of the worker's jobs are settled, unless it has given them back or been interrupted. */
  workerDone(worker: Worker<T>): void;
}

export class Worker<T> implements AttemptOwner<Given<T>, readonly Job<T>[]> {
  readonly plan: ConsumePlan<Given<T>>;
  /** Orders workers by their latest starts. It belongs to the pool. */
  serial = 0;
  /** All the jobs that it was started on. */
  started: readonly Job<T>[] = [];

  readonly #host: WorkerHost<T>;
  /** The jobs of the latest attempt, or of the one that the worker waits for. */
  #jobs: Job<T>[] = [];
  /** Set once the batch has been split: the halves that have not been tried, the next one last. */
  #halves: Job<T>[][] | undefined;
  /** Whether the jobs would have been retried, but are out of the queue's attempts. Such jobs become dead letters. */
  #isOutOfLeases = false;
  /** How many attempts of all these jobs count so far. */
  #attempts = 0;
  /** The latest attempt; `undefined` once the worker has given its jobs back, or has been interrupted. */
  #attempt: Attempt<Given<T>, readonly Job<T>[]> | undefined;

  constructor(host: WorkerHost<T>) {
    this.plan = host.plan;
    this.#host = host;
  }

  /** Calls the handler on jobs that all have the same `attempt`. */
  start(jobs: Job<T>[]): void {
    this.started = jobs;
    this.#jobs = jobs;
    this.#halves = undefined;
    this.#isOutOfLeases = false;
    this.#attempts = jobs[0].attempt - 1;
    this.#callHandler();
  }

  /** Calls the handler on the jobs that the worker has kept, unless another process may have them by now. */
  resume(): void {
    if (this.#jobs.some(isLost)) this.#giveBack();
    else this.#callHandler();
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
  release(failure?: { error: unknown }): Returned<Job<T>>[] {
    const attempts = this.#attempts;
    const untried = (this.#halves?.splice(0) ?? []).reverse().flat();
    const tried = this.#jobs;
    this.#jobs = [];
    return [
      ...tried.map((job) => ({ job, attempts: failure ? attempts + 1 : attempts, failure })),
      ...untried.map((job) => ({ job, attempts })),
    ];
  }

  #callHandler(): void {
    const jobs = this.#jobs;
    const given = this.#host.batch === undefined ? jobs[0].value : jobs.map((job) => job.value);
    const number = this.#attempts + 1;
    const maxAttempts = this.#halves === undefined ? this.plan.maxAttempts : number;
    const attempt = new Attempt<Given<T>, readonly Job<T>[]>(this, jobs, given, number, maxAttempts);
    this.#attempt = attempt;
    this.plan.rate?.reserve();
    if (jobs[0].remote !== undefined) for (const job of jobs) job.remote?.watch(attempt.abort.bind(attempt));
    attempt.start();
  }

  // For the attempt

  handlerCalled(): void {
    this.plan.rate?.started();
  }

  isCancelled(_jobs: unknown, error: unknown): boolean {
    return this.#host.isAborted || isAbortOf(this.plan.signal, error);
  }

  review(jobs: readonly Job<T>[], verdict: 'retry' | 'failure'): Verdict {
    if (jobs.some(isLost)) return 'retry';
    this.#isOutOfLeases ||=
      verdict === 'retry' && !this.plan.retryInPlace && jobs[0].remote?.isLastLease === true;
    if (verdict === 'retry' && !this.#isOutOfLeases) return verdict;
    return jobs.length > 1 && this.#host.batch?.split ? 'split' : 'failure';
  }

  attemptEnded(jobs: readonly Job<T>[], outcome: Outcome): void {
    switch (outcome.type) {
      case 'success':
        this.#finish(jobs);
        break;
      case 'retry':
        this.#retry(outcome.error, outcome.delay);
        break;
      case 'split':
        this.#split();
        break;
      case 'failure':
        void this.#goOnAfter(this.#giveUp(outcome.error));
        break;
      case 'return':
        this.#giveBack();
        break;
      case 'callback-error':
        this.#failConsumer(outcome.thrown, outcome.error);
    }
  }

  #finish(jobs: readonly Job<T>[]): void {
    const settling = jobs.length === 1 ? jobs[0].finish() : finishAll(jobs);
    if (settling === undefined) this.#goOn();
    else void this.#goOnAfter(settling);
  }

  #retry(error: unknown, delay: number | undefined): void {
    if (this.plan.retryInPlace && !this.#jobs.some(isLost)) {
      this.#attempts++;
      this.#host.workerWaits(this, delay ?? 0);
    } else this.#giveBack({ error }, delay);
  }

  #split(): void {
    const middle = Math.ceil(this.#jobs.length / 2);
    this.#halves ??= [];
    this.#halves.push(this.#jobs.slice(middle), this.#jobs.slice(0, middle));
    this.#goOn();
  }

  /** With a `failure`, the latest attempt counts. */
  #giveBack(failure?: { error: unknown }, delay?: number): void {
    this.#attempt = undefined;
    this.#host.workerGivesBack(this, this.release(failure), delay);
  }

  /** The consumer stops first, so that no other worker takes the values again. */
  #failConsumer(cause: unknown, handlerError: unknown): void {
    this.#host.controls.failWith(cause);
    this.#giveBack({ error: handlerError });
  }

  /** Settles jobs that are out of attempts. */
  async #giveUp(error: unknown): Promise<void> {
    const { onFailure } = this.plan;
    const jobs = this.#jobs;
    const areDeadLetters = this.#isOutOfLeases || jobs[0].remote?.makesDeadLetters === true;
    if (onFailure === undefined && !areDeadLetters) return this.#failConsumer(error, error);
    const settlements: Settling[] = [];
    try {
      for (const job of jobs) {
        const reporting = onFailure?.(job.value as never, error); // It takes one value, also of a batch.
        // During a needless await, the timeout of `stop` could put back a value that has been reported.
        if (isThenable(reporting)) await reporting;
        if (this.#attempt === undefined) break;
        const settling = areDeadLetters ? job.remote?.deadLetter(error) : job.finish();
        // The next `onFailure` need not wait for Redis to store this.
        settlements.push(settling?.catch(this.#settlingFailed));
      }
    } catch (thrown) {
      if (this.#attempt === undefined) return;
      if (this.isCancelled(jobs, thrown)) this.#giveBack();
      else this.#failConsumer(thrown, error);
    }
    for (const settling of settlements) await settling;
  }

  /** It awaits even if nothing is pending, or handlers that throw at once would overflow the stack. */
  async #goOnAfter(settling: Settling): Promise<void> {
    await settling?.catch(this.#settlingFailed);
    if (this.#attempt !== undefined) this.#goOn();
  }

  #goOn(): void {
    const half = this.#halves?.pop();
    if (half === undefined) {
      this.#host.workerDone(this);
      return;
    }
    this.#jobs = half;
    this.#host.workerWaits(this, 0);
  }

  get #settlingFailed(): (error: unknown) => void {
    return (error) => this.#host.controls.fail(() => error);
  }
}

function isLost(job: Job<unknown>): boolean {
  return job.remote?.isLost === true;
}

function finishAll(jobs: readonly Job<unknown>[]): Settling {
  const waiting: Promise<void>[] = [];
  for (const job of jobs) {
    const settling = job.finish();
    if (settling !== undefined) waiting.push(settling);
  }
  return waiting.length === 0 ? undefined : Promise.all(waiting).then(() => undefined);
}
