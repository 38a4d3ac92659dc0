import { nextTurn } from './next-turn.js';
import { now } from './timer.js';

const LONGEST_STRIDE = 8;
/** While the clock stands still, as on workerd, each call counts as this long. So no loop goes on for ever. */
const FROZEN_CALL_MS = 0.001;
/** The slice of the library's own loops, where the user has set no `timeSlice`. */
const DEFAULT_SLICE_MS = 25;

/** Tells a loop of calls when it has kept the event loop busy for a slice of time. */
export class Pacer {
  readonly #slice: number;
  /**
   * Whether to count only calls under a fake clock. A test that jumps ahead has not kept the event loop busy, and does
   * not expect a pause that it has not asked for.
   */
  readonly #ignoresFakeTime: boolean;
  /** Pending as long as the event loop has not turned since `#busy` was last reset. */
  #turn: Promise<unknown> | undefined;
  /** The milliseconds since the last turn that was seen; or, while `#turn` is pending, since that was set. */
  #busy = 0;
  #over = false;
  /** Reading the clock costs a third of a call, so while calls are quick it is read only at every `#stride`th. */
  #stride = 1;
  #skip = 0;
  #lastRead = now();

  constructor(slice?: number) {
    this.#slice = slice ?? DEFAULT_SLICE_MS;
    this.#ignoresFakeTime = slice === undefined;
  }

  /** Counts a call. If the slice is used up, it returns the promise to wait for. */
  pause(): Promise<unknown> | undefined {
    if (!this.#over && --this.#skip <= 0) this.#readClock();
    return this.#over ? this.#turn : undefined;
  }

  /** Delays only the promise of a call. The operation itself has happened, so order is unchanged. */
  pace<R>(outcome: Promise<R>): Promise<R> {
    const pause = this.pause();
    return pause === undefined ? outcome : settleAfter(pause, outcome);
  }

  #readClock(): void {
    const time = now();
    const passed = this.#ignoresFakeTime && isFake(time) ? 0 : Math.max(0, time - this.#lastRead);
    this.#lastRead = time;
    this.#busy += passed || this.#stride * FROZEN_CALL_MS;
    this.#stride = passed < this.#slice / 32 ? Math.min(2 * this.#stride, LONGEST_STRIDE) : 1;
    this.#skip = this.#stride;
    if (this.#turn !== undefined) this.#over = this.#busy >= this.#slice;
    // Watching for a turn is costly too, so it begins only a quarter slice after the last one.
    else if (this.#busy >= this.#slice / 4) this.#watch();
  }

  #watch(): void {
    this.#busy = 0;
    this.#turn = nextTurn().then(() => {
      this.#turn = undefined;
      this.#over = false;
      this.#busy = 0;
      this.#lastRead = now();
    });
  }
}

/** A fake clock has been put in the place of the real method, and stands still. */
function isFake(time: number): boolean {
  return Object.hasOwn(performance, 'now') && now() === time;
}

/** Returns a promise that settles as `outcome` does, but not before `earlier` has resolved. */
export function settleAfter<R>(earlier: Promise<unknown>, outcome: Promise<R>): Promise<R> {
  return outcome.finally(() => earlier);
}
