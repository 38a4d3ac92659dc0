// The engine of `consume` and `startConsumer`, over any queue. It decides when a handler starts; `worker.ts` decides
// what happens after that.
//
// A job comes from the supplier into the intake, and from there to a worker. Events only change the pool's state and wake
// it. A microtask later `update` acts on that state, so handlers run in the consumer's async context, with the queue's
// lock free.
//
// Always true between rounds: the intake holds no more batches than free workers could start now. Every other value that
// has not started is in the queue, where other consumers can take it.

import { Line } from '../wait/line.js';
import type { ErrorFactory } from '../wait/raise.js';
import { BackoffTimer } from '../wait/timer.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { BatchPlan, ConsumePlan } from './consume-options.js';
import { Controls, STARTS_PER_ROUND, type Controlled } from './controls.js';
import { Fifo } from './fifo.js';
import { Flushes } from './flushes.js';
import { Intake, type IntakeHost } from './intake.js';
import type { Consumable, Job, Returned, SupplierHost, Supplier, JobTest } from './supplier.js';
import { Worker, type Given, type WorkerHost } from './worker.js';

export class WorkerPool<T> implements Controlled, SupplierHost<Job<T>>, IntakeHost<T>, WorkerHost<T> {
  readonly controls: Controls;
  isAborted = false;
  readonly #supplier: Supplier<Job<T>>;
  readonly #intake: Intake<T>;
  /** The workers that have jobs. An idle pool has none, and so retains nothing. */
  readonly #workers = new Set<Worker<T>>();
  /** Those of them that keep their jobs for a later start, each with the timer of its backoff. */
  readonly #waitingWorkers = new Map<Worker<T>, BackoffTimer | undefined>();
  /** Those of the waiting workers whose backoff is over. They start before any new batch. */
  readonly #due = new Fifo<Worker<T>>();
  #starts = 0;
  /** The number of jobs that have been given back, and are not in the queue yet. */
  #returning = 0;
  /** Exists only while a flush waits. */
  #flushes: Flushes | undefined;
  #flushCalls = 0;
  /** The flushes that wait for the supplier's `refresh`. */
  readonly #refreshingFlushes = new Line<Waiter<void>>('the puts that were called before it.');

  constructor(
    queue: Consumable<T>,
    readonly plan: ConsumePlan<Given<T>>,
    readonly batch: BatchPlan | undefined,
  ) {
    this.controls = new Controls(this, plan, queue.pacer);
    this.#supplier = queue.openSupplier(this);
    this.#intake = new Intake(this, this.#supplier, batch);
  }

  /** Returns a promise that settles as `consume` does. */
  start(): Promise<void> {
    const done = this.controls.start('consume');
    this.#listen();
    return done;
  }

  get running(): number {
    return this.#workers.size - this.#waitingWorkers.size;
  }

  flush(limits: WaitOptions): Promise<void> {
    const { promise, resolve, reject } = withResolvers<void>();
    const caller = new Waiter<void>(resolve, reject, undefined, () => this.#flushEnded());
    const refreshing = this.controls.isStopping ? undefined : this.#supplier.refresh();
    this.#flushCalls++;
    this.#refreshingFlushes.push(caller);
    if (refreshing === undefined) this.#addFlush(caller);
    else {
      refreshing.then(
        () => this.#addFlush(caller),
        (error) => caller.reject(error),
      );
    }
    caller.limit('flush', limits);
    return promise;
  }

  // For the controls

  limitChanged(): void {
    if (this.demand() === 0) this.#supplier.withdraw();
    this.#putBackSurplus(this.room());
    if (!this.controls.isStopping) return;
    this.#dismissWaitingWorkers();
    this.#refreshingFlushes.settleAll((caller) => this.#addFlush(caller));
  }

  update(): void {
    for (let count = 0; count < STARTS_PER_ROUND; count++) {
      if (!this.#resumeWorker() && !this.#startWorker()) {
        this.#listen();
        return;
      }
    }
    this.wake();
  }

  interrupt(reason: unknown): void {
    const workers = [...this.#workers].sort(bySerial);
    for (const worker of workers) worker.interrupt(reason);
    this.#dismiss(workers);
  }

  // For the supplier

  demand(): number {
    return this.#intake.demand(this.room());
  }

  accepts(attempt: number, weight: number): boolean {
    return this.#intake.makeRoomFor(attempt, weight, this.room());
  }

  hasFreeWorker(): boolean {
    return this.#intake.demand(this.#freeWorkers()) > 0;
  }

  isIdle(): boolean {
    return this.#workers.size + this.#intake.size === 0;
  }

  watchesSize(): boolean {
    const lingersForRate = this.#intake.mayLinger && this.room() === 0 && this.#freeWorkers() > 0;
    return lingersForRate || this.#intake.waitsForValues || this.#flushes !== undefined;
  }

  receive(job: Job<T>): void {
    this.#keep(job);
    this.wake();
  }

  putBack(): void {
    this.#putBackSurplus(0);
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
    // The supplier may hold the queue's lock now, and a signal's listeners may call the queue.
    void Promise.resolve().then(() => this.#workers.forEach((worker) => worker.abortHandler(reason)));
  }

  fail(error: ErrorFactory): void {
    this.controls.fail(error);
  }

  // For the intake

  take(): Job<T> | undefined {
    const job = this.#supplier.take();
    if (job !== undefined) this.#flushes?.received(job);
    return job;
  }

  takeWhile(fits: JobTest): void {
    this.#supplier.takeWhile?.(fits, this.#keep);
  }

  readonly #keep = (job: Job<T>): void => {
    this.#flushes?.received(job);
    this.#intake.receive(job);
  };

  room(): number {
    const allowance = (this.plan.rate?.allowance ?? Infinity) - this.#due.size;
    return Math.max(0, Math.min(this.#freeWorkers(), allowance));
  }

  isFlushed(jobs: readonly Job<T>[]): boolean {
    const flushes = this.#flushes;
    return flushes !== undefined && jobs.some((job) => flushes.waitsFor(job));
  }

  // For the workers

  workerGivesBack(worker: Worker<T>, jobs: readonly Returned<Job<T>>[], delay: number | undefined): void {
    this.#workers.delete(worker);
    // With no end to the attempts, a flush that waited for retries could wait for ever.
    this.#return(jobs, worker.started, delay, this.plan.maxAttempts < Infinity ? 'same' : 'later');
  }

  workerWaits(worker: Worker<T>, delay: number): void {
    const becomeDue = (): void => {
      this.#due.push(worker);
      this.wake();
    };
    this.#waitingWorkers.set(worker, delay > 0 ? new BackoffTimer(delay, becomeDue) : undefined);
    if (delay === 0) this.#due.push(worker);
    if (this.controls.isStopping) this.#dismissWaitingWorkers();
    this.wake();
  }

  workerDone(worker: Worker<T>): void {
    this.#flushes?.released(worker.started);
    const jobs = this.#nextBatch(this.#workers.size - 1);
    if (jobs === undefined) {
      this.#workers.delete(worker);
      if (this.#due.size > 0) this.wake();
      this.#listen();
      return;
    }
    // The worker goes on with the next jobs, which is much faster than a new round.
    this.#start(worker, jobs);
    if (this.#intake.size > 0 || this.#intake.mayLinger) this.wake();
    if (this.#flushes !== undefined) this.#resolveFlushes();
  }

  // Starting

  #freeWorkers(): number {
    return Math.max(0, this.controls.limit - this.#workers.size);
  }

  /** Returns whether the controls and the rate let one more handler start beside `busy` others. */
  #mayStartBeside(busy: number): boolean {
    const { controls } = this;
    controls.haltIfAborted();
    return busy < controls.limit && this.plan.rate?.allowance !== 0 && !controls.mustYield();
  }

  /** Returns the jobs for one more worker, if one may start beside `busy` others. */
  #nextBatch(busy: number): Job<T>[] | undefined {
    if (this.#due.size > 0 || !this.#mayStartBeside(busy)) return undefined;
    const { first } = this.#intake;
    if (first !== undefined && this.#supplier.mayStart?.(first) === false) return undefined;
    return this.#intake.nextBatch();
  }

  #resumeWorker(): boolean {
    const worker = this.#due.size > 0 && this.#mayStartBeside(this.running) ? this.#due.shift() : undefined;
    if (worker === undefined) return false;
    this.#waitingWorkers.delete(worker);
    worker.resume();
    return true;
  }

  #startWorker(): boolean {
    const jobs = this.#nextBatch(this.#workers.size);
    if (jobs === undefined) return false;
    const worker = new Worker(this);
    this.#workers.add(worker);
    this.#start(worker, jobs);
    return true;
  }

  #start(worker: Worker<T>, jobs: Job<T>[]): void {
    worker.serial = ++this.#starts;
    worker.start(jobs);
  }

  /** Ends a round: brings the intake, the supplier, the rate's timer and the promises in line with the state. */
  #listen(): void {
    const { controls } = this;
    if (this.#intake.size > 0) this.#putBackSurplus(this.room());
    if (this.#intake.mayLinger) this.#intake.updateLinger(this.#freeWorkers() > 0);
    const isHeldBack = !controls.isStopping && this.#supplier.listen();
    if (this.plan.rate !== undefined) {
      const waitsForRate = this.#due.size > 0 ? this.running < controls.limit : isHeldBack;
      controls.wakeAfter(waitsForRate ? this.plan.rate.delay() : undefined);
    }
    if (this.#flushes !== undefined) this.#resolveFlushes();
    if (this.running + this.#returning === 0) controls.atRest((timeLeft) => this.#supplier.close(timeLeft));
  }

  // Returning

  #putBackSurplus(batches: number): void {
    const jobs = this.#intake.removeSurplus(batches);
    if (jobs.length > 0)
      this.#return(
        jobs.map((job) => ({ job, attempts: undefined })),
        jobs,
      );
  }

  #dismissWaitingWorkers(): void {
    const workers = [...this.#waitingWorkers.keys()].sort(bySerial);
    for (const timer of this.#waitingWorkers.values()) timer?.stop();
    this.#waitingWorkers.clear();
    this.#due.cutAfter(0);
    this.#dismiss(workers);
  }

  /** Removes workers whose handlers no longer count, and returns their jobs to the front of the queue. */
  #dismiss(workers: readonly Worker<T>[]): void {
    for (const worker of workers) this.#workers.delete(worker);
    const started = workers.flatMap((worker) => worker.started);
    this.#return(
      workers.flatMap((worker) => worker.release()),
      started,
    );
  }

  /**
   * Returns jobs to the queue, and wakes the pool: now for a worker that has become free, and when they have arrived.
   * @param leaving - These jobs, and any that were settled beside them.
   * @param flushes - Which flushes go on waiting for the jobs. None waits through a delay.
   */
  #return(
    returned: readonly Returned<Job<T>>[],
    leaving: readonly Job<T>[],
    delay?: number,
    flushes: 'same' | 'later' = 'same',
  ): void {
    const jobs = returned.map(({ job }) => job);
    const end = delay === undefined ? 'front' : 'back';
    const inQueue = delay ? undefined : this.#flushes?.returning(jobs, end, flushes);
    const arrived = (): void => {
      this.#returning -= jobs.length;
      inQueue?.(this.#queued());
      this.#flushes?.released(leaving);
      this.wake();
    };
    this.#returning += jobs.length;
    const settling = jobs.length === 0 ? undefined : this.#supplier.giveBack(returned, delay);
    if (settling === undefined) arrived();
    else {
      void settling.then(arrived, (error) => {
        this.fail(() => error);
        arrived();
      });
    }
    this.wake();
  }

  // Flushing

  /** Returns the number of values that are in the queue, or on their way back to it. */
  #queued(): number {
    return this.#supplier.size + this.#returning;
  }

  #addFlush(caller: Waiter<void>): void {
    if (caller.line !== this.#refreshingFlushes) return;
    this.#refreshingFlushes.remove(caller);
    this.#flushes ??= new Flushes(
      [...this.#workers].flatMap(({ started }) => started).concat(this.#intake.jobs()),
    );
    this.#flushes.add(caller, this.#queued());
    this.#resolveFlushes();
    this.wake();
  }

  #resolveFlushes(): void {
    if (this.controls.isStopping || this.#queued() === 0) this.#flushes?.forgetQueued();
    this.#flushes?.resolveFinished();
  }

  #flushEnded(): void {
    this.#flushCalls--;
    if (this.#flushCalls === 0) this.#flushes = undefined;
  }
}

function bySerial(a: { serial: number }, b: { serial: number }): number {
  return a.serial - b.serial;
}
