import { checkCount, outOfRange } from '../checks.js';
import { checkDelay, now, timeUntil } from '../wait/timer.js';
import type { Rate } from './consume-options.js';
import { Fifo } from './fifo.js';

/** Returns a copy, so that later changes to `rate` have no effect. */
export function checkRate(name: string, rate: Rate): Rate {
  const limit = checkCount(`${name}.limit`, rate?.limit, 1);
  if (checkDelay(`${name}.per`, rate.per) === 0) throw outOfRange(`${name}.per`, 'more than 0', 0);
  return { limit, per: rate.per };
}

/** Keeps the time of each recent start. A fixed window would let twice the limit through at its edge. */
export class RateLimiter {
  /** When each start stops counting. */
  readonly #expiries = new Fifo<number>();
  /** The number of starts that count, and have no time yet. */
  #starting = 0;

  constructor(readonly rate: Rate) {}

  /** How many starts are allowed now. */
  get allowance(): number {
    const expiries = this.#expiries;
    while (timeUntil(expiries.peek() ?? Infinity) <= 0) expiries.shift();
    return this.rate.limit - expiries.size - this.#starting;
  }

  /** The milliseconds until a start is allowed; 0 if one is allowed now. */
  get wait(): number {
    return this.allowance > 0 ? 0 : timeUntil(this.#expiries.peek() ?? now() + this.rate.per);
  }

  starting(): void {
    this.#starting++;
  }

  cancelStart(): void {
    this.#starting--;
  }

  /**
   * Called at the handler's first await. A start is timed this late so that a handler which reads the clock never sees
   * two starts too close together.
   */
  started(): void {
    this.#starting--;
    this.#expiries.push(now() + this.rate.per);
  }
}
