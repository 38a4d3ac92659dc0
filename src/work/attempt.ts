// One call of a user's handler: its timeout, its verdict and its two events. An attempt knows no queue. It asks its
// owner whether the work is still wanted, and reports exactly one outcome, unless the owner interrupts it first.
//
// The outcome is reported through a synchronous call. So a handler that throws at once can stop its owner before the
// owner starts the next handler.

import { isThenable, outOfRange } from '../checks.js';
import { TimeoutError } from '../errors.js';
import { inContext } from '../wait/context-task.js';
import { now, Timer } from '../wait/timer.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { Backoff, ConsumePlan, ConsumerEvent } from './consume-options.js';
import { LazyDelivery } from './delivery.js';
import { notify } from './notify.js';

/** What becomes of work whose handler has failed. `Outcome` says what each name means. */
export type Verdict = 'retry' | 'failure' | 'return' | 'split';

export type Outcome =
  | { readonly type: 'success'; readonly result: unknown }
  /** Without a `delay`, the work is retried at once, ahead of other work. */
  | { readonly type: 'retry'; readonly error: unknown; readonly delay: number | undefined }
  /** The work is out of attempts. */
  | { readonly type: 'failure'; readonly error: unknown }
  /** A batch is out of attempts, and its halves are to be tried. */
  | { readonly type: 'split'; readonly error: unknown }
  /** The work is no longer wanted, and the attempt does not count. */
  | { readonly type: 'return'; readonly error: unknown }
  /** `callback` threw `thrown` when it was asked about the handler's `error`. */
  | {
      readonly type: 'callback-error';
      readonly error: unknown;
      readonly callback: 'retryIf' | 'backoff';
      readonly thrown: unknown;
    };

/** `T` is what the handler is given, and `W` is the owner's record of that work. */
export interface AttemptOwner<T, W> {
  readonly plan: ConsumePlan<T>;
  /** Called at the handler's first await, or when it returns or throws before any. */
  handlerCalled(work: W): void;
  /** Returns whether `error` comes from giving the work up, or nobody wants the work any more. */
  isCancelled(work: W, error: unknown): boolean;
  /** May overrule the verdict of `maxAttempts` and `retryIf`. */
  review(work: W, verdict: 'retry' | 'failure'): Verdict;
  attemptEnded(work: W, outcome: Outcome): void;
}

type Ending = Pick<Extract<ConsumerEvent<unknown>, { duration: number }>, 'type' | 'error' | 'delay'>;

export class Attempt<T, W> {
  readonly #owner: AttemptOwner<T, W>;
  readonly #work: W;
  readonly #value: T;
  readonly #number: number;
  readonly #maxAttempts: number;
  readonly #delivery: LazyDelivery;
  #isOver = false;
  #timer: Timer | undefined;
  /** When the handler started, and when it failed. The clock is read only for `onEvent`. */
  #startedAt = 0;
  #failedAt: number | undefined;
  /** Emits the event of an interruption, in the handler's async context and not in that of whoever interrupts. */
  #emitReturn: (() => void) | undefined;

  constructor(
    owner: AttemptOwner<T, W>,
    work: W,
    value: T,
    number: number,
    maxAttempts = owner.plan.maxAttempts,
  ) {
    this.#owner = owner;
    this.#work = work;
    this.#value = value;
    this.#number = number;
    this.#maxAttempts = maxAttempts;
    this.#delivery = new LazyDelivery(number);
  }

  /** Calls the handler in the current async context. If it throws, the attempt can end inside this call. */
  start(): void {
    const owner = this.#owner;
    const { handler, handlerTimeout, onEvent } = owner.plan;
    if (onEvent !== undefined) {
      notify(onEvent, { type: 'start', value: this.#value, attempt: this.#number });
      this.#startedAt = now();
      this.#emitReturn = inContext(() => this.#emit({ type: 'return' }));
    }
    let running: Promise<unknown>;
    try {
      running =
        handlerTimeout === Infinity
          ? Promise.resolve(handler(this.#value, this.#delivery))
          : this.#callWithTimeout();
    } catch (error) {
      owner.handlerCalled(this.#work);
      this.#failed(error);
      return;
    }
    owner.handlerCalled(this.#work);
    running.then(
      (result) => this.#end({ type: 'success', result }),
      (error) => this.#failed(error),
    );
  }

  /** Aborts the handler's signal. The attempt goes on until the handler ends. */
  abort(reason: unknown): void {
    LazyDelivery.abort(this.#delivery, reason);
  }

  /** Aborts the handler's signal, and ignores whatever the handler does from now on. No outcome is reported. */
  interrupt(reason: unknown): void {
    if (!this.#isOver) this.#emitReturn?.();
    this.#isOver = true;
    this.#timer?.stop();
    this.abort(reason);
  }

  /** The timer only rejects a promise, so that what follows runs in the async context of the handler. */
  #callWithTimeout(): Promise<unknown> {
    const { handler, handlerTimeout } = this.#owner.plan;
    const { promise, resolve, reject } = withResolvers();
    this.#timer = new Timer(handlerTimeout, () => {
      const error = new TimeoutError(
        `The handler timed out after ${handlerTimeout} ms. Pass delivery.signal to what it awaits.`,
      );
      reject(error);
      this.abort(error);
    });
    Promise.resolve(handler(this.#value, this.#delivery)).then(resolve, reject);
    return promise;
  }

  #failed(error: unknown): void {
    if (this.#isOver) return;
    const { retryIf, onEvent } = this.#owner.plan;
    this.#timer?.stop();
    if (onEvent !== undefined) this.#failedAt = now();
    const hasAttemptsLeft = this.#number < this.#maxAttempts;
    if (!hasAttemptsLeft || retryIf === undefined || this.#owner.isCancelled(this.#work, error))
      this.#judge(error, hasAttemptsLeft);
    else void this.#ask(retryIf, error);
  }

  async #ask(retryIf: NonNullable<ConsumePlan<T>['retryIf']>, error: unknown): Promise<void> {
    let answer;
    try {
      answer = retryIf(error, this.#number);
      if (isThenable(answer)) answer = await answer;
    } catch (thrown) {
      this.#callbackFailed('retryIf', thrown, error);
      return;
    }
    this.#judge(error, answer);
  }

  #judge(error: unknown, mayRetry: boolean): void {
    if (this.#isOver) return;
    const owner = this.#owner;
    const verdict = owner.isCancelled(this.#work, error)
      ? 'return'
      : owner.review(this.#work, mayRetry ? 'retry' : 'failure');
    if (verdict === 'retry') this.#retry(error);
    else this.#end({ type: verdict, error });
  }

  #retry(error: unknown): void {
    const { backoff } = this.#owner.plan;
    let delay;
    try {
      delay = backoff && delayOf(backoff, this.#number, error);
    } catch (thrown) {
      this.#callbackFailed('backoff', thrown, error);
      return;
    }
    this.#end({ type: 'retry', error, delay });
  }

  #callbackFailed(callback: 'retryIf' | 'backoff', thrown: unknown, error: unknown): void {
    if (this.#owner.isCancelled(this.#work, thrown)) this.#end({ type: 'return', error });
    else this.#end({ type: 'callback-error', error, callback, thrown });
  }

  #end(outcome: Outcome): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#timer?.stop();
    if (this.#owner.plan.onEvent !== undefined) this.#emit(endingOf(outcome));
    this.#owner.attemptEnded(this.#work, outcome);
  }

  #emit(ending: Ending): void {
    const { onEvent } = this.#owner.plan;
    if (onEvent === undefined) return;
    const duration = (this.#failedAt ?? now()) - this.#startedAt;
    notify(onEvent, { ...ending, value: this.#value, attempt: this.#number, duration });
  }
}

function endingOf(outcome: Outcome): Ending {
  if (outcome.type === 'success') return { type: 'success' };
  const { type, error, delay = 0 } = outcome as typeof outcome & { delay?: number }; // Only a retry has one.
  if (type === 'retry' || type === 'split') return { type: 'retry', error, delay };
  return { type: type === 'return' ? type : 'failure', error };
}

function delayOf(backoff: Backoff, attempt: number, error: unknown): number {
  const delay = backoff(attempt, error);
  // A negative delay, as from a Retry-After date in the past, means now.
  if (typeof delay === 'number' && delay < Infinity) return Math.max(0, delay);
  const { message } = outOfRange('The result of backoff', 'a finite number of milliseconds', delay);
  throw new RangeError(message, { cause: error });
}
