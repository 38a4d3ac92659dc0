// The jobs that a pool has been handed and has not started, and how they become batches. A consumer of single values
// has batches of one.
//
// One batch forms at a time, and only while a worker is free. It starts when it is full or has lingered, and at once if
// the queue is closed, a flush waits, or it is a retry.

import type { BatchPlan } from './consume-options.js';
import { Fifo } from './fifo.js';
import { Linger } from './linger.js';
import type { Job, Supplier } from './supplier.js';

export class Intake<T> {
  readonly #supplier: Supplier<Job<T>>;
  readonly #max: number;
  readonly #maxWeight: number;
  readonly #linger: Linger;
  readonly #onLingered: () => void;
  /** The next batch. Its jobs are older than those in `#arrived`. */
  #forming: Job<T>[] = [];
  readonly #arrived = new Fifo<Job<T>>();
  #formingWeight = 0;
  #arrivedWeight = 0;

  constructor(supplier: Supplier<Job<T>>, batch: BatchPlan | undefined, onLingered: () => void) {
    this.#supplier = supplier;
    this.#max = batch?.max ?? 1;
    this.#maxWeight = batch?.maxWeight ?? Infinity;
    this.#linger = new Linger(batch?.linger ?? 0);
    this.#onLingered = onLingered;
  }

  get size(): number {
    return this.#forming.length + this.#arrived.size;
  }

  /** Whether a batch waits for more values. */
  get isForming(): boolean {
    return this.#forming.length > 0;
  }

  /** The job that will start first. */
  get first(): Job<T> | undefined {
    return this.isForming ? this.#forming[0] : this.#arrived.peek();
  }

  /** Returns how many more jobs could go into that many batches. */
  demand(batches: number): number {
    if (batches === 0 || this.#formingWeight + this.#arrivedWeight >= batches * this.#maxWeight) return 0;
    return Math.max(0, batches * this.#max - this.size);
  }

  receive(job: Job<T>): void {
    this.#arrived.push(job);
    this.#arrivedWeight += job.weight;
  }

  /** Returns the next batch if one is due. A worker must be free for it. */
  nextBatch(isFlushing: boolean): Job<T>[] | undefined {
    if (this.#max === 1) {
      const job = this.#nextJob();
      return job && [job];
    }
    while (!this.#isFull()) {
      const job = this.#nextJob();
      if (job === undefined) return this.#isDue(isFlushing) ? this.#cut() : undefined;
      if (!this.#fits(job)) {
        this.#arrived.unshift(job);
        this.#arrivedWeight += job.weight;
        break;
      }
      this.#forming.push(job);
      this.#formingWeight += job.weight;
    }
    return this.#cut();
  }

  /** Removes and returns the jobs that are too many for that many batches. */
  removeSurplus(batches: number): Job<T>[] {
    const forming = batches === 0 ? this.#cut() : [];
    const arrived = this.#arrived.cutAfter(batches === 0 ? 0 : batches * this.#max - this.#forming.length);
    for (const job of arrived) this.#leftArrived(job);
    return forming.concat(arrived);
  }

  #nextJob(): Job<T> | undefined {
    const job = this.#arrived.shift();
    if (job === undefined) return this.#supplier.take();
    this.#leftArrived(job);
    return job;
  }

  #leftArrived(job: Job<T>): void {
    // An empty sum starts again from 0, so that rounding errors do not pile up.
    this.#arrivedWeight = this.#arrived.size === 0 ? 0 : this.#arrivedWeight - job.weight;
  }

  /** A value that is too heavy for the batch stays in the queue. Taking it would let a waiting put have its room. */
  #isFull(): boolean {
    if (this.#forming.length >= this.#max) return true;
    if (this.#maxWeight === Infinity || !this.isForming) return false;
    const next = this.#arrived.peek()?.weight ?? this.#supplier.nextWeight?.() ?? 0;
    return this.#formingWeight >= this.#maxWeight || this.#formingWeight + next > this.#maxWeight;
  }

  /** Values of different attempts never share a batch, or the fresh ones would lose attempts. */
  #fits(job: Job<T>): boolean {
    if (!this.isForming) return true;
    const first = this.#forming[0];
    if (job.attempt !== first.attempt || job.remote?.runsAlone || first.remote?.runsAlone) return false;
    return this.#formingWeight + job.weight <= this.#maxWeight;
  }

  /** Returns whether a batch that is not full has to start now. If not, its linger begins. */
  #isDue(isFlushing: boolean): boolean {
    if (!this.isForming) return false;
    const first = this.#forming[0];
    if (this.#linger.expired || first.remote?.runsAlone) return true;
    const mayLinger = this.#linger.ms > 0 && first.attempt === 1 && !this.#supplier.isClosed && !isFlushing;
    if (mayLinger) this.#linger.start(this.#onLingered);
    // A batch that may not linger still waits for the values that are on their way, as from Redis.
    return !mayLinger && (this.#supplier.size === 0 || this.#supplier.isLimited === true);
  }

  #cut(): Job<T>[] {
    const jobs = this.#forming;
    this.#forming = [];
    this.#formingWeight = 0;
    this.#linger.reset();
    return jobs;
  }
}
