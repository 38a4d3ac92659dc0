import { AbortWatch, Watcher } from './abort-watch.js';
import { Timer } from './timer.js';
import type { WaitOptions } from './wait-options.js';

export interface TracedCall {
  readonly waitingFor: string;
}

/** The hook for `waitingCalls()` of `synclinked/debug`. A call that does not wait never reaches it. */
export interface CallTracer {
  began(call: TracedCall, action: string): void;
  ended(call: TracedCall): void;
}

export const tracing: { calls: CallTracer | undefined } = { calls: undefined };

/** What limits act on. */
export interface LimitedCall extends TracedCall {
  readonly settled: boolean;
  cancel(reason: unknown): void;
  timeOut(action: string, ms: number): void;
}

/** The limits of a call, and what a call in several parts adds to them. */
export interface CallLimits extends WaitOptions {
  /** The milliseconds of `timeout` that earlier parts have used. */
  spent?: number;
  /** Called when `timeout` runs out. If it returns `true`, it must settle the call itself. */
  lastChance?: () => boolean;
}

/**
 * The signal and the timers that can cancel one waiting call. A limit that has already passed cancels the call at once.
 */
export class Limits extends Watcher {
  readonly #call: LimitedCall;
  #timer: Timer | undefined;
  #lockTimer: Timer | undefined;

  constructor(call: LimitedCall) {
    super();
    this.#call = call;
  }

  start(action: string, limits: CallLimits): void {
    const { signal, timeout } = limits;
    if (signal !== undefined) this.watch(AbortWatch.of(signal));
    if (timeout !== undefined && !this.#call.settled) this.#timer = this.#expire(action, timeout, limits);
  }

  /** One timer covers the wait for the gate and the wait for a key, so only the first call counts. */
  startLockTimer(action: string, lockTimeout: number): void {
    this.#lockTimer ??= this.#expire(action, lockTimeout, {});
  }

  stopLockTimer(): void {
    this.#lockTimer?.stop();
  }

  /** Must be called when the call can no longer be cancelled. */
  end(): void {
    this.#timer?.stop();
    this.#lockTimer?.stop();
    this.stop();
    tracing.calls?.ended(this.#call);
  }

  protected aborted(reason: unknown): void {
    this.#call.cancel(reason);
  }

  #expire(action: string, ms: number, { spent = 0, lastChance }: CallLimits): Timer | undefined {
    if (ms === Infinity) return undefined;
    const fire = (): void => {
      if (!lastChance?.()) this.#call.timeOut(action, ms);
    };
    if (ms > spent) return new Timer(ms - spent, fire);
    fire();
    return undefined;
  }
}
