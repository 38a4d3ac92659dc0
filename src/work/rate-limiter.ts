import { checkCount, outOfRange } from '../checks.js';
import { checkDelay, now, timeUntil } from '../wait/timer.js';
import { Fifo } from './fifo.js';

/** No span of `per` milliseconds has more than `limit` starts. */
export interface Rate {
  /** At least 1. */
  limit: number;
  /** Milliseconds, more than 0. */
  per: number;
}

/** Returns a copy, so that later changes to `rate` have no effect. */
export function checkRate(name: string, rate: Rate): Rate {
  const limit = checkCount(`${name}.limit`, rate?.limit, 1);
  if (checkDelay(`${name}.per`, rate.per) === 0) throw outOfRange(`${name}.per`, 'more than 0', 0);
  return { limit, per: rate.per };
}

/**
 * Keeps the time of each recent start. A fixed window would let twice the limit through at its edge. A start counts
 * from `reserve` on, and gets its time from `started`.
 */
export class RateLimiter {
  /** When the latest start stops counting. */
  lastExpiry = -Infinity;
  readonly #rate: Rate;
  /** When each start stops counting. */
  readonly #expiries = new Fifo<number>();
  #reserved = 0;

  constructor(rate: Rate) {
    this.#rate = rate;
  }

  /** How many starts are allowed now. */
  get allowance(): number {
    const expiries = this.#expiries;
    while (timeUntil(expiries.peek() ?? Infinity) <= 0) expiries.shift();
    return this.#rate.limit - expiries.size - this.#reserved;
  }

  /** Returns the milliseconds until a start is allowed; 0 or less if one is allowed now. */
  delay(): number {
    return this.allowance > 0 ? 0 : timeUntil(this.#expiries.peek() ?? now() + this.#rate.per);
  }

  reserve(): void {
    this.#reserved++;
  }

  cancelReservation(): void {
    this.#reserved--;
  }

  /**
   * Called at the handler's first await. A start is timed this late so that a handler which reads the clock never sees
   * two starts too close together.
   */
  started(): void {
    this.#reserved--;
    this.lastExpiry = now() + this.#rate.per;
    this.#expiries.push(this.lastExpiry);
  }
}
