import { checkFunction, checkLimit } from '../checks.js';
import { ContextTask } from '../wait/context-task.js';
import { Pacer } from '../wait/pacer.js';
import type { Fault } from '../wait/raise.js';
import { now, Timer } from '../wait/timer.js';
import { ignore, timedOut, Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { stopTimeoutOf, type ConsumePlan, type StopOptions } from './consume-options.js';
import { Flushes } from './flushes.js';
import { WAITING_FOR_VALUE } from './queue-errors.js';
import type { Handler } from './work-queue.js';
import type { GiveBackOptions, Job, Settling, SourceHost, WorkSource } from './work-source.js';
import { Worker, type WorkerHost } from './worker.js';

/** Between two rounds of starts, quick handlers end and take more jobs. So `concurrency: Infinity` needs few workers. */
export const STARTS_PER_ROUND = 256;

/**
 * Runs workers over the jobs of any source. Events only change its state and call `wake`. A microtask later,
 * `#startWorkers` acts on that state: so handlers run in the consumer's async context, with the queue's lock free.
 */
export class WorkerPool<T> implements SourceHost, WorkerHost<T> {
  /** Resolves when the pool has stopped, however it came to stop. */
  readonly stopped: Promise<void>;
  readonly pacer: Pacer;
  isAborted = false;
  /** Set once the pool takes no more jobs. */
  isStopping = false;
  /** The reason of the signal or of the queue's abort, if that is what stopped the pool. */
  abortReason: Fault | undefined;
  failure: Fault | undefined;
  readonly #source: WorkSource<T>;
  readonly #task = new ContextTask(() => this.#startWorkers());
  readonly #workers = new Set<Worker<T>>();
  #concurrency: number;
  #paused: boolean;
  /** The number of the source's operations that have to finish before the pool is at rest. */
  #unsettled = 0;
  /** Whether the pool has used up its time slice, and waits for the event loop to turn. */
  #yielding = false;
  #stopBy = Infinity;
  #rateTimer: Timer | undefined;
  #flushes: Flushes | undefined;
  #onRest: (() => void)[] = [];
  /** Stands for the whole run, in `waitingCalls()` too. */
  readonly #call: Waiter<void>;
  readonly #abortWatch: Waiter<void>;

  /** Nothing is taken from the source until `start`. */
  constructor(
    openSource: (host: WorkerPool<T>) => WorkSource<T>,
    readonly handler: Handler<T>,
    readonly plan: ConsumePlan<T>,
  ) {
    checkFunction('handler', handler);
    const { promise, resolve, reject } = withResolvers<void>();
    this.stopped = promise;
    this.#concurrency = plan.concurrency;
    this.#paused = plan.paused;
    this.#call = new Waiter(resolve, reject, { waitingFor: WAITING_FOR_VALUE });
    this.#abortWatch = Waiter.internal(ignore, (abort) => this.#halt(abort), undefined);
    this.#source = openSource(this);
    // Work that feeds itself must not keep timers and events from running, since one of them may stop it.
    this.pacer = this.#source.pacer ?? new Pacer();
  }

  /**
   * Returns a promise that settles as `consume` does.
   * @param action - The name under which `waitingCalls()` lists the pool, if it should.
   */
  async start(action?: string): Promise<void> {
    if (action !== undefined) this.#call.limit(action, undefined);
    this.#abortWatch.limit('consume', { signal: this.plan.signal });
    this.update();
    await this.stopped;
    // A failure during shutdown matters more to the caller than the abort that the caller itself caused.
    const fault = this.failure ?? this.abortReason;
    if (fault !== undefined) throw fault();
  }

  // The controls. They may be used from anywhere, also from a callback that holds the queue's lock.

  get concurrency(): number {
    return this.#concurrency;
  }

  set concurrency(value: number) {
    this.#concurrency = checkLimit('concurrency', value, 1);
    this.#roomChanged();
  }

  get running(): number {
    return this.#workers.size;
  }

  get paused(): boolean {
    return this.#paused;
  }

  pause(): Promise<void> {
    this.#paused = true;
    this.#roomChanged();
    return new Promise((resolve) => this.#onRest.push(resolve));
  }

  resume(): void {
    this.#paused = false;
    this.wake();
  }

  async flush(): Promise<void> {
    const refreshing = !this.isStopping ? this.#source.refresh?.() : undefined;
    if (refreshing !== undefined) await Promise.race([refreshing, this.stopped]);
    const flushed = (this.#flushes ??= new Flushes()).add(this.#source.size, this.#workers);
    this.wake();
    await flushed;
  }

  async stop(options: StopOptions | undefined): Promise<void> {
    const timeout = stopTimeoutOf(options);
    const interrupt = (): void => this.#interrupt(timedOut('stop', timeout, 'the handler.'));
    this.#stopBy = Math.min(this.#stopBy, now() + timeout);
    this.#halt(undefined);
    const deadline = timeout > 0 ? new Timer(timeout, interrupt) : void Promise.resolve().then(interrupt);
    await this.stopped;
    deadline?.stop();
  }

  // For the source

  freeWorkers(): number {
    return this.#paused || this.isStopping ? 0 : Math.max(0, this.#concurrency - this.#workers.size);
  }

  room(): number {
    const { rate } = this.plan;
    return rate === undefined ? this.freeWorkers() : Math.min(this.freeWorkers(), rate.allowance);
  }

  isIdle(): boolean {
    return this.#workers.size === 0;
  }

  isFlushing(): boolean {
    return this.#flushes?.wantValues ?? false;
  }

  wake(): void {
    this.#task.wake();
  }

  end(): void {
    this.#halt(undefined);
  }

  abort(reason: unknown): void {
    this.isAborted = true;
    this.#halt(() => reason);
    // The source may hold the queue's lock now, and a signal's listeners may call the queue.
    void Promise.resolve().then(() => this.#workers.forEach((worker) => worker.abortHandler(reason)));
  }

  fail(fault: Fault): void {
    this.failure ??= fault;
    this.#halt(undefined);
  }

  /** The signal may have aborted before the pool's listener has run. Returns whether that has stopped the pool now. */
  stopIfAborted(): boolean {
    return this.#abortWatch.cancelIfAborted();
  }

  /** Runs a job in the current async context. There must be room for it. */
  startWorker(job: Job<T>): void {
    const worker = new Worker(this);
    this.#workers.add(worker);
    this.#flushes?.started(worker, sizeOf(job));
    void worker.run(job);
  }

  // For the workers

  nextJob(worker: Worker<T>): Job<T> | undefined {
    this.stopIfAborted();
    const mayGoOn =
      !this.#paused &&
      !this.isStopping &&
      this.#workers.size <= this.#concurrency &&
      this.plan.rate?.allowance !== 0;
    const job = mayGoOn && !this.#mustYield() ? this.#source.next() : undefined;
    if (this.#flushes !== undefined) this.#moveFlushesOn(worker, job);
    if (job !== undefined) return job;
    this.#workers.delete(worker);
    this.update();
    return undefined;
  }

  giveBack(job: Job<T>, options: GiveBackOptions): Settling {
    return this.#source.giveBack([job], options);
  }

  #moveFlushesOn(worker: Worker<T>, next: Job<T> | undefined): void {
    this.#flushes?.ended(worker);
    if (next !== undefined) this.#flushes?.started(worker, sizeOf(next));
    this.#flushes?.resolveFinished(this.#source.size === 0);
  }

  #halt(abort: Fault | undefined): void {
    if (!this.isStopping) this.abortReason = abort;
    this.isStopping = true;
    this.#roomChanged();
  }

  #roomChanged(): void {
    this.#await(this.#source.trim(this.room()));
    this.wake();
  }

  #startWorkers(): void {
    for (let count = 0; !this.stopIfAborted() && this.room() > 0 && !this.#mustYield(); count++) {
      if (count === STARTS_PER_ROUND) return this.wake();
      const job = this.#source.next();
      if (job === undefined) break;
      this.startWorker(job);
    }
    this.update();
  }

  /** Counts a start against the time slice. If that is used up, the pool is woken when the event loop has turned. */
  #mustYield(): boolean {
    const turn = this.pacer.pause();
    if (turn !== undefined && !this.#yielding) void this.#yieldUntil(turn);
    return turn !== undefined;
  }

  async #yieldUntil(turn: Promise<unknown>): Promise<void> {
    this.#yielding = true;
    await turn;
    this.#yielding = false;
    this.wake();
  }

  #interrupt(reason: unknown): void {
    const workers = [...this.#workers];
    if (workers.length === 0) return;
    this.#workers.clear();
    for (const worker of workers) this.#flushes?.ended(worker);
    const jobs = workers.map((worker) => worker.interrupt(reason));
    this.#await(this.#source.giveBack(jobs, { countAttempt: false }));
    this.update();
  }

  #await(settling: Settling): void {
    if (settling === undefined) return;
    this.#unsettled++;
    void settling
      .catch((error) => this.fail(() => error))
      .then(() => {
        this.#unsettled--;
        this.update();
      });
  }

  /** Brings the source, the rate's timer and the promises in line with the state. */
  update(): void {
    const isHeldBack = !this.isStopping && this.#source.wait();
    if (this.plan.rate !== undefined) this.#awaitRate(isHeldBack && this.freeWorkers() > 0);
    this.#flushes?.resolveFinished(this.isStopping || this.#source.size === 0);
    if (this.#workers.size + this.#unsettled > 0) return;
    for (const resolve of this.#onRest.splice(0)) resolve();
    if (!this.isStopping || this.#call.settled) return;
    this.#abortWatch.resolve();
    this.#call.resolve(this.#source.close(this.#stopBy - now()) as void); // The call's promise follows a promise.
  }

  /** The timer runs only while a value waits for it, so that an idle consumer does not keep the process alive. */
  #awaitRate(isNeeded: boolean): void {
    const wait = isNeeded && !this.#yielding ? this.plan.rate?.wait : undefined;
    if (wait === undefined) {
      this.#rateTimer?.stop();
      this.#rateTimer = undefined;
    } else if (wait <= 0) this.wake();
    else this.#rateTimer ??= new Timer(wait, () => ((this.#rateTimer = undefined), this.wake()));
  }
}

function sizeOf(job: Job<unknown>): number {
  return job.parts?.length ?? 1;
}
