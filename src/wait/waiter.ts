import { TimeoutError } from '../errors.js';
import { Limits, tracing, type CallLimits } from './limits.js';
import type { Line, Ticket } from './line.js';
import { raise, withCallerFrames, type ErrorFactory } from './raise.js';

export type AnyWaiter = Waiter<never>;

/** Called when a waiter has settled. After a rejection, `result` is `undefined`. */
type Observer<R> = { tell(waiter: AnyWaiter, result: R | undefined): void }['tell'];

/** What a request may add to a `TimeoutError`. */
type Described =
  { readonly waitingFor?: string; readonly lastFailure?: { cause: unknown } | undefined } | undefined;

export const WAITING_FOR_LOCK =
  'the lock. A likely cause is a call on the collection from inside its own withLock callback: use the view that ' +
  "the callback is given. detectDeadlocks() of 'synclinked/debug' finds such calls.";

/**
 * One call that has not settled. A waiter is in at most one line. Settling it, for whatever cause, removes it from that
 * line and stops its timers and its abort listener, all in one step.
 */
export class Waiter<R, P = unknown> {
  /** The line that it stands in, and its neighbours there. Only `Line` writes these. */
  line: Line<AnyWaiter> | undefined;
  ahead: this | undefined;
  behind: this | undefined;
  /** What it wants of a lock. Set exactly while it stands in that lock's line. */
  ticket: Ticket | undefined;
  settled = false;

  readonly #resolve: (result: R) => void;
  readonly #reject: (reason: unknown) => void;
  #internal = false;
  /** Made only for a call that has a limit: every field and branch here is paid for by each value that waits. */
  #limits: Limits | undefined;

  /** `resolve` and `reject` must be those of a promise. */
  constructor(
    resolve: (result: R) => void,
    reject: (reason: unknown) => void,
    /** What the line's owner needs in order to serve it, such as the value to put. */
    readonly request: P,
    public observer?: Observer<R>,
  ) {
    this.#resolve = resolve;
    this.#reject = reject;
  }

  /** Makes a waiter for a part of a call. Its functions run within the step that settles it. */
  static internal<R, P>(
    onResult: (result: R) => void,
    onError: (makeError: ErrorFactory) => void,
    request: P,
  ): Waiter<R, P> {
    const waiter = new Waiter(onResult, onError as (reason: unknown) => void, request);
    waiter.#internal = true;
    return waiter;
  }

  /** What the call waits for, as told by its line or else its request. */
  get waitingFor(): string {
    return this.line?.waitingFor ?? (this.request as Described)?.waitingFor ?? WAITING_FOR_LOCK;
  }

  /**
   * Starts the signal and the timeout of a call that has to wait. It may be called twice: first for the signal, then
   * for the timeout.
   */
  limit(action: string, limits: CallLimits | undefined): void {
    if (this.settled || (limits === undefined && tracing.calls === undefined)) return;
    if (!this.#internal) tracing.calls?.began(this, action);
    this.#limits ??= new Limits(this);
    this.#limits.start(action, limits ?? {});
  }

  startLockTimer(action: string, lockTimeout: number): void {
    if (lockTimeout === Infinity || this.settled) return;
    this.#limits ??= new Limits(this);
    this.#limits.startLockTimer(action, lockTimeout);
  }

  stopLockTimer(): void {
    this.#limits?.stopLockTimer();
  }

  /** Cancels the call if its signal is aborted, even if our listener has not run yet. Call it before serving a waiter. */
  cancelIfAborted(): boolean {
    return this.#limits !== undefined && this.#limits.actIfAborted();
  }

  /** Removes the waiter from its line and stops its limits. From here on the call cannot be cancelled. */
  commit(): void {
    this.line?.remove(this);
    this.#limits?.end();
  }

  // The ways to settle share no #method, which would add a hidden field to every waiter.
  resolve(result: R): void {
    if (this.settled) return;
    this.settled = true;
    this.commit();
    this.#resolve(result);
    this.observer?.(this, result);
  }

  /** Rejects the call with a reason that is not ours, or with an error of ours that `makeError` makes. */
  reject(reason: unknown, makeError?: ErrorFactory): void {
    if (this.settled) return;
    this.settled = true;
    this.commit();
    if (this.#internal) this.#reject(makeError ?? ((): unknown => reason));
    else if (makeError === undefined) this.#reject(reason);
    else this.#resolve(raise(makeError) as R); // A promise that is resolved with a promise follows it.
    this.observer?.(this, undefined);
  }

  fail(makeError: ErrorFactory): void {
    this.reject(undefined, makeError);
  }

  /** Rejects the call with what its operation threw. */
  threw(error: unknown): void {
    this.fail(() => withCallerFrames(error));
  }

  // Code that settles a waiter without serving it must use one of these, which notify the waiter's line.

  cancel(reason: unknown, makeError?: ErrorFactory): void {
    const { line } = this;
    this.reject(reason, makeError);
    line?.onCancel?.();
  }

  withdraw(result: R): void {
    const { line } = this;
    this.resolve(result);
    line?.onCancel?.();
  }

  timeOut(action: string, ms: number): void {
    const { waitingFor } = this;
    const lastFailure = (this.request as Described)?.lastFailure;
    this.cancel(undefined, () => timedOut(action, ms, waitingFor, lastFailure));
  }
}

/** Makes a waiter for a part of a call that has no request and no result, such as a place in a line. */
export function placeholder(onError: (makeError: ErrorFactory) => void = ignore): Waiter<void> {
  return Waiter.internal(ignore, onError, undefined);
}

export function timedOut(
  action: string,
  ms: number,
  waitingFor: string,
  options?: ErrorOptions,
): TimeoutError {
  return new TimeoutError(`${action}() timed out after ${ms} ms waiting for ${waitingFor}`, options);
}

export function ignore(): void {}
