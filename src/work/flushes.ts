// The calls of `flush` that wait for a pool's handlers.
//
// A flush counts values: it wants as many to start as were waiting when it was called. The work between two flushes is
// a generation. A flush resolves when its generation, and every older one, has no wanted value and no busy worker. So
// each start and each end costs O(1), however many flushes wait.

import { Line } from '../wait/line.js';
import type { Waiter } from '../wait/waiter.js';
import { Fifo } from './fifo.js';

const WAITING_FOR_HANDLERS =
  'the handlers. Check that the consumer is not paused, and that no handler awaits flush().';

export interface Generation {
  readonly serial: number;
  /** The number of its values that have to start, plus the number of workers that have its values. */
  pending: number;
  readonly callers: Line<Waiter<void>>;
}

/** A run of values in the queue that one generation waits for. */
interface Run {
  readonly generation: Generation;
  count: number;
}

export class Flushes {
  /** The number of values that have to start. While there are any, no batch may linger. */
  wanted = 0;
  /** The generation that the next flush will wait for. Only this class writes it. */
  current = generation(0);
  /** The generations that a flush has been called for, the oldest first. */
  readonly #earlier = new Fifo<Generation>();
  /** In the order of the queue. */
  readonly #runs = new Fifo<Run>();

  /** @param waiting - The number of values that have not started. */
  add(caller: Waiter<void>, waiting: number): void {
    this.wantUpTo(this.current, waiting);
    const latest = this.#earlier.at(this.#earlier.size - 1);
    if (this.current.pending === 0 && latest !== undefined) {
      latest.callers.push(caller);
      return;
    }
    this.current.callers.push(caller);
    this.#earlier.push(this.current);
    this.current = generation(this.current.serial + 1);
  }

  /** Has a generation wait for values that go to the front of the queue. */
  wantAtFront(generation: Generation, count: number): void {
    this.#runs.unshift(this.#newRun(generation, count));
  }

  /** Has a generation wait for those of the first `waiting` values that are not wanted yet. */
  wantUpTo(generation: Generation, waiting: number): void {
    if (waiting > this.wanted) this.#runs.push(this.#newRun(generation, waiting - this.wanted));
  }

  /** Counts a worker that starts on `count` values, and returns the oldest generation that wanted one of them. */
  workerStarted(count: number): Generation {
    const generation = this.#strikeOff(count);
    generation.pending++;
    return generation;
  }

  workerEnded(generation: Generation): void {
    generation.pending--;
  }

  /** Must be called when the wanted values have gone elsewhere, or the pool has stopped taking. */
  wantNothing(): void {
    this.#strikeOff(this.wanted);
  }

  resolveFinished(): void {
    while (this.#earlier.peek()?.pending === 0)
      this.#earlier.shift()?.callers.settleAll((caller) => caller.resolve());
  }

  #newRun(generation: Generation, count: number): Run {
    generation.pending += count;
    this.wanted += count;
    return { generation, count };
  }

  #strikeOff(count: number): Generation {
    let oldest = this.current;
    for (let run = this.#runs.peek(); run !== undefined && count > 0; run = this.#runs.peek()) {
      const part = Math.min(count, run.count);
      count -= part;
      run.count -= part;
      run.generation.pending -= part;
      this.wanted -= part;
      if (run.generation.serial < oldest.serial) oldest = run.generation;
      if (run.count === 0) this.#runs.shift();
    }
    return oldest;
  }
}

function generation(serial: number): Generation {
  return { serial, pending: 0, callers: new Line(WAITING_FOR_HANDLERS) };
}
