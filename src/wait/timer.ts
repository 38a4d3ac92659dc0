import { outOfRange } from '../checks.js';

/** Runtimes fire a longer `setTimeout` at once. */
const LONGEST_DELAY = 2 ** 31 - 1;

export function checkDuration(name: string, ms: number): number {
  if (typeof ms === 'number' && ms >= 0) return ms;
  throw outOfRange(name, 'a number of milliseconds, from 0 to Infinity', ms);
}

/** A timeout of any finite length. It looks `setTimeout` up at each use, so fake timers apply. */
export class Timer {
  #handle: ReturnType<typeof setTimeout> | undefined;

  constructor(ms: number, fire: () => void) {
    this.#start(ms, fire);
  }

  #start(ms: number, fire: () => void): void {
    const next = ms > LONGEST_DELAY ? () => this.#start(ms - LONGEST_DELAY, fire) : fire;
    this.#handle = setTimeout(next, Math.min(ms, LONGEST_DELAY));
  }

  stop(): void {
    clearTimeout(this.#handle);
  }
}

/** Lets `count` rounds of microtasks run. Unlike `queueMicrotask`, fake timers do not hold it back. */
export async function microtasks(count: number): Promise<void> {
  for (let i = 1; i < count; i++) await Promise.resolve();
}
