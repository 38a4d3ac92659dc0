import { Limits } from './limits.js';
import type { Line } from './line.js';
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
  /** Made only for a call that has a limit: every field and branch here is paid for by each value that waits. */
  #limits: Limits | undefined;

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

  get waitingFor(): string {
    return this.line?.waitingFor ?? WAITING_FOR_LOCK;
  }

  /** Starts the limits of a call that has to wait. */
  limit(action: string, options: WaitOptions | undefined): void {
    if (options === undefined || this.settled) return;
    (this.#limits ??= new Limits(this)).start(action, options);
  }

  limitLockWait(action: string, lockTimeout: number): void {
    if (lockTimeout === Infinity || this.settled) return;
    (this.#limits ??= new Limits(this)).startLockWait(action, lockTimeout);
  }

  /** Takes it out of its line, and stops the limit that counts only the wait for the lock. */
  endLockWait(): void {
    this.line?.remove(this);
    this.step = undefined;
    this.#limits?.stopLockWait();
  }

  /**
   * Rejects it if its signal is aborted. That can precede our listener, when an earlier listener of the signal
   * calls the collection or stops the event.
   */
  rejectIfAborted(): boolean {
    const signal = this.#limits?.signal;
    if (signal === undefined || !signal.aborted) return false;
    this.reject(signal.reason);
    return true;
  }

  /** Takes it out of its line and ends its limits: from here on, only its server settles it. */
  commit(): void {
    this.endLockWait();
    this.#limits?.stop();
  }

  // `resolve` and `reject` share no #method, which would add a hidden field to every waiter.
  resolve(result: R): void {
    if (this.settled) return;
    this.settled = true;
    this.commit();
    this.#resolve(result);
    this.#observer?.(this, result);
  }

  reject(reason: unknown): void {
    if (this.settled) return;
    this.settled = true;
    this.commit();
    this.#reject(reason);
    this.#observer?.(this, undefined);
  }

  /** Settles it with what `outcome` gives or throws. */
  settleWith(outcome: () => R): void {
    try {
      this.resolve(outcome());
    } catch (error) {
      this.reject(error);
    }
  }

  /** Rejects it from outside the lock, and tells its line. */
  cancel(reason: unknown): void {
    const { line } = this;
    this.reject(reason);
    line?.onCancel?.();
  }
}

export function ignore(): void {}
