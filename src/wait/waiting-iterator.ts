import { brand, type ClosableAsyncIterator } from '../interop.js';
import { settleAfter, type Pacer } from './pacer.js';
import { RAISE_MICROTASKS } from './raise.js';
import { microtasks } from './timer.js';
import { Waiter, type AnyWaiter } from './waiter.js';
import { withResolvers } from './with-resolvers.js';

export type NextResult<T> = IteratorResult<T, undefined>;
type NextWaiter<T, P> = Waiter<NextResult<T>, P>;

/** Where a `WaitingIterator` gets its results. */
export interface Results<T, P> {
  /** The `request` of the waiters that `wait` is given. */
  readonly request: P;
  /** Returns the next result if that is possible at once. It must return nothing while a waiter is pending. */
  now(): NextResult<T> | undefined;
  /** Called right after `now` has returned nothing. Settles the waiters, in the order given. Never throws. */
  wait(waiter: NextWaiter<T, P>): void;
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
  #results: Results<T, P> | undefined;
  /** The oldest pending call. A `for await` has no other, and so never pays for the set. */
  #pending: NextWaiter<T, P> | undefined;
  #overlapping: Set<NextWaiter<T, P>> | undefined;
  /** Pending while the latest result is held back for a `timeSlice`. Later calls must not settle before it. */
  #heldBack: Promise<void> | undefined;

  constructor(results: Results<T, P>) {
    this.#results = results;
  }

  next(): Promise<NextResult<T>> {
    const results = this.#results;
    if (results === undefined) return this.#inOrder(Promise.resolve(finished()));
    try {
      const result = results.now();
      if (result?.done) this.#finish();
      const outcome = result === undefined ? this.#wait(results) : Promise.resolve(result);
      return results.pacer === undefined ? outcome : this.#inOrder(outcome, results.pacer.pause());
    } catch (error) {
      return this.throw(error);
    }
  }

  return(): Promise<NextResult<T>> {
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

  #wait(results: Results<T, P>): Promise<NextResult<T>> {
    const { promise, resolve, reject } = withResolvers<NextResult<T>>();
    const waiter = new Waiter(resolve, reject, results.request, this.#onSettled);
    if (this.#pending === undefined && !this.#overlapping?.size) this.#pending = waiter;
    else {
      this.#overlapping ??= new Set();
      this.#overlapping.add(waiter);
    }
    results.wait(waiter);
    return promise;
  }

  readonly #onSettled = (waiter: AnyWaiter, result: NextResult<T> | undefined): void => {
    if (this.#pending === waiter) this.#pending = undefined;
    else this.#overlapping?.delete(waiter as NextWaiter<T, P>);
    if (result === undefined || result.done) this.#finish(result === undefined);
  };

  #finish(failed = false): void {
    const results = this.#results;
    if (results === undefined) return;
    this.#results = undefined;
    // An error reaches its caller a few microtasks late, and the later results must not settle before it.
    const end = (
      failed ? microtasks(RAISE_MICROTASKS).then(finished) : finished()
    ) as IteratorReturnResult<undefined>;
    this.#pending?.withdraw(end);
    for (const waiter of this.#overlapping ?? []) waiter.withdraw(end);
    results.close?.();
  }
}

brand(WaitingIterator);
