import { now } from './timer.js';

const LONGEST_STRIDE = 8;
/** A clock that stands still is a fake one. Each call then counts as this long, so that no loop goes on for ever. */
const FROZEN_CALL_MS = 0.001;
/** The slice of our own loops, where they have a limit that needs a timer or an event to end them. */
const OWN_SLICE_MS = 25;

/** Resolves in a later turn of the event loop. Fake timers do not hold a `MessageChannel` back. */
function hop(): Promise<unknown> {
  return new Promise((resume) => {
    if (typeof MessageChannel === 'undefined') return void setTimeout(resume);
    // A fresh one, since Node delivers up to 1,000 messages of one port without running a timer.
    const { port1, port2 } = new MessageChannel();
    (port1 as { onmessage?: () => void }).onmessage = () => resume(port1.close());
    port2.postMessage(0);
  });
}

/** Resolves once due timers and I/O have run. One hop can end in the turn that it began in. */
export function nextTurn(): Promise<unknown> {
  return hop().then(hop);
}

/** Tells a loop of calls when it has kept the event loop busy for a slice of time. */
export class Pacer {
  readonly #slice: number;
  /** Pending as long as the event loop has not turned since `#since`. */
  #turn: Promise<unknown> | undefined;
  #since = now();
  #over = false;
  /** The clock costs a third of a call, so while calls are quick it is read at every `#stride`th only. */
  #stride = 1;
  #skip = 0;
  #lastRead = this.#since;

  constructor(slice = OWN_SLICE_MS) {
    this.#slice = slice;
  }

  /** Counts a call, and gives what to wait for if the slice is used up. */
  pause(): Promise<unknown> | undefined {
    if (!this.#over && --this.#skip <= 0) this.#readClock();
    return this.#over ? this.#turn : undefined;
  }

  /** Holds back the outcome of a call, not its effect: so it can neither fail nor change places for this. */
  pace<R>(outcome: Promise<R>): Promise<R> {
    const pause = this.pause();
    return pause === undefined ? outcome : Pacer.#after(pause, outcome);
  }

  static #after<R>(pause: Promise<unknown>, outcome: Promise<R>): Promise<R> {
    return outcome.finally(() => pause);
  }

  #readClock(): void {
    const time = now();
    const passed = time - this.#lastRead;
    this.#lastRead = time;
    if (passed === 0) this.#since -= this.#stride * FROZEN_CALL_MS;
    this.#skip = this.#stride = passed < this.#slice / 32 ? Math.min(2 * this.#stride, LONGEST_STRIDE) : 1;
    if (this.#turn !== undefined) this.#over = time - this.#since >= this.#slice;
    // Watching for a turn is costly too, so it begins only a quarter slice after the last one.
    else if (time - this.#since >= this.#slice / 4) this.#watch(time);
  }

  #watch(time: number): void {
    this.#since = time;
    this.#turn = nextTurn().then(() => {
      this.#turn = undefined;
      this.#over = false;
      this.#since = now();
    });
  }
}
