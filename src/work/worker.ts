import { TimeoutError } from '../errors.js';
import { brand } from '../interop.js';
import { nextTurn } from '../wait/next-turn.js';
import { withCallerFrames, type Fault } from '../wait/raise.js';
import { checkDelay, Timer } from '../wait/timer.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { ConsumePlan } from './consume-options.js';
import type { Delivery, Handler, NackOptions } from './work-queue.js';
import type { Work } from './work-source.js';

/** Retries without a delay need only microtasks. After this many attempts of a value, timers get their turn. */
const ATTEMPTS_BEFORE_YIELD = 16;
const LONGEST_CAUSE_CHAIN = 8;

/** Makes its signal only for a handler that asks, since that takes Node microseconds. */
class LazyDelivery implements Delivery {
  #controller: AbortController | undefined;

  constructor(
    readonly attempt: number,
    controller: AbortController | undefined,
  ) {
    this.#controller = controller;
  }

  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  static abort(delivery: LazyDelivery, reason: unknown): void {
    (delivery.#controller ??= new AbortController()).abort(reason);
  }
}

brand(LazyDelivery);

/** What a worker needs of its consumer. */
export interface Employer<T> {
  readonly handler: Handler<T>;
  readonly plan: ConsumePlan<T>;
  /** Gives the worker's next lease, or dismisses it. */
  following(worker: Worker<T>): Work<T> | undefined;
  fail(fault: Fault): void;
}

/** Runs the handler on one lease after another, and settles each. It ends, and so retains nothing, when it is idle. */
export class Worker<T> {
  readonly #employer: Employer<T>;
  /** `undefined` once it has been interrupted. */
  #work: Work<T> | undefined;
  #delivery: LazyDelivery | undefined;
  #timer: Timer | undefined;

  constructor(employer: Employer<T>) {
    this.#employer = employer;
  }

  async run(work: Work<T> | undefined): Promise<void> {
    const employer = this.#employer;
    for (; work !== undefined; work = employer.following(this)) {
      this.#work = work;
      let settling: Promise<void> | undefined;
      try {
        await this.#attempt(work);
        if (this.#work === undefined) return;
        settling = work.finish();
      } catch (error) {
        if (this.#work === undefined) return;
        settling = this.#failed(work, error);
      }
      if (settling !== undefined) await settling.catch((error) => employer.fail(() => error));
      if (this.#work === undefined) return;
    }
  }

  /** Gives the value back at no cost, tells the handler, and ignores whatever that does from now on. */
  interrupt(reason: unknown): Promise<void> | undefined {
    const work = this.#work;
    this.#work = undefined;
    this.#timer?.stop();
    if (this.#delivery !== undefined) LazyDelivery.abort(this.#delivery, reason);
    return work?.giveBack({ countAttempt: false });
  }

  #attempt({ value, attempt, controller }: Work<T>): unknown {
    const { handler, plan } = this.#employer;
    plan.rate?.starting();
    try {
      const result = handler(value, (this.#delivery = new LazyDelivery(attempt, controller)));
      return plan.handlerTimeout === Infinity
        ? result
        : this.#limited(result, this.#delivery, plan.handlerTimeout);
    } finally {
      plan.rate?.started();
    }
  }

  #limited(result: unknown, delivery: LazyDelivery, ms: number): Promise<unknown> {
    const { promise, resolve, reject } = withResolvers();
    const timer = (this.#timer = new Timer(ms, () => {
      const error = new TimeoutError(
        `The handler timed out after ${ms} ms. Pass delivery.signal to what it awaits.`,
      );
      reject(error);
      LazyDelivery.abort(delivery, error);
    }));
    if (this.#work === undefined) timer.stop();
    Promise.resolve(result)
      .finally(() => timer.stop())
      .then(resolve, reject);
    return promise;
  }

  async #failed(work: Work<T>, error: unknown): Promise<void> {
    const { maxAttempts, backoff, onFailure, signal } = this.#employer.plan;
    const { value, attempt } = work;
    let options: NackOptions = {};
    try {
      if (isAbortOf(signal, error)) throw error;
      if (attempt < maxAttempts || work.isLost) {
        if (backoff !== undefined)
          options = { delay: checkDelay('The result of backoff', backoff(attempt, error)) };
        if (!options.delay && attempt % ATTEMPTS_BEFORE_YIELD === 0) await nextTurn();
      } else {
        if (onFailure === undefined && work.bury === undefined) throw error;
        await onFailure?.(value, error);
        return work.bury === undefined ? work.finish() : work.bury(error);
      }
    } catch (fatal) {
      if (isAbortOf(signal, fatal)) options = { countAttempt: false };
      // The others stop first, so that none of them takes the value again.
      else if (this.#work)
        this.#employer.fail(() => (fatal instanceof TimeoutError ? withCallerFrames(fatal) : fatal));
    }
    return work.giveBack(options, { error });
  }
}

/** Node's own functions, and many libraries, wrap the reason of a signal or put an `AbortError` in its place. */
function isAbortOf(signal: AbortSignal | undefined, error: unknown): boolean {
  for (let depth = 0; signal?.aborted && error !== undefined && depth < LONGEST_CAUSE_CHAIN; depth++) {
    const { name, cause } = Object(error) as Error;
    if (error === signal.reason || name === 'AbortError') return true;
    error = cause;
  }
  return false;
}
