import { isThenable, outOfRange } from '../checks.js';
import { TimeoutError } from '../errors.js';
import { reasonOf } from '../signals.js';
import { withCallerFrames, type Fault } from '../wait/raise.js';
import { now, Timer } from '../wait/timer.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { Backoff, ConsumePlan, ConsumerEvent } from './consume-options.js';
import { LazyDelivery } from './delivery.js';
import { notify } from './notify.js';
import type { Handler } from './work-queue.js';
import type { GiveBackOptions, Job, Settling } from './work-source.js';

const LONGEST_CAUSE_CHAIN = 8;

type Outcome = Pick<Extract<ConsumerEvent<unknown>, { duration: number }>, 'type' | 'error' | 'delay'>;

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
  /** Set from the event `'start'` until the event that ends the attempt. */
  #startedAt: number | undefined;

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
        if (this.#startedAt !== undefined) this.#report(job, { type: 'success' });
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
    this.#report(job, { type: 'return' });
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
      if (plan.onEvent !== undefined) {
        notify(plan.onEvent, { type: 'start', value: job.value, attempt: job.attempt });
        this.#startedAt = now();
      }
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
    const { maxAttempts, retryIf, backoff, onFailure, signal } = host.plan;
    const endedAt = now();
    let options: GiveBackOptions = {};
    try {
      if (host.isAborted || isAbortOf(signal, error)) throw error;
      const mayRetry =
        job.attempt < maxAttempts &&
        !job.isCancelled &&
        (retryIf === undefined || (await retryIf(error, job.attempt)));
      if (!mayRetry && !job.isLost) {
        this.#report(job, { type: 'failure', error }, endedAt);
        if (onFailure === undefined && (job.parts ?? [job])[0].bury === undefined) throw error;
        return await this.#giveUp(job, error);
      }
      options = { delay: delayOf(backoff, job.attempt, error) };
      this.#report(job, { type: 'retry', error, delay: options.delay ?? 0 }, endedAt);
    } catch (fatal) {
      const isAbort = host.isAborted || isAbortOf(signal, fatal);
      if (isAbort) options = { countAttempt: false };
      // The pool stops first, so that no other worker takes the value again.
      else if (this.#job) host.fail(() => (fatal instanceof TimeoutError ? withCallerFrames(fatal) : fatal));
      this.#report(job, { type: isAbort ? 'return' : 'failure', error }, endedAt);
    }
    return host.giveBack(job, { ...options, failure: { error } });
  }

  /** Settles a job that is out of attempts. */
  async #giveUp(job: Job<T>, error: unknown): Promise<void> {
    const { onFailure } = this.#host.plan;
    const settlements: Promise<void>[] = [];
    try {
      for (const part of job.parts ?? [job]) {
        if (this.#job === undefined) return;
        // `onFailure` takes one value, also of a batch.
        const reporting = part.hasCaller ? undefined : onFailure?.(part.value as never, error);
        // During a needless await, the timeout of `stop` could put back a value that has been reported.
        if (isThenable(reporting)) await reporting;
        const settling = part.bury === undefined ? part.finish(undefined) : part.bury(error);
        // The next `onFailure` need not wait for Redis to store this.
        if (settling !== undefined) settlements.push(settling.catch((fatal) => this.#host.fail(() => fatal)));
      }
    } finally {
      await Promise.all(settlements);
    }
  }

  /** Only the first call after a start counts. */
  #report({ value, attempt }: Job<T>, outcome: Outcome, endedAt = now()): void {
    const [{ onEvent }, startedAt] = [this.#host.plan, this.#startedAt];
    this.#startedAt = undefined;
    if (onEvent !== undefined && startedAt !== undefined)
      notify(onEvent, { ...outcome, value, attempt, duration: endedAt - startedAt });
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
