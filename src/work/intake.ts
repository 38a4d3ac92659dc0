// The jobs that a pool has been handed and has not started, sorted into batches as they arrive. A consumer of single
// values has batches of one.
//
// A batch is open while more jobs may join it. Fresh values and retries never share one, or the fresh ones would lose
// attempts, so at most two are open. The batch of fresh values lingers, unless the queue is closed or a flush waits for
// it. Retries do not linger, and pass it without disturbing it.
//
// The linger runs from when there is a value and a free worker. So it also runs while the values wait in the queue for
// the rate.

import type { BatchPlan } from './consume-options.js';
import { Fifo } from './fifo.js';
import { Linger } from './linger.js';
import type { Job, JobTest, Supplier } from './supplier.js';

interface Batch<T> {
  readonly jobs: Job<T>[];
  weight: number;
}

/** What an intake needs from its pool. */
export interface IntakeHost<T> {
  /** Returns a job of the supplier if that is possible at once. */
  take(): Job<T> | undefined;
  /** Has the intake receive jobs of the supplier, for as long as that is possible at once and the next one `fits`. */
  takeWhile(fits: JobTest): void;
  /** How many handlers could start now. */
  room(): number;
  /** Whether a flush waits for one of these jobs. */
  isFlushed(jobs: readonly Job<T>[]): boolean;
  wake(): void;
}

export class Intake<T> {
  /** Whether its batches ever linger. */
  readonly mayLinger: boolean;
  readonly #host: IntakeHost<T>;
  readonly #supplier: Supplier<Job<T>>;
  readonly #max: number;
  readonly #maxWeight: number;
  readonly #linger: Linger;
  /** The oldest first. */
  readonly #batches = new Fifo<Batch<T>>();
  // Those of the batches that are open.
  #fresh: Batch<T> | undefined;
  #retries: Batch<T> | undefined;

  constructor(host: IntakeHost<T>, supplier: Supplier<Job<T>>, batch: BatchPlan | undefined) {
    this.#host = host;
    this.#supplier = supplier;
    this.#max = batch?.max ?? 1;
    this.#maxWeight = batch?.maxWeight ?? Infinity;
    this.#linger = new Linger(batch?.linger ?? 0);
    this.mayLinger = this.#max > 1 && this.#linger.ms > 0;
  }

  /** The number of batches. */
  get size(): number {
    return this.#batches.size;
  }

  /** Whether a batch or the linger depends on what the queue has. */
  get waitsForValues(): boolean {
    return (this.#fresh ?? this.#retries) !== undefined || this.#linger.hasValue;
  }

  /** The first job of the oldest batch. */
  get first(): Job<T> | undefined {
    return this.#batches.peek()?.jobs[0];
  }

  jobs(): Job<T>[] {
    return this.#batches.toArray().flatMap(({ jobs }) => jobs);
  }

  /** Returns how many more jobs could go into `room` batches. */
  demand(room: number): number {
    const newBatches = room - this.size;
    if (newBatches < 0) return 0;
    const inOpenBatches = this.#spaceIn(this.#fresh) + this.#spaceIn(this.#retries);
    return newBatches === 0 ? inOpenBatches : inOpenBatches + newBatches * this.#max;
  }

  /** Returns whether the queue's next job fits into `room` batches. If not, no job can pass it, so no batch stays open. */
  makeRoomFor(attempt: number, weight: number, room: number): boolean {
    if (room > this.size || (room === this.size && this.#openBatchFor(attempt, weight) !== undefined))
      return true;
    if (room > 0) this.#closeBatches();
    return false;
  }

  receive(job: Job<T>): void {
    const isAlone = job.remote?.runsAlone === true;
    let batch = isAlone ? undefined : this.#openBatchFor(job.attempt, job.weight);
    if (batch !== undefined) {
      batch.jobs.push(job);
      batch.weight += job.weight;
    } else {
      batch = { jobs: [job], weight: job.weight };
      this.#batches.push(batch);
    }
    const open =
      isAlone || batch.jobs.length >= this.#max || batch.weight >= this.#maxWeight ? undefined : batch;
    if (job.attempt === 1) this.#fresh = open;
    else this.#retries = open;
  }

  /** Returns the next batch if one is due. A worker must be free for it. */
  nextBatch(): Job<T>[] | undefined {
    if (this.#max === 1 && this.size === 0) {
      const job = this.#host.take();
      return job && [job];
    }
    this.#host.takeWhile(this.#fitsFirstBatch);
    const first = this.#batches.peek();
    if (first === undefined || this.#isDue(first)) return this.#shift();
    const second = this.#batches.at(1);
    if (second === undefined || !this.#isDue(second)) return undefined;
    // A retry passes the batch that lingers.
    this.#batches.shift();
    const jobs = this.#shift();
    this.#batches.unshift(first);
    return jobs;
  }

  /** Starts or stops the linger. It must be called at the end of each round. */
  updateLinger(hasFreeWorker: boolean): void {
    const hasValue = this.#fresh !== undefined || (hasFreeWorker && this.#supplier.size > 0);
    if (hasValue && !this.#supplier.isClosed) this.#linger.start(() => this.#host.wake());
    else this.#linger.reset();
  }

  /** Removes the batches that are too many for `room`, and returns their jobs. */
  removeSurplus(room: number): Job<T>[] {
    const surplus = this.#batches.cutAfter(room);
    for (const batch of surplus) this.#close(batch);
    return surplus.flatMap(({ jobs }) => jobs);
  }

  /** A value that is taken in vain would let a waiting put have its room. */
  readonly #fitsFirstBatch: JobTest = (attempt, weight) => {
    const first = this.#batches.peek();
    return first === undefined || (this.#isOpen(first) && this.#openBatchFor(attempt, weight) === first);
  };

  /** Returns the open batch that the queue's next job would join, and closes those that it ends. */
  #openBatchFor(attempt: number, weight: number): Batch<T> | undefined {
    if (!this.#fits(this.#retries, attempt, weight)) this.#retries = undefined;
    if (attempt > 1) return this.#retries;
    if (!this.#fits(this.#fresh, attempt, weight)) this.#fresh = undefined;
    return this.#fresh;
  }

  #fits(batch: Batch<T> | undefined, attempt: number, weight: number): boolean {
    return (
      batch !== undefined && batch.jobs[0].attempt === attempt && batch.weight + weight <= this.#maxWeight
    );
  }

  #spaceIn(batch: Batch<T> | undefined): number {
    return batch === undefined ? 0 : this.#max - batch.jobs.length;
  }

  #isOpen(batch: Batch<T>): boolean {
    return batch === this.#fresh || batch === this.#retries;
  }

  #isDue(batch: Batch<T>): boolean {
    const supplier = this.#supplier;
    // A server can hand over more batches than have workers. The first then has to start, for the others to go back.
    if (!this.#isOpen(batch) || (this.size > 1 && this.size > this.#host.room())) return true;
    if (batch === this.#fresh && this.mayLinger) {
      // The leases that it would wait for may all be those of batches that linger too.
      if (this.#linger.expired || (supplier.limit === 'maxLeased' && supplier.size > 0)) return true;
      if (!supplier.isClosed && !this.#host.isFlushed(batch.jobs)) return false;
    }
    // A batch that does not linger still waits for the values that are on their way, as from Redis.
    return supplier.size === 0 || supplier.limit !== undefined;
  }

  #shift(): Job<T>[] | undefined {
    const batch = this.#batches.shift();
    if (batch === undefined) return undefined;
    this.#close(batch);
    if (batch.jobs[0].attempt === 1) this.#linger.reset();
    return batch.jobs;
  }

  #close(batch: Batch<T>): void {
    if (batch === this.#fresh) this.#fresh = undefined;
    if (batch === this.#retries) this.#retries = undefined;
  }

  #closeBatches(): void {
    this.#fresh = undefined;
    this.#retries = undefined;
  }
}
