// The calls of `flush` that wait for a pool's handlers.
//
// The work between two flushes is a generation, and a flush resolves when its generation and every older one have no
// value left. A job keeps its generation while the pool has it, and when it goes back to the queue, where it is known
// by its id. The values that the pool has never seen can only be counted: they arrive in the order of the queue. Each
// job costs O(1), however many flushes wait.

import { Line } from '../wait/line.js';
import type { Waiter } from '../wait/waiter.js';
import { Fifo } from './fifo.js';
import type { Job } from './supplier.js';

const WAITING_FOR_HANDLERS =
  'the handlers. Check that the consumer is not paused, and that no handler awaits flush().';

type AnyJob = Job<unknown>;

interface Generation {
  /** The number of its values, in the queue and in the pool. */
  pending: number;
  readonly callers: Line<Waiter<void>>;
}

/** Values of one generation that stand together in the queue. */
interface Run {
  readonly generation: Generation;
  count: number;
  /** Set for a job that has gone back, which is a run of its own. */
  readonly id: AnyJob['id'] | undefined;
}

export class Flushes {
  /** The generation that the next flush will wait for. Only this class writes it. */
  current = generation();
  /** The generations that a flush has been called for, the oldest first. */
  readonly #earlier = new Fifo<Generation>();
  readonly #inPool = new Map<AnyJob, Generation>();
  /** In the order of the queue, without the jobs that are still on their way back. */
  readonly #runs = new Fifo<Run>();
  readonly #returned = new Map<AnyJob['id'], Run>();
  /** The number of values in all runs. */
  #counted = 0;

  /** @param jobs - Those that the pool has now. */
  constructor(jobs: readonly AnyJob[]) {
    for (const job of jobs) this.#enter(job, this.current);
  }

  /** @param queued - The number of values in the queue, or on their way back to it. */
  add(caller: Waiter<void>, queued: number): void {
    this.#countUpTo(queued);
    const latest = this.#earlier.at(this.#earlier.size - 1);
    if (this.current.pending === 0 && latest !== undefined) {
      latest.callers.push(caller);
      return;
    }
    this.current.callers.push(caller);
    this.#earlier.push(this.current);
    this.current = generation();
  }

  waitsFor(job: AnyJob): boolean {
    return this.#inPool.get(job) !== this.current;
  }

  /** Must be called for each job that the queue hands over. */
  received(job: AnyJob): void {
    while (this.#runs.peek()?.count === 0) this.#runs.shift();
    // If a job that went back has gone to another consumer, a new one takes its place.
    const run = this.#returned.get(job.id) ?? this.#runs.peek();
    this.#enter(job, run?.generation ?? this.current);
    if (run !== undefined) this.#strikeOff(run, 1);
  }

  /** Must be called when jobs have been settled, or have gone back. */
  released(jobs: readonly AnyJob[]): void {
    for (const job of jobs) {
      const generation = this.#inPool.get(job);
      if (generation !== undefined) generation.pending--;
      this.#inPool.delete(job);
    }
  }

  /**
   * Must be called before jobs go back to the queue without a delay. The function that it returns must be called once
   * they are there, with the number of values in the queue.
   * @param wait - Which flushes wait for the jobs: those that have so far, or only later ones.
   */
  returning(
    jobs: readonly AnyJob[],
    end: 'front' | 'back',
    wait: 'same' | 'later',
  ): (queued: number) => void {
    const runs = jobs.map((job) => {
      const run = this.#newRun(
        (wait === 'same' ? this.#inPool.get(job) : undefined) ?? this.current,
        1,
        job.id,
      );
      this.#returned.set(job.id, run);
      return run;
    });
    return (queued) => {
      if (end === 'front') for (const run of runs.reverse()) this.#runs.unshift(run);
      else {
        this.#countUpTo(queued);
        for (const run of runs) this.#runs.push(run);
      }
    };
  }

  /** Must be called when the queue's values have gone elsewhere, or the pool has stopped taking. */
  forgetQueued(): void {
    if (this.#counted === 0) return;
    for (const run of [...this.#returned.values(), ...this.#runs.cutAfter(0)])
      this.#strikeOff(run, run.count);
  }

  resolveFinished(): void {
    while (this.#earlier.peek()?.pending === 0)
      this.#earlier.shift()?.callers.settleAll((caller) => caller.resolve());
  }

  #enter(job: AnyJob, generation: Generation): void {
    generation.pending++;
    this.#inPool.set(job, generation);
  }

  /** Gives those of the first `queued` values that are in no run yet to the current generation. */
  #countUpTo(queued: number): void {
    if (queued > this.#counted) this.#runs.push(this.#newRun(this.current, queued - this.#counted));
  }

  #newRun(generation: Generation, count: number, id?: AnyJob['id']): Run {
    generation.pending += count;
    this.#counted += count;
    return { generation, count, id };
  }

  #strikeOff(run: Run, count: number): void {
    if (run.id !== undefined && count > 0) this.#returned.delete(run.id);
    run.count -= count;
    run.generation.pending -= count;
    this.#counted -= count;
  }
}

function generation(): Generation {
  return { pending: 0, callers: new Line(WAITING_FOR_HANDLERS) };
}
