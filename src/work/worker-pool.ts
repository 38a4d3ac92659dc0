// The engine of `consume` and `startConsumer`, over any queue. It decides when a handler starts; `worker.ts` decides
// what happens after that.
//
// A job comes from the source into the intake, and from there to a worker. Events only change the pool's state and wake
// it. A microtask later `update` acts on that state, so handlers run in the consumer's async context, with the queue's
// lock free.
//
// Always true between rounds: the intake holds no more jobs than free workers could start now. Every other value that
// has not started is in the queue, where other consumers can take it.

import type { Fault } from '../wait/raise.js';
import { Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { BatchLimits, ConsumePlan } from './consume-options.js';
import { Controls, STARTS_PER_ROUND, type Controlled } from './controls.js';
import { Flushes } from './flushes.js';
import { Intake } from './intake.js';
import type {
  Consumable,
  GiveBackOptions,
  Job,
  Returned,
  Settling,
  SourceHost,
  WorkSource,
} from './work-source.js';
import { Worker, type Given, type WorkerHost } from './worker.js';

export class WorkerPool<T> implements Controlled, SourceHost<Job<T>>, WorkerHost<T> {
  readonly controls: Controls;
  readonly isBatched: boolean;
  isAborted = false;
  readonly #source: WorkSource<Job<T>>;
  readonly #intake: Intake<T>;
  /** The workers that have jobs. An idle pool has none, and so retains nothing. */
  readonly #workers = new Set<Worker<T>>();
  #starts = 0;
  /** The number of jobs that have been given back, and are not in the queue yet. */
  #returning = 0;
  /** Exists only while a flush waits. */
  #flushes: Flushes | undefined;
  #flushCalls = 0;

  constructor(
    queue: Consumable<T>,
    readonly plan: ConsumePlan<Given<T>>,
    batch: BatchLimits | undefined,
  ) {
    this.controls = new Controls(this, plan, queue.pacer);
    this.isBatched = batch !== undefined;
    this.#source = queue.openSource(this);
    this.#intake = new Intake(this.#source, batch, () => this.wake());
  }

  /** Returns a promise that settles as `consume` does. */
  start(): Promise<void> {
    const done = this.controls.start('consume');
    this.#listen();
    return done;
  }

  get running(): number {
    return this.#workers.size;
  }

  flush(): Promise<void> {
    const { promise, resolve, reject } = withResolvers<void>();
    const caller = new Waiter(resolve, reject, undefined, () => this.#flushEnded());
    const refreshing = this.controls.isStopping ? undefined : this.#source.refresh();
    this.#flushCalls++;
    if (refreshing === undefined) this.#addFlush(caller);
    else {
      Promise.race([refreshing, this.controls.stopped]).then(
        () => this.#addFlush(caller),
        (error) => caller.reject(error),
      );
    }
    caller.limit('flush', undefined);
    return promise;
  }

  // For the controls

  limitChanged(): void {
    if (this.demand() === 0) this.#source.withdraw();
    this.#putBackSurplus(this.#room());
  }

  update(): void {
    for (let count = 0; count < STARTS_PER_ROUND; count++) {
      const jobs = this.#nextBatch(this.#workers.size);
      if (jobs === undefined) {
        this.#listen();
        return;
      }
      const worker = new Worker(this);
      this.#workers.add(worker);
      this.#start(worker, jobs);
    }
    this.wake();
  }

  interrupt(reason: unknown): void {
    const workers = [...this.#workers].sort((a, b) => a.serial - b.serial);
    this.#workers.clear();
    for (const worker of workers) {
      this.#leaveFlushes(worker);
      worker.interrupt(reason);
    }
    void this.#return(
      workers.flatMap((worker) => worker.release()),
      {},
    );
    this.wake();
  }

  // For the source

  demand(): number {
    return this.#intake.demand(this.#room());
  }

  hasFreeWorker(): boolean {
    return this.#intake.demand(this.#freeWorkers()) > 0;
  }

  isIdle(): boolean {
    return this.#workers.size + this.#intake.size === 0;
  }

  watchesSize(): boolean {
    return this.#intake.isForming || this.#isFlushing();
  }

  receive(job: Job<T>): void {
    this.#intake.receive(job);
    this.wake();
  }

  wake(): void {
    this.controls.wake();
  }

  end(): void {
    this.controls.halt();
  }

  abort(reason: unknown): void {
    this.isAborted = true;
    this.controls.halt(() => reason);
    // The source may hold the queue's lock now, and a signal's listeners may call the queue.
    void Promise.resolve().then(() => this.#workers.forEach((worker) => worker.abortHandler(reason)));
  }

  fail(error: Fault): void {
    this.controls.fail(error);
  }

  // For the workers

  giveBack(worker: Worker<T>, options: GiveBackOptions): Settling {
    const { delay } = options;
    const jobs = worker.release();
    // Values that go back to the front must also be ahead of those that were taken for the next batch.
    if (delay === undefined && this.isBatched) {
      this.#source.withdraw();
      this.#putBackSurplus(0);
    }
    // With no end to the attempts, a flush that waited for retries could wait for ever.
    if (worker.generation !== undefined && this.plan.maxAttempts < Infinity) {
      if (delay === undefined) this.#flushes?.wantAtFront(worker.generation, jobs.length);
      if (delay === 0) this.#flushes?.wantUpTo(worker.generation, this.#waiting() + jobs.length);
    }
    return this.#return(jobs, options);
  }

  workerDone(worker: Worker<T>): void {
    this.#leaveFlushes(worker);
    const jobs = this.#nextBatch(this.#workers.size - 1);
    if (jobs === undefined) {
      this.#workers.delete(worker);
      this.#listen();
      return;
    }
    // The worker goes on with the next jobs, which is much faster than a new round.
    this.#start(worker, jobs);
    if (this.#intake.size > 0) this.wake();
    if (this.#flushes !== undefined) this.#resolveFlushes();
  }

  // Starting

  #freeWorkers(): number {
    return Math.max(0, this.controls.limit - this.#workers.size);
  }

  /** Returns how many handlers could start now. */
  #room(): number {
    return Math.min(this.#freeWorkers(), this.plan.rate?.allowance ?? Infinity);
  }

  /** Returns the jobs for one more handler, if one may start beside `busy` others. */
  #nextBatch(busy: number): Job<T>[] | undefined {
    const { controls } = this;
    controls.haltIfAborted();
    if (busy >= controls.limit || this.plan.rate?.allowance === 0 || controls.mustYield()) return undefined;
    if (this.#source.mayStart !== undefined) {
      const { first } = this.#intake;
      if (first !== undefined && !this.#source.mayStart(first, busy)) return undefined;
    }
    return this.#intake.nextBatch(this.#isFlushing());
  }

  #start(worker: Worker<T>, jobs: Job<T>[]): void {
    worker.serial = ++this.#starts;
    worker.generation = this.#flushes?.workerStarted(jobs.length);
    worker.start(jobs);
  }

  /** Ends a round: brings the intake, the source, the rate's timer and the promises in line with the state. */
  #listen(): void {
    const { controls } = this;
    if (this.#intake.size > 0) this.#putBackSurplus(this.#room());
    const waitsForRate = !controls.isStopping && this.#source.listen();
    if (this.plan.rate !== undefined) controls.wakeAfter(waitsForRate ? this.plan.rate.delay() : undefined);
    if (this.#flushes !== undefined) this.#resolveFlushes();
    if (this.#workers.size + this.#returning === 0)
      controls.atRest((timeLeft) => this.#source.close(timeLeft));
  }

  // Returning

  #putBackSurplus(batches: number): void {
    const jobs = this.#intake.removeSurplus(batches);
    void this.#return(
      jobs.map((job) => ({ job, attempts: undefined })),
      {},
    );
  }

  #return(jobs: readonly Returned<Job<T>>[], options: GiveBackOptions): Settling {
    const settling = jobs.length === 0 ? undefined : this.#source.giveBack(jobs, options);
    if (settling === undefined) return undefined;
    this.#returning += jobs.length;
    return settling
      .catch((error) => this.fail(() => error))
      .then(() => {
        this.#returning -= jobs.length;
        this.wake();
      });
  }

  // Flushing

  /** Returns the number of values that wait to start, wherever they are. */
  #waiting(): number {
    return this.#source.size + this.#intake.size + this.#returning;
  }

  #isFlushing(): boolean {
    return this.#flushes !== undefined && this.#flushes.wanted > 0;
  }

  #addFlush(caller: Waiter<void>): void {
    if (caller.settled) return;
    if (this.#flushes === undefined) {
      this.#flushes = new Flushes();
      for (const worker of this.#workers) worker.generation = this.#flushes.workerStarted(0);
    }
    this.#flushes.add(caller, this.#waiting());
    this.#resolveFlushes();
    this.wake();
  }

  #leaveFlushes({ generation }: Worker<T>): void {
    if (generation !== undefined) this.#flushes?.workerEnded(generation);
  }

  #resolveFlushes(): void {
    if (this.controls.isStopping || this.#waiting() === 0) this.#flushes?.wantNothing();
    this.#flushes?.resolveFinished();
  }

  #flushEnded(): void {
    this.#flushCalls--;
    if (this.#flushCalls === 0) this.#flushes = undefined;
  }
}
