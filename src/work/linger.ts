import { checkOptions } from '../checks.js';
import { checkDuration, Timer } from '../wait/timer.js';
import type { TakeManyOptions } from './work-queue.js';

/** The clock of one `takeMany` that waits for more values. It runs only while there is a value. */
export class Linger {
  expired = false;
  #timer: Timer | undefined;

  constructor(readonly ms: number) {}

  /** Returns `undefined` if the call does not wait for more values. */
  static of(options: TakeManyOptions | undefined): Linger | undefined {
    const { linger = 0, timeout } = checkOptions(options);
    return checkDuration('linger', linger) > 0 && timeout !== 0 ? new Linger(linger) : undefined;
  }

  get hasValue(): boolean {
    return this.#timer !== undefined;
  }

  start(onExpiry: () => void): void {
    this.#timer ??= new Timer(this.ms, () => {
      this.expired = true;
      onExpiry();
    });
  }

  reset(): void {
    this.#timer?.stop();
    this.#timer = undefined;
    this.expired = false;
  }
}
