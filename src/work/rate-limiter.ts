import { checkCount, outOfRange } from '../checks.js';
import { checkDelay, now, timeUntil } from '../wait/timer.js';
import type { Rate } from './consume-options.js';

/** Keeps the time of each recent start. A fixed window would let twice the limit through at its edge. */
export class RateLimiter {
  readonly #limit: number;
  readonly #per: number;
  /** When each start stops counting, the earliest at `#first`. */
  readonly #expiries: number[] = [];
  #first = 0;

  constructor(rate: Rate) {
    this.#limit = checkCount('rate.limit', rate?.limit, 1);
    this.#per = checkDelay('rate.per', rate.per);
    if (rate.per === 0) throw outOfRange('rate.per', 'more than 0', 0);
  }

  /** How many starts are allowed now. */
  get allowance(): number {
    const expiries = this.#expiries;
    while (this.#first < expiries.length && timeUntil(expiries[this.#first]) <= 0) this.#first++;
    if (2 * this.#first > expiries.length) {
      expiries.splice(0, this.#first);
      this.#first = 0;
    }
    return this.#limit - (expiries.length - this.#first);
  }

  /** The milliseconds until the allowance grows. It must be 0 now. */
  get wait(): number {
    return timeUntil(this.#expiries[this.#first]);
  }

  starting(): void {
    this.#expiries.push(now() + this.#per);
  }

  /** Moves the start to the handler's first await, so that no clock that it reads finds two starts too close. */
  started(): void {
    const last = this.#expiries.length - 1;
    if (last >= this.#first) this.#expiries[last] = now() + this.#per;
  }
}
