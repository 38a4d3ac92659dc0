import type { ValueInfo } from './queue-buffer.js';

/** A running total in which rounding errors do not pile up (Neumaier's sum). With no terms it is exactly 0. */
class Total {
  count = 0;
  #sum = 0;
  #error = 0;

  get value(): number {
    return Math.max(0, this.#sum + this.#error);
  }

  change(sign: 1 | -1, weight: number): void {
    const [before, term] = [this.#sum, sign * weight];
    const sum = before + term;
    this.#sum = sum;
    this.#error += Math.abs(before) >= weight ? before - sum + term : term - sum + before;
    this.count += sign;
    if (this.count > 0) return;
    this.#sum = 0;
    this.#error = 0;
  }
}

/** The total weight of a queue with `weigh`. A value's info keeps its weight, so the total stays right if the value changes. */
export class Weights {
  /** The buffered values that were never leased. Only these can be dropped to make room. */
  #fresh = new Total();
  #retried = new Total();
  readonly delayed = new Total();

  get total(): number {
    return this.#fresh.value + this.#retried.value + this.delayed.value;
  }

  /** Whether `weight` would fit into `capacity`, or be alone, once all that can be dropped is gone. */
  fitsAfterEviction(weight: number, capacity: number): boolean {
    const [retried, delayed] = [this.#retried, this.delayed];
    return retried.count + delayed.count === 0 || retried.value + delayed.value + weight <= capacity;
  }

  countBuffered(sign: 1 | -1, info: ValueInfo): void {
    (info.attempts === undefined ? this.#fresh : this.#retried).change(sign, info.weight);
  }

  forgetBuffered(): void {
    [this.#fresh, this.#retried] = [new Total(), new Total()];
  }
}
