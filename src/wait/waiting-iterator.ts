import { brand, type ClosableAsyncIterator } from '../interop.js';
import { settleAfter, type Pacer } from './pacer.js';
import { RAISE_MICROTASKS } from './raise.js';
import { microtasks } from './timer.js';
import { Waiter, type AnyWaiter } from './waiter.js';
import { withResolvers } from './with-resolvers.js';

export type Step<T> = IteratorResult<T, undefined>;
type StepWaiter<T, P> = Waiter<Step<T>, P>;

/** Where a `WaitingIterator` gets its results. */
export interface Steps<T, P> {
  /** The `request` of the waiters that `wait` is given. */
  readonly request: P;
  /** Returns the next result if that is possible at once. It must return nothing while a waiter is pending. */
  now(): Step<T> | undefined;
  /** Called right after `now` has returned nothing. Settles the waiters, in the order given. Never throws. */
  wait(waiter: StepWaiter<T, P>): void;
  close?(): void;
  readonly pacer?: Pacer | undefined;
}

export function finished(): IteratorReturnResult<undefined> {
  return { value: undefined, done: true };
}

/**
 * An async iterator whose `return()` withdraws pending `next()` calls. A generator cannot do that: it would
 * queue the `return()` behind them, and they would take a value that nobody reads.
 */
export class WaitingIterator<T, P> implements ClosableAsyncIterator<T> {
  /** `undefined` once finished. */
  #steps: Steps<T, P> | undefined;
  /** The oldest pending call. A `for await` has no other, and so never pays for the set. */
  #pending: StepWaiter<T, P> | undefined;
  #overlapping: Set<StepWaiter<T, P>> | undefined;
  /** Pending while the latest result is held back for a `timeSlice`. Later calls must not settle before it. */
  #heldBack: Promise<void> | undefined;

  constructor(steps: Steps<T, P>) {
    this.#steps = steps;
  }

  next(): Promise<Step<T>> {
    const steps = this.#steps;
    if (steps === undefined) return this.#inOrder(Promise.resolve(finished()));
    try {
      const result = steps.now();
      if (result?.done) this.#finish();
      const step = result === undefined ? this.#wait(steps) : Promise.resolve(result);
      return steps.pacer === undefined ? step : this.#inOrder(step, steps.pacer.pause());
    } catch (error) {
      return this.throw(error);
    }
  }

  return(): Promise<Step<T>> {
    this.#finish();
    return this.#inOrder(Promise.resolve(finished()));
  }

  /** As `return`. Without it, `yield*` would replace the error with a `TypeError`. */
  throw(error: unknown): Promise<never> {
    this.#finish();
    return this.#inOrder(Promise.reject(error));
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** Delays `outcome` until `pause` and any result that is held back have settled. */
  #inOrder<R>(outcome: Promise<R>, pause?: Promise<unknown>): Promise<R> {
    if (pause === undefined && this.#heldBack === undefined) return outcome;
    const delayed = settleAfter(Promise.all([pause, this.#heldBack]), outcome);
    const release = (): void => {
      if (this.#heldBack === heldBack) this.#heldBack = undefined;
    };
    const heldBack = delayed.then(release, release);
    this.#heldBack = heldBack;
    return delayed;
  }

  #wait(steps: Steps<T, P>): Promise<Step<T>> {
    const { promise, resolve, reject } = withResolvers<Step<T>>();
    const waiter = new Waiter(resolve, reject, steps.request, this.#onSettled);
    if (this.#pending === undefined && !this.#overlapping?.size) this.#pending = waiter;
    else {
      this.#overlapping ??= new Set();
      this.#overlapping.add(waiter);
    }
    steps.wait(waiter);
    return promise;
  }

  readonly #onSettled = (waiter: AnyWaiter, result: Step<T> | undefined): void => {
    if (this.#pending === waiter) this.#pending = undefined;
    else this.#overlapping?.delete(waiter as StepWaiter<T, P>);
    if (result === undefined || result.done) this.#finish(result === undefined);
  };

  #finish(failed = false): void {
    const steps = this.#steps;
    if (steps === undefined) return;
    this.#steps = undefined;
    // An error reaches its caller a few microtasks late, and the later steps must not settle before it.
    const end = (
      failed ? microtasks(RAISE_MICROTASKS).then(finished) : finished()
    ) as IteratorReturnResult<undefined>;
    this.#pending?.withdraw(end);
    for (const waiter of this.#overlapping ?? []) waiter.withdraw(end);
    steps.close?.();
  }
}

brand(WaitingIterator);
