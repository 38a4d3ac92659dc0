import { outOfRange } from '../checks.js';

/** Runtimes fire a longer `setTimeout` at once. */
const LONGEST_DELAY = 2 ** 31 - 1;
const MOST_EARLY_MS = 2;

export function checkDuration(name: string, ms: number): number {
  if (typeof ms === 'number' && ms >= 0) return ms;
  throw outOfRange(name, 'a number of milliseconds, from 0 to Infinity', ms);
}

export function checkDelay(name: string, ms: number): number {
  if (Number.isFinite(ms) && ms >= 0) return ms;
  throw outOfRange(name, 'a finite number of milliseconds, at least 0', ms);
}

/** The time on a monotonic clock, which fake timers replace. */
export function now(): number {
  return performance.now();
}

/** The whole milliseconds until a time of `now()`; 0 or less once it has come. Rounding errors do not count. */
export function timeUntil(time: number): number {
  return Math.ceil(time - now() - 1e-6);
}

/** A timeout of any length. It looks `setTimeout` up at each use, so fake timers apply. */
export class Timer {
  #handle: ReturnType<typeof setTimeout> | undefined;

  constructor(ms: number, fire: () => void) {
    if (ms < Infinity) this.#start(Math.max(0, ms), fire);
  }

  #start(ms: number, fire: () => void): void {
    const next = ms > LONGEST_DELAY ? () => this.#start(ms - LONGEST_DELAY, fire) : fire;
    this.#handle = setTimeout(next, Math.min(ms, LONGEST_DELAY));
  }

  /** Keeps the timer from holding the process open, where the runtime can do that. */
  unref(): this {
    this.#handle?.unref?.();
    return this;
  }

  stop(): void {
    if (this.#handle !== undefined) clearTimeout(this.#handle);
  }
}

/** A timer for a backoff, which must not end early. Node's timers can, since they count whole milliseconds of a coarse clock. */
export class BackoffTimer {
  #timer: Timer;

  constructor(ms: number, fire: () => void) {
    const due = now() + ms;
    const check = (): void => {
      const left = timeUntil(due);
      // If more is left, a test has faked the timers and not the clock.
      if (left > 0 && left <= MOST_EARLY_MS) this.#timer = new Timer(left, check);
      else fire();
    };
    this.#timer = new Timer(Math.ceil(ms), check);
  }

  stop(): void {
    this.#timer.stop();
  }
}

/** Lets `count` rounds of microtasks run. Unlike `queueMicrotask`, fake timers do not hold it back. */
export async function microtasks(count: number): Promise<void> {
  for (let i = 1; i < count; i++) await Promise.resolve();
}

/** Waits at most `ms` for a request, and resolves with whether it has ended. The request goes on either way. */
export function within(ms: number, request: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = new Timer(ms, () => resolve(false));
    request.finally(() => timer.stop()).then(() => resolve(true), reject);
  });
}
