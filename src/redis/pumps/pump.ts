import type { CallLimits } from '../../wait/limits.js';
import { Line } from '../../wait/line.js';
import { now, Timer } from '../../wait/timer.js';
import { checkWait } from '../../wait/wait-options.js';
import type { AnyWaiter } from '../../wait/waiter.js';
import { Unwanted, type ScriptRunner } from '../clients/script-runner.js';
import { disposed, QueueMismatchError } from '../errors.js';

export const POLL_MS = 1000;
const OUTAGE_POLL_MS = 50;
/** How long a call waits for one round trip where it must not wait for more. */
export const ROUND_TRIP_MS = 1000;

const WAITING_FOR_REDIS = 'Redis to answer. Check that it is running, can be reached and accepts writes.';

/**
 * Serves a line of local waiters from Redis, in order and in batches, with one request under way at a time. It
 * never blocks on the server: when a round comes up short it sleeps until a hint or a slow timer.
 */
export abstract class Pump<W extends AnyWaiter> {
  protected readonly runner: ScriptRunner;
  readonly line: Line<W>;
  protected pollInterval = POLL_MS;
  /** The waiters that want one try only, each with what to do if that fails. */
  readonly #impatient = new Map<W, () => void>();
  readonly #beforeSleep: () => void;
  #running: Promise<void> | undefined;
  #round: Promise<number | undefined> | undefined;
  /** The end of the last round, if Redis had nothing for the calls that were still waiting then. */
  #cameUpShortAt = -Infinity;
  #woken = false;
  #sleep: Timer | undefined;
  #stopped = false;

  constructor(runner: ScriptRunner, waitingFor: () => string, beforeSleep: () => void) {
    this.runner = runner;
    this.line = new Line(
      () => (this.#waitsForRedis ? WAITING_FOR_REDIS : waitingFor()),
      () => this.wake(),
    );
    this.#beforeSleep = beforeSleep;
  }

  /**
   * Makes one request, and serves as many waiters as it can. Resolves with `undefined` to go on at once, or else with
   * the longest time to sleep.
   */
  protected abstract round(): Promise<number | undefined>;

  /** Puts a waiter in line. With `giveUp`, or with `timeout: 0`, it gets a single try. Never throws. */
  submit(waiter: W, action: string, options: CallLimits | undefined, giveUp?: () => void): void {
    try {
      checkWait(options);
      if (this.#stopped) throw disposed();
    } catch (error) {
      return waiter.reject(error);
    }
    const onlyNow = options?.timeout === 0;
    this.line.push(waiter);
    if (giveUp !== undefined) this.#impatient.set(waiter, giveUp);
    waiter.limit(action, onlyNow ? { signal: options.signal } : options);
    if (onlyNow) this.tryOnce(waiter, action, 0);
    this.wake();
  }

  /** Allows one more round to a waiter whose `timeout` has run out. */
  tryOnce(waiter: W, action: string, timeout: number): void {
    this.#impatient.set(waiter, () => waiter.timeOut(action, timeout));
    waiter.limit(action, { timeout, spent: timeout - ROUND_TRIP_MS });
    this.wake();
  }

  wake(): void {
    this.#woken = true;
    this.#sleep?.stop();
    if (this.line.size > 0) this.#running ??= this.#run();
  }

  /** Rejects the waiting and all later calls. Resolves once no request is under way. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.#sleep?.stop();
    this.line.settleAll((waiter) => waiter.fail(disposed));
    await this.#running;
  }

  /** Resolves once the request that is under way now, if any, has been dealt with. */
  async roundEnded(): Promise<void> {
    await this.#round;
  }

  protected get hasImpatient(): boolean {
    return this.#impatient.size > 0;
  }

  protected mayWait(waiter: W): boolean {
    return !this.#impatient.has(waiter);
  }

  get #waitsForRedis(): boolean {
    const { connection, stall } = this.runner;
    const isOverdue =
      this.#running !== undefined && now() - this.#cameUpShortAt > 2 * this.pollInterval + ROUND_TRIP_MS;
    return isOverdue || stall.lastFailure !== undefined || connection.isReconnecting();
  }

  async #run(): Promise<void> {
    let pause: number | undefined;
    do {
      // The calls of one tick, and those that the last round let go on, share a request.
      await new Promise((resume) => process.nextTick(resume));
      this.#woken = false;
      this.#round = this.#tryRound();
      pause = await this.#round;
    } while (this.line.size > 0 && (pause === undefined || this.#woken));
    this.#running = undefined;
    if (this.line.size === 0) return;
    // The jitter keeps many processes from polling in step.
    this.#sleep = new Timer(Math.min(pause ?? 0, this.pollInterval * (0.5 + Math.random())), () =>
      this.wake(),
    );
    this.#beforeSleep(); // Last, since it may wake us.
  }

  async #tryRound(): Promise<number | undefined> {
    // No request is made up in an outage, so a call that is cancelled before it ends is never sent.
    if (this.runner.connection.isReconnecting()) {
      this.runner.stall.start();
      return OUTAGE_POLL_MS;
    }
    const tried = [...this.#impatient];
    let pause: number | undefined;
    try {
      if (this.line.first() !== undefined) pause = await this.round();
    } catch (error) {
      // Each caller gets an error of its own, whose stack leads to it.
      const own =
        error instanceof QueueMismatchError ? () => new QueueMismatchError(error.message) : undefined;
      if (!(error instanceof Unwanted)) this.line.settleAll((waiter) => waiter.reject(error, own));
    }
    this.#cameUpShortAt = pause === undefined || this.line.size === 0 ? -Infinity : now();
    for (const [waiter, giveUp] of tried) {
      if (pause !== undefined && !waiter.settled) giveUp();
      if (waiter.settled) this.#impatient.delete(waiter);
    }
    return pause;
  }
}
