import { TimeoutError } from '../errors.js';
import { unwatchAbort, watchAbort } from './abort-watch.js';
import type { Line } from './line.js';
import { Timer } from './timer.js';
import type { WaitOptions } from './wait-options.js';

export type AnyWaiter = Waiter<never>;

/** Is told when a waiter has settled; of a rejection, with no result. */
type Observer<R> = (waiter: AnyWaiter, result: R | undefined) => void;

export const WAITING_FOR_LOCK =
  'waiting for the lock. A likely cause is a call on the collection from inside its own withLock callback: ' +
  "use the view that the callback is given. detectDeadlocks() of 'synclinked/debug' finds such calls.";

/**
 * One call that has not settled. It stands in at most one line, and settling it, by whatever cause, takes it
 * out of that line and drops its timers and its abort watch in the same step.
 */
export class Waiter<R, P = unknown> {
  /** The line that it stands in, and its neighbours there. Only `Line` writes these. */
  line: Line<AnyWaiter> | undefined = undefined;
  ahead: AnyWaiter | undefined = undefined;
  behind: AnyWaiter | undefined = undefined;
  /** What to do under the lock. Set exactly while it waits for the lock. */
  step: ((waiter: AnyWaiter) => void) | undefined = undefined;
  /** Whether it keeps waiting when the mutex refuses. */
  persistent = false;
  /** Whether it wants to keep the lock across awaits. */
  holds = false;
  settled = false;

  readonly #resolve: (result: R) => void;
  readonly #reject: (reason: unknown) => void;
  readonly #observer: Observer<R> | undefined;
  #signal: AbortSignal | undefined;
  #timer: Timer | undefined;
  #lockTimer: Timer | undefined;

  constructor(
    resolve: (result: R) => void,
    reject: (reason: unknown) => void,
    /** What the line's owner needs in order to serve it, such as the value to put. */
    readonly request: P,
    observer?: Observer<R>,
  ) {
    this.#observer = observer;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  /** Starts the limits of a call that has to wait. A limit that has passed already cancels it at once. */
  limit(action: string, options: WaitOptions | undefined): void {
    if (options === undefined || this.settled) return;
    const { signal, timeout } = options;
    if (signal?.aborted) return this.cancel(signal.reason);
    if (signal !== undefined) watchAbort((this.#signal = signal), this);
    if (timeout !== undefined) this.#timer = this.#expire(action, timeout);
  }

  limitLockWait(action: string, lockTimeout: number): void {
    if (!this.settled) this.#lockTimer = this.#expire(action, lockTimeout);
  }

  #expire(action: string, ms: number): Timer | undefined {
    if (ms === Infinity) return undefined;
    const fire = (): void => {
      const cause = this.line?.waitingFor ?? WAITING_FOR_LOCK;
      this.cancel(new TimeoutError(`${action}() timed out after ${ms} ms ${cause}`));
    };
    if (ms > 0) return new Timer(ms, fire);
    fire();
    return undefined;
  }

  /** Takes it out of its line, and stops the limit that counts only the wait for the lock. */
  endLockWait(): void {
    this.line?.remove(this);
    this.step = undefined;
    this.#lockTimer?.stop();
  }

  /**
   * Rejects it if its signal is aborted. That can precede our listener, when an earlier listener of the signal
   * calls the collection or stops the event.
   */
  rejectIfAborted(): boolean {
    const signal = this.#signal;
    if (signal === undefined || !signal.aborted) return false;
    this.reject(signal.reason);
    return true;
  }

  /** Takes it out of its line and ends its limits: from here on, only its server settles it. */
  commit(): void {
    this.endLockWait();
    this.#timer?.stop();
    if (this.#signal !== undefined) unwatchAbort(this.#signal, this);
  }

  resolve(result: R): void {
    if (!this.#settle()) return;
    this.#resolve(result);
    this.#observer?.(this, result);
  }

  reject(reason: unknown): void {
    if (!this.#settle()) return;
    this.#reject(reason);
    this.#observer?.(this, undefined);
  }

  /** Rejects it from outside the lock, and tells its line. */
  cancel(reason: unknown): void {
    const { line } = this;
    this.reject(reason);
    line?.onCancel?.();
  }

  #settle(): boolean {
    if (this.settled) return false;
    this.settled = true;
    this.commit();
    return true;
  }
}

export function ignore(): void {}
