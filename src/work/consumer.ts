/// <reference lib="esnext.disposable" preserve="true" />
import { checkFunction, checkLimit, checkOptions } from '../checks.js';
import { brand } from '../interop.js';
import { ContextTask } from '../wait/context-task.js';
import { Line } from '../wait/line.js';
import { Pacer } from '../wait/pacer.js';
import type { Fault } from '../wait/raise.js';
import { checkDuration, Timer } from '../wait/timer.js';
import { ignore, timedOut, Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { ASYNC_DISPOSE } from './base-lease.js';
import { checkConsume, type ConsumeOptions } from './consume-options.js';
import { WAITING_FOR_VALUE } from './queue-errors.js';
import type { Handler } from './work-queue.js';
import type { OnWork, Work, WorkSource } from './work-source.js';
import { Worker, type Employer } from './worker.js';

/** Bounds the wait of `Consumer.stop`. */
export interface StopOptions {
  /** Milliseconds after which running handlers are given up; by default `Infinity`. */
  timeout?: number | undefined;
}

/** The controls of a running `consume`. `await using` stops it. */
export interface Consumer extends AsyncDisposable {
  /** Settles as `consume` does, and resolves after `stop`. Await it, or a failure goes unhandled. */
  readonly done: Promise<void>;
  /** How many handlers may run at once. It can be set at any time; lowering it interrupts nothing. */
  concurrency: number;
  /** How many handlers are running. */
  readonly running: number;
  /** Starts no more handlers, and leaves all values to other consumers. Resolves when none is running. */
  pause(): Promise<void>;
  /** Undoes `pause`. */
  resume(): void;
  /**
   * Takes no more values, and resolves once the handlers have ended; a failure is left to `done`. At `timeout` it
   * aborts their `delivery.signal`, and puts their values back at no cost in attempts.
   */
  stop(options?: StopOptions): Promise<void>;
}

/**
 * Runs workers over the leases of any queue. It has one claim with the queue at a time. What that brings waits in
 * `#claimed` for `#errand`, which alone starts workers: so handlers run in the caller's context, with the lock free.
 */
export class WorkConsumer<T> implements Consumer {
  readonly done: Promise<void>;
  readonly #source: WorkSource<T>;
  readonly #employer: Employer<T>;
  readonly #pacer: Pacer | undefined;
  readonly #errand = new ContextTask(() => this.#startClaimed());
  readonly #workers = new Set<Worker<T>>();
  #claimed: Work<T>[] = [];
  /** The rest of those that are being started, the next one last. */
  #starting: Work<T>[] = [];
  #claim: { readonly forWork: boolean; withdraw: () => void } | undefined;
  /** Counts the values on their way back to the queue. */
  #returning = 0;
  #concurrency: number;
  #paused = false;
  /** Set once it takes no more: the reason of the signal, if that came first. */
  #stopping: { abort: Fault | undefined } | undefined;
  #failure: Fault | undefined;
  #rateTimer: Timer | undefined;
  readonly #deadlines: Timer[] = [];
  #atRest: (() => void)[] = [];
  /** Resolves at the end. It is what `waitingCalls()` lists. */
  readonly #call: Waiter<void>;
  readonly #ended: Promise<void>;
  readonly #abortWatch: Waiter<void>;

  constructor(source: WorkSource<T>, handler: Handler<T>, options: ConsumeOptions<T> | undefined) {
    checkFunction('handler', handler);
    const plan = checkConsume(options);
    this.#source = source;
    this.#employer = { handler, plan, following: (worker) => this.#following(worker), fail: this.#fail };
    this.#concurrency = plan.concurrency;
    // Work that feeds itself must not keep the timer or the event from firing that would abort it.
    this.#pacer = source.pacer ?? (plan.signal && new Pacer());
    const { promise, resolve, reject } = withResolvers<void>();
    this.#ended = promise;
    this.done = this.#outcome();
    new Line(WAITING_FOR_VALUE).push((this.#call = new Waiter(resolve, reject, undefined)));
    this.#call.limit('consume', undefined);
    this.#abortWatch = Waiter.internal(ignore, (abort) => this.#halt(abort), undefined);
    this.#abortWatch.limit('consume', { signal: plan.signal });
    this.#reclaim(false);
  }

  get concurrency(): number {
    return this.#concurrency;
  }

  set concurrency(value: number) {
    this.#concurrency = checkLimit('concurrency', value, 1);
    this.#changed();
  }

  get running(): number {
    return this.#workers.size;
  }

  pause(): Promise<void> {
    this.#paused = true;
    this.#changed();
    return new Promise((resolve) => this.#atRest.push(resolve));
  }

  resume(): void {
    this.#paused = false;
    this.#changed();
  }

  async stop(options?: StopOptions): Promise<void> {
    const { timeout = Infinity } = checkOptions(options);
    checkDuration('timeout', timeout);
    this.#halt(undefined);
    if (!this.#call.settled) {
      if (timeout > 0) this.#deadlines.push(new Timer(timeout, () => this.#interrupt(timeout)));
      else await Promise.resolve().then(() => this.#interrupt(0));
    }
    await this.#ended;
  }

  [ASYNC_DISPOSE](): Promise<void> {
    return this.stop();
  }

  async #outcome(): Promise<void> {
    await this.#ended;
    // A failure during shutdown matters more to the caller than the abort that the caller itself caused.
    const fault = this.#failure ?? this.#stopping?.abort;
    if (fault !== undefined) throw fault();
  }

  /** How many handlers could start now, if `leaving` workers were gone. */
  #room(leaving = 0): number {
    if (this.#paused || this.#stopping !== undefined) return 0;
    return Math.min(
      this.#concurrency - this.#workers.size + leaving,
      this.#employer.plan.rate?.allowance ?? Infinity,
    );
  }

  readonly #wanted = (): number => this.#room() - this.#claimed.length - this.#starting.length;

  readonly #fail = (fault: Fault): void => {
    this.#failure ??= fault;
    this.#halt(undefined);
  };

  #halt(abort: Fault | undefined): void {
    this.#stopping ??= { abort };
    this.#changed();
  }

  /** May be called from anywhere, also from a callback that holds the queue's lock: so it only lets go at once. */
  #changed(): void {
    if (this.#wanted() <= 0) this.#withdraw();
    this.#errand.wake();
  }

  #withdraw(): void {
    const claim = this.#claim;
    this.#claim = undefined;
    claim?.withdraw();
  }

  #startClaimed(): void {
    const pause = this.#claimed.length > 0 && this.#room() > 0 ? this.#pacer?.pause() : undefined;
    if (pause !== undefined) return void pause.then(() => this.#errand.wake());
    // A handler that puts can bring more under this loop. Those wait for the next round.
    const batch = (this.#starting = this.#claimed.reverse());
    this.#claimed = [];
    while (batch.length > 0 && !this.#abortWatch.cancelIfAborted() && this.#room() > 0) {
      const worker = new Worker(this.#employer);
      this.#workers.add(worker);
      void worker.run(batch.pop());
    }
    // The last goes back first, so that they keep their order.
    for (const work of batch.splice(0)) this.#awaitReturn(work.giveBack({ countAttempt: false }));
    this.#review();
  }

  #following(worker: Worker<T>): Work<T> | undefined {
    this.#abortWatch.cancelIfAborted();
    const mayGoOn = this.#claimed.length === 0 && this.#room(1) > 0 && !this.#pacer?.pause();
    const work = mayGoOn ? this.#source.next() : undefined;
    if (work !== undefined) return work;
    this.#workers.delete(worker);
    this.#review();
    return undefined;
  }

  #interrupt(timeout: number): void {
    const reason = timedOut('stop', timeout, 'the handler.');
    const workers = [...this.#workers].reverse();
    this.#workers.clear();
    for (const worker of workers) this.#awaitReturn(worker.interrupt(reason));
    this.#review();
  }

  #awaitReturn(settling: Promise<void> | undefined): void {
    if (settling === undefined) return;
    this.#returning++;
    void settling
      .catch((error) => this.#fail(() => error))
      .then(() => {
        this.#returning--;
        this.#review();
      });
  }

  /** Brings the claim, the timers and the promises in line with the state. */
  #review(): void {
    this.#reclaim(false);
    if (this.#workers.size + this.#claimed.length + this.#returning > 0) return;
    for (const resolve of this.#atRest.splice(0)) resolve();
    if (this.#stopping === undefined) return;
    for (const timer of [this.#rateTimer, ...this.#deadlines]) timer?.stop();
    this.#source.flush?.();
    this.#abortWatch.resolve();
    this.#call.resolve();
  }

  #reclaim(again: boolean): void {
    const { rate } = this.#employer.plan;
    // The timer comes first. The allowance may grow between two readings, and must not be missed by both.
    if (rate?.allowance === 0 && !this.#stopping) this.#rateTimer ??= new Timer(rate.wait, this.#rateAllows);
    const forWork = this.#wanted() > 0;
    // Held back by a pause or by the rate, it must still notice the end of the queue.
    const forEnd = !this.#stopping && this.#workers.size + this.#claimed.length === 0;
    if (this.#claim?.forWork === forWork && (forWork || forEnd)) return;
    this.#withdraw();
    if (!forWork && !forEnd) return;
    const claim = (this.#claim = { forWork, withdraw: ignore });
    const onWork: OnWork<T> = (work) => {
      if (this.#claim !== claim) return;
      this.#claim = undefined;
      if (work === undefined) return this.#halt(undefined);
      for (const each of work) this.#claimed.push(each);
      this.#errand.wake();
      // At once, so that a burst of puts finds a waiting consumer for each free worker.
      this.#reclaim(true);
    };
    claim.withdraw = this.#source.claim(forWork ? this.#wanted : undefined, onWork, this.#fail, again);
  }

  readonly #rateAllows = (): void => {
    this.#rateTimer = undefined;
    this.#errand.wake();
  };
}

brand(WorkConsumer);
