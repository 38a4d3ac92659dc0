// The controls that a consumer and a `TaskQueue` share: concurrency, pause, stop, the signal and the first failure.
//
// The controls may be used from anywhere, also from a callback that holds a queue's lock. So at once they only have
// their owner give up the work that may no longer start. Everything else happens in `update`, a microtask later.

import { checkLimit, checkOptions } from '../checks.js';
import { TimeoutError } from '../errors.js';
import { watchSignal, type Watcher } from '../wait/abort-watch.js';
import { Alarm } from '../wait/alarm.js';
import { ContextTask } from '../wait/context-task.js';
import { Pacer } from '../wait/pacer.js';
import { withCallerFrames, type ErrorFactory } from '../wait/raise.js';
import { checkDuration, now, Timer } from '../wait/timer.js';
import { timedOut, Waiter } from '../wait/waiter.js';
import { withResolvers, type Resolvers } from '../wait/with-resolvers.js';
import type { ConsumePlan, StopOptions } from './consume-options.js';
import { WAITING_FOR_VALUE } from './queue-errors.js';

/** Between two rounds of starts, quick handlers end. So `concurrency: Infinity` has few attempts in memory at once. */
export const STARTS_PER_ROUND = 256;

/** What the controls act on. */
export interface Controlled {
  /** Gives up the work that has not started and no longer may. It must not run a handler. */
  limitChanged(): void;
  /** Starts what may start. It runs in the async context in which the controls were made, with no lock held. */
  update(): void;
  /** Gives up the running handlers, because the deadline of `stop` has come. */
  interrupt(reason: unknown): void;
}

export class Controls {
  /** Resolves when the owner has stopped, however it came to stop. */
  readonly stopped: Promise<void>;
  readonly pacer: Pacer;
  // Only this class writes these five.
  concurrency: number;
  paused: boolean;
  /** Set once no handler may start any more. */
  isStopping = false;
  /** The reason of the signal or of the queue's abort, if that is what stopped the owner. */
  abortReason: ErrorFactory | undefined;
  /** The first failure. */
  failure: ErrorFactory | undefined;

  readonly #owner: Controlled;
  readonly #signal: AbortSignal | undefined;
  readonly #task: ContextTask;
  readonly #rateAlarm = new Alarm(() => this.wake());
  /** Stands for the whole run, in `waitingCalls()` too. */
  readonly #call: Waiter<void>;
  #abortWatch: Watcher | undefined;
  /** The promise that all calls of `pause` share, until no handler runs. */
  #rest: Resolvers<void> | undefined;
  /** Whether the time slice is used up, so that the owner waits for the event loop to turn. */
  #isYielding = false;
  #stopBy = Infinity;

  /**
   * @param pacer - By default the library's own. Work that feeds itself must not keep timers and events from running,
   * since one of them may stop it.
   */
  constructor(
    owner: Controlled,
    { concurrency, paused, signal }: Pick<ConsumePlan<unknown>, 'concurrency' | 'paused' | 'signal'>,
    pacer = new Pacer(),
  ) {
    const { promise, resolve, reject } = withResolvers<void>();
    this.stopped = promise;
    this.pacer = pacer;
    this.concurrency = concurrency;
    this.paused = paused;
    this.#owner = owner;
    this.#signal = signal;
    this.#task = new ContextTask(() => owner.update());
    this.#call = new Waiter(resolve, reject, { waitingFor: WAITING_FOR_VALUE });
  }

  /**
   * Starts to watch the signal, and returns a promise that settles as `consume` does.
   * @param action - The name under which `waitingCalls()` lists the run, if it should.
   */
  async start(action?: string): Promise<void> {
    if (action !== undefined) this.#call.limit(action, undefined);
    this.#abortWatch = watchSignal(this.#signal, (reason) => this.halt(() => reason));
    await this.stopped;
    // A failure during shutdown matters more to the caller than the abort that the caller itself caused.
    const error = this.failure ?? this.abortReason;
    if (error !== undefined) throw error();
  }

  // For the user

  resize(concurrency: number): void {
    this.concurrency = checkLimit('concurrency', concurrency, 1);
    this.#changed();
  }

  pause(): Promise<void> {
    this.paused = true;
    this.#changed();
    this.#rest ??= withResolvers();
    return this.#rest.promise;
  }

  resume(): void {
    this.paused = false;
    this.wake();
  }

  /** Each call has a deadline of its own, so the earliest counts. */
  async stop(options: StopOptions | undefined): Promise<void> {
    const { timeout = Infinity } = checkOptions(options);
    checkDuration('timeout', timeout);
    const interrupt = (): void => this.#owner.interrupt(timedOut('stop', timeout, 'the handler.'));
    this.#stopBy = Math.min(this.#stopBy, now() + timeout);
    this.halt();
    const deadline = timeout > 0 ? new Timer(timeout, interrupt) : undefined;
    if (timeout === 0) void Promise.resolve().then(interrupt);
    await this.stopped;
    deadline?.stop();
  }

  // For the owner

  /** How many handlers may run now. */
  get limit(): number {
    return this.paused || this.isStopping ? 0 : this.concurrency;
  }

  /** Has the owner's `update` run, a microtask later. */
  wake(): void {
    this.#task.wake();
  }

  /**
   * Wakes the owner when a rate allows a start. Pass `undefined` if no work waits for that, so that an idle owner does
   * not keep the process alive.
   */
  wakeAfter(ms: number | undefined): void {
    if (ms === undefined || this.#isYielding) this.#rateAlarm.clear();
    else if (ms > 0) this.#rateAlarm.set(ms);
    else this.wake();
  }

  /** Counts a start against the time slice. If that is used up, the owner is woken when the event loop has turned. */
  mustYield(): boolean {
    const loopTurn = this.pacer.pause();
    if (loopTurn !== undefined && !this.#isYielding) void this.#yieldUntil(loopTurn);
    return loopTurn !== undefined;
  }

  /** Lets no more handlers start. Only the first call's reason counts. */
  halt(abortReason?: ErrorFactory): void {
    if (!this.isStopping) this.abortReason = abortReason;
    this.isStopping = true;
    this.#changed();
  }

  fail(error: ErrorFactory): void {
    this.failure ??= error;
    this.halt();
  }

  /** As `fail`, for what a handler or a callback threw. The error of `handlerTimeout` has only a timer in its stack. */
  failWith(thrown: unknown): void {
    this.fail(() => (thrown instanceof TimeoutError ? withCallerFrames(thrown) : thrown));
  }

  /** The signal may have aborted before our listener has run. Returns whether that has halted the owner now. */
  haltIfAborted(): boolean {
    return this.#abortWatch?.actIfAborted() ?? false;
  }

  /**
   * Must be called whenever no handler runs, and none is being settled.
   * @param close - The last step of a stop. It gets the milliseconds that are left of the timeout of `stop`.
   */
  atRest(close?: (timeLeft: number) => Promise<void> | undefined): void {
    this.#rest?.resolve();
    this.#rest = undefined;
    if (!this.isStopping || this.#call.settled) return;
    this.#abortWatch?.stop();
    this.#call.resolve(close?.(this.#stopBy - now()) as void); // The call's promise follows a promise.
  }

  #changed(): void {
    this.#owner.limitChanged();
    this.wake();
  }

  async #yieldUntil(loopTurn: Promise<unknown>): Promise<void> {
    this.#isYielding = true;
    await loopTurn;
    this.#isYielding = false;
    this.wake();
  }
}
