import { TimeoutError } from '../errors.js';
import { unwatchAbort, watchAbort, type Cancellable } from './abort-watch.js';
import { Timer } from './timer.js';
import type { WaitOptions } from './wait-options.js';

interface Limited extends Cancellable {
  /** Ends the message of a `TimeoutError`. */
  readonly waitingFor: string;
}

/** The signal and the timers that can cancel one waiting call. A limit that has passed already does so at once. */
export class Limits {
  signal: AbortSignal | undefined = undefined;
  readonly #call: Limited;
  #timer: Timer | undefined;
  #lockTimer: Timer | undefined;

  constructor(call: Limited) {
    this.#call = call;
  }

  start(action: string, { signal, timeout = Infinity }: WaitOptions): void {
    if (signal?.aborted) return this.#call.cancel(signal.reason);
    if (signal !== undefined) watchAbort((this.signal = signal), this.#call);
    this.#timer = this.#expire(action, timeout);
  }

  startLockWait(action: string, lockTimeout: number): void {
    this.#lockTimer = this.#expire(action, lockTimeout);
  }

  stopLockWait(): void {
    this.#lockTimer?.stop();
  }

  /** Undoes `start`. */
  stop(): void {
    this.#timer?.stop();
    if (this.signal !== undefined) unwatchAbort(this.signal, this.#call);
  }

  #expire(action: string, ms: number): Timer | undefined {
    if (ms === Infinity) return undefined;
    const call = this.#call;
    const fire = (): void =>
      call.cancel(new TimeoutError(`${action}() timed out after ${ms} ms ${call.waitingFor}`));
    if (ms > 0) return new Timer(ms, fire);
    fire();
    return undefined;
  }
}
