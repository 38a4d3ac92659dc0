import { outOfRange } from '../checks.js';
import { TimeoutError } from '../errors.js';
import { reasonOf } from '../signals.js';
import { withCallerFrames, type Fault } from '../wait/raise.js';
import { Timer } from '../wait/timer.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { Backoff, ConsumePlan } from './consume-options.js';
import { LazyDelivery } from './delivery.js';
import type { Handler } from './work-queue.js';
import type { GiveBackOptions, Job, Settling } from './work-source.js';

const LONGEST_CAUSE_CHAIN = 8;

/** What a worker needs from its pool. */
export interface WorkerHost<T> {
  readonly handler: Handler<T>;
  readonly plan: ConsumePlan<T>;
  /** Whether the queue has been aborted. */
  readonly isAborted: boolean;
  /** Returns the worker's next job, or removes the worker from the pool. */
  nextJob(worker: Worker<T>): Job<T> | undefined;
  giveBack(job: Job<T>, options: GiveBackOptions): Settling;
  fail(fault: Fault): void;
}

/** Runs the handler on one job after another, and settles each. It ends when it is idle, and so retains nothing. */
export class Worker<T> {
  readonly #host: WorkerHost<T>;
  /** `undefined` once the worker has been interrupted. */
  #job: Job<T> | undefined;
  #delivery: LazyDelivery | undefined;
  #timer: Timer | undefined;

  constructor(host: WorkerHost<T>) {
    this.#host = host;
  }

  async run(job: Job<T> | undefined): Promise<void> {
    const host = this.#host;
    for (; job !== undefined; job = host.nextJob(this)) {
      this.#job = job;
      let settling: Settling;
      try {
        const result = await this.#attempt(job);
        if (this.#job === undefined) return;
        settling = job.finish(result);
      } catch (error) {
        if (this.#job === undefined) return;
        settling = this.#failed(job, error);
      }
      this.#timer?.stop();
      if (settling !== undefined) await settling.catch((error) => host.fail(() => error));
      if (this.#job === undefined) return;
    }
  }

  /** Aborts the handler's signal, ignores whatever the handler does from now on, and returns the job. */
  interrupt(reason: unknown): Job<T> {
    const job = this.#job as Job<T>; // A worker in a pool has one.
    this.#job = undefined;
    this.#timer?.stop();
    this.abortHandler(reason);
    return job;
  }

  abortHandler(reason: unknown): void {
    if (this.#delivery !== undefined) LazyDelivery.abort(this.#delivery, reason);
  }

  #attempt(job: Job<T>): unknown {
    const { handler, plan } = this.#host;
    const delivery = (this.#delivery = new LazyDelivery(job.attempt));
    job.watch?.(LazyDelivery.abort.bind(undefined, delivery));
    plan.rate?.starting();
    try {
      return plan.handlerTimeout === Infinity ? handler(job.value, delivery) : this.#runTimed(job, delivery);
    } finally {
      plan.rate?.started();
    }
  }

  #runTimed(job: Job<T>, delivery: LazyDelivery): Promise<unknown> {
    const { handler, plan } = this.#host;
    const { promise, resolve, reject } = withResolvers();
    this.#timer = new Timer(plan.handlerTimeout, () => {
      const error = new TimeoutError(
        `The handler timed out after ${plan.handlerTimeout} ms. Pass delivery.signal to what it awaits.`,
      );
      reject(error);
      LazyDelivery.abort(delivery, error);
    });
    Promise.resolve(handler(job.value, delivery)).then(resolve, reject);
    return promise;
  }

  async #failed(job: Job<T>, error: unknown): Promise<void> {
    const host = this.#host;
    const { maxAttempts, backoff, onFailure, signal } = host.plan;
    let options: GiveBackOptions = {};
    try {
      if (host.isAborted || isAbortOf(signal, error)) throw error;
      if (job.attempt < maxAttempts || job.isLost) options = { delay: delayOf(backoff, job.attempt, error) };
      else {
        if (onFailure === undefined && job.bury === undefined) throw error;
        await onFailure?.(job.value, error);
        return job.bury === undefined ? job.finish(undefined) : job.bury(error);
      }
    } catch (fatal) {
      if (host.isAborted || isAbortOf(signal, fatal)) options = { countAttempt: false };
      // The pool stops first, so that no other worker takes the value again.
      else if (this.#job) host.fail(() => (fatal instanceof TimeoutError ? withCallerFrames(fatal) : fatal));
    }
    return host.giveBack(job, { ...options, failure: { error } });
  }
}

function delayOf(backoff: Backoff | undefined, attempt: number, error: unknown): number | undefined {
  if (backoff === undefined) return undefined;
  const delay = backoff(attempt, error);
  // A negative delay, as from a Retry-After date in the past, means now.
  if (typeof delay === 'number' && delay < Infinity) return Math.max(0, delay);
  const { message } = outOfRange('The result of backoff', 'a finite number of milliseconds', delay);
  throw new RangeError(message, { cause: error });
}

/** Node's own functions, and libraries such as axios, wrap the reason of a signal or throw an error of their own. */
function isAbortOf(signal: AbortSignal | undefined, error: unknown): boolean {
  for (let depth = 0; signal?.aborted && error !== undefined && depth < LONGEST_CAUSE_CHAIN; depth++) {
    const { name, constructor, code, cause } = Object(error) as Error & { code?: unknown };
    const saysAbort = [name, constructor?.name, code].some(
      (word) => typeof word === 'string' && /abort|cancel/i.test(word),
    );
    if (saysAbort || error === reasonOf(signal)) return true;
    error = cause;
  }
  return false;
}
