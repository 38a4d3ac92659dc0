// The engine of `consume` and `startConsumer`, over any queue. It decides when a handler starts; `worker.ts` decides
// what happens after that.
//
// A job comes from the supplier into the intake, and from there to a worker. Events only change the pool's state and wake
// it. A microtask later `update` acts on that state, so handlers run in the consumer's async context, with the queue's
// lock free.
//
// Always true between rounds: the intake holds no more jobs than free workers could start now. Every other value that
// has not started is in the queue, where other consumers can take it.

import type { ErrorFactory } from '../wait/raise.js';
import { Timer } from '../wait/timer.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { BatchPlan, ConsumePlan } from './consume-options.js';
import { Controls, STARTS_PER_ROUND, type Controlled } from './controls.js';
import { Fifo } from './fifo.js';
import { Flushes } from './flushes.js';
import { Intake } from './intake.js';
import type { Consumable, Job, Returned, Settling, SupplierHost, Supplier } from './supplier.js';
import { Worker, type Given, type WorkerHost } from './worker.js';

const EARLIER_PUTS = { waitingFor: 'the puts that were called before it.' };

export class WorkerPool<T> implements Controlled, SupplierHost<Job<T>>, WorkerHost<T> {
  readonly controls: Controls;
  isAborted = false;
  readonly #supplier: Supplier<Job<T>>;
  readonly #intake: Intake<T>;
  /** The workers that have jobs. An idle pool has none, and so retains nothing. */
  readonly #workers = new Set<Worker<T>>();
  /** Those of them that keep their jobs for a later start, each with the timer of its backoff. */
  readonly #waitingWorkers = new Map<Worker<T>, Timer | undefined>();
  /** Those of the waiting workers whose backoff is over. They start before any new batch. */
  readonly #due = new Fifo<Worker<T>>();
  #starts = 0;
  /** The number of jobs that have been given back, and are not in the queue yet. */
  #returning = 0;
  /** Exists only while a flush waits. */
  #flushes: Flushes | undefined;
  #flushCalls = 0;

  constructor(
    queue: Consumable<T>,
    readonly plan: ConsumePlan<Given<T>>,
    readonly batch: BatchPlan | undefined,
  ) {
    this.controls = new Controls(this, plan, queue.pacer);
    this.#supplier = queue.openSupplier(this);
    this.#intake = new Intake(this.#supplier, batch, () => this.wake());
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
    const caller = new Waiter(resolve, reject, EARLIER_PUTS, () => this.#flushEnded());
    const refreshing = this.controls.isStopping ? undefined : this.#supplier.refresh();
    this.#flushCalls++;
    if (refreshing === undefined) this.#addFlush(caller);
    else {
      Promise.race([refreshing, this.controls.stopped]).then(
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
    this.#putBackSurplus(this.#room());
    if (this.controls.isStopping) this.#dismissWaitingWorkers();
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

  // For the workers

  giveBack(worker: Worker<T>, jobs: readonly Returned<Job<T>>[], delay: number | undefined): Settling {
    // Values that go back to the front must also be ahead of those that were taken for the next batch.
    if (delay === undefined && this.batch !== undefined) {
      this.#supplier.withdraw();
      this.putBack(); // It wakes the pool, so that a free worker asks the supplier again.
    }
    // With no end to the attempts, a flush that waited for retries could wait for ever.
    if (worker.generation !== undefined && this.plan.maxAttempts < Infinity) {
      if (delay === undefined) this.#flushes?.wantAtFront(worker.generation, jobs.length);
      if (delay === 0) this.#flushes?.wantUpTo(worker.generation, this.#waiting() + jobs.length);
    }
    return this.#return(jobs, delay);
  }

  workerWaits(worker: Worker<T>, delay: number): void {
    const becomeDue = (): void => {
      this.#due.push(worker);
      this.wake();
    };
    this.#waitingWorkers.set(worker, delay > 0 ? new Timer(delay, becomeDue) : undefined);
    if (delay === 0) this.#due.push(worker);
    if (this.controls.isStopping) this.#dismissWaitingWorkers();
    this.wake();
  }

  workerDone(worker: Worker<T>): void {
    this.#leaveFlushes(worker);
    const jobs = this.#nextBatch(this.#workers.size - 1);
    if (jobs === undefined) {
      this.#workers.delete(worker);
      if (this.#due.size > 0) this.wake();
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
    const allowance = (this.plan.rate?.allowance ?? Infinity) - this.#due.size;
    return Math.max(0, Math.min(this.#freeWorkers(), allowance));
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
    if (this.#supplier.mayStart?.(this.#intake.first, busy) === false) return undefined;
    return this.#intake.nextBatch(this.#isFlushing());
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
    worker.generation = this.#flushes?.workerStarted(jobs.length);
    worker.start(jobs);
  }

  /** Ends a round: brings the intake, the supplier, the rate's timer and the promises in line with the state. */
  #listen(): void {
    const { controls } = this;
    if (this.#intake.size > 0) this.#putBackSurplus(this.#room());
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
    void this.#return(jobs.map((job) => ({ job, attempts: undefined })));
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
    for (const worker of workers) {
      this.#workers.delete(worker);
      this.#leaveFlushes(worker);
    }
    void this.#return(workers.flatMap((worker) => worker.release()));
    this.wake();
  }

  #return(jobs: readonly Returned<Job<T>>[], delay?: number): Settling {
    const settling = jobs.length === 0 ? undefined : this.#supplier.giveBack(jobs, delay);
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
    return this.#supplier.size + this.#intake.size + this.#returning;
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

function bySerial(a: { serial: number }, b: { serial: number }): number {
  return a.serial - b.serial;
}
