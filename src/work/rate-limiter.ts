import { checkCount, outOfRange } from '../checks.js';
import { checkDelay, now, timeUntil } from '../wait/timer.js';
import { Fifo } from './fifo.js';

/** Five costs of 0.2 add up to a little more than 1. So costs may pass the limit by this fraction of it. */
const ROUNDING = 1e-12;

/** No span of `per` milliseconds has more than `limit` starts. */
export interface Rate {
  /** At least 1. */
  limit: number;
  /** Milliseconds, more than 0. */
  per: number;
}

/** Returns a copy, so that later changes to `rate` have no effect. */
export function checkRate(name: string, rate: Rate): Rate {
  return { limit: checkCount(`${name}.limit`, rate?.limit, 1), per: checkSpan(`${name}.per`, rate.per) };
}

export function checkSpan(name: string, ms: number): number {
  if (checkDelay(name, ms) === 0) throw outOfRange(name, 'more than 0', 0);
  return ms;
}

/**
 * Keeps the time and the cost of each recent start. A fixed window would let twice the limit through at its edge. A
 * start counts from `reserve` on, and gets its time from `started`.
 */
export class RateLimiter {
  /** When the latest start stops counting. */
  lastExpiry = -Infinity;
  readonly #rate: Rate;
  readonly #recent = new Fifo<{ readonly expiry: number; readonly cost: number }>();
  /** The number and the cost of the starts that count, reserved ones included. */
  #count = 0;
  #cost = 0;

  constructor(rate: Rate) {
    this.#rate = rate;
  }

  /** How much cost is allowed now. */
  get allowance(): number {
    const recent = this.#recent;
    for (
      let start = recent.peek();
      start !== undefined && timeUntil(start.expiry) <= 0;
      start = recent.peek()
    ) {
      recent.shift();
      this.release(start.cost);
    }
    return this.#rate.limit - this.#cost;
  }

  /**
   * Returns 0 if a start is allowed now, and otherwise the milliseconds after which to ask again. A cost above the limit
   * is allowed when no other start counts.
   */
  delay(cost = 1): number {
    if (this.allowance >= cost - this.#rate.limit * ROUNDING || this.#count === 0) return 0;
    const oldest = this.#recent.peek();
    if (oldest === undefined) return this.#rate.per;
    // That start may have stopped counting since the clock was last read.
    const delay = timeUntil(oldest.expiry);
    return delay > 0 ? delay : this.delay(cost);
  }

  reserve(cost = 1): void {
    this.#count++;
    this.#cost += cost;
  }

  /** Undoes `reserve`. */
  release(cost = 1): void {
    this.#count--;
    // An empty sum starts again from 0, so that rounding errors do not pile up.
    this.#cost = this.#count === 0 ? 0 : this.#cost - cost;
  }

  /**
   * Called at the handler's first await. A start is timed this late so that a handler which reads the clock never sees
   * two starts too close together.
   */
  started(cost = 1): void {
    this.lastExpiry = now() + this.#rate.per;
    this.#recent.push({ expiry: this.lastExpiry, cost });
  }
}
