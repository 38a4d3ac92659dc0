import { now, Timer } from './timer.js';

/**
 * A timer for an owner that works out again and again how long it has to wait. It never fires late, but it can fire
 * early, so the owner must check the time and set it again.
 */
export class Alarm {
  readonly #onFire: () => void;
  #timer: Timer | undefined;
  #due = Infinity;

  constructor(onFire: () => void) {
    this.#onFire = onFire;
  }

  /** Keeps a running timer, unless `ms` is at least a millisecond sooner. Returns the timer that runs. */
  set(ms: number): Timer {
    const due = now() + ms;
    if (this.#timer !== undefined && due > this.#due - 1) return this.#timer;
    this.#timer?.stop();
    this.#due = due;
    this.#timer = new Timer(ms, () => {
      this.#timer = undefined;
      this.#onFire();
    });
    return this.#timer;
  }

  clear(): void {
    this.#timer?.stop();
    this.#timer = undefined;
  }
}
