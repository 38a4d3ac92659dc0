import type { MutexInterface } from 'async-mutex';
import { ReentrantLockError } from '../errors.js';
import { Line } from '../wait/line.js';
import { Timer } from '../wait/timer.js';
import { WAITING_FOR_LOCK, type AnyWaiter } from '../wait/waiter.js';
import { tracing } from './tracer.js';

const REFUSALS_BEFORE_PAUSE = 100;

const gates = new WeakMap<MutexInterface, Gate>();

/**
 * Our side of one mutex, shared by every collection that uses it. Calls wait in our own line, because the
 * mutex drains its waiters in quadratic time and cannot drop one. The gate holds at most one place in the
 * mutex's line, and each grant is a turn that serves the calls which were waiting when it began.
 */
export class Gate {
  /** Whether the running code is a callback that holds this mutex. */
  inCallback = false;

  readonly #mutex: MutexInterface;
  /** The calls of the current turn. All of them came before all of `#arrived`. */
  #serving = new Line<AnyWaiter>(WAITING_FOR_LOCK);
  #arrived = new Line<AnyWaiter>(WAITING_FOR_LOCK);
  /** Whether we have a place in the mutex's line. */
  #requested = false;
  /** Counts the mutex's refusals since its last grant. */
  #refusals = 0;
  /** Set exactly during a turn. */
  #release: MutexInterface.Releaser | undefined;
  /** Whether the turn is stopped at a call that holds the lock across awaits. */
  #kept = false;
  /** True from the first waiting call until no call, place or turn is left. */
  #busy = false;
  #deferred: (() => void)[] | undefined;

  constructor(mutex: MutexInterface) {
    this.#mutex = mutex;
  }

  static of(mutex: MutexInterface): Gate {
    let gate = gates.get(mutex);
    if (gate === undefined) gates.set(mutex, (gate = new Gate(mutex)));
    return gate;
  }

  /** Whether a synchronous step may run at once. Nothing can interleave with it, so it need not acquire. */
  get isFree(): boolean {
    return !this.#busy && !this.inCallback && !this.#mutex.isLocked();
  }

  get isLocked(): boolean {
    return this.inCallback || this.#mutex.isLocked();
  }

  /** Whether all that is left is a place whose calls were cancelled. The mutex cannot take a place back. */
  get hasUnusedPlace(): boolean {
    return this.#requested && this.#release === undefined && this.#waiting === 0;
  }

  get #waiting(): number {
    return this.#serving.size + this.#arrived.size;
  }

  /** Runs a step that may reach a user's callback, from which no call on this mutex is allowed. */
  exclusively<A, R>(step: (argument: A) => R, argument: A): R {
    const before = this.inCallback;
    this.inCallback = true;
    try {
      return step(argument);
    } finally {
      this.inCallback = before;
    }
  }

  /** Has `step` run in a later turn. If it throws, the waiter is rejected. */
  enqueue<W extends AnyWaiter>(waiter: W, step: (waiter: W) => void): void {
    waiter.step = step as (waiter: AnyWaiter) => void; // It is only ever given this waiter.
    this.#arrived.push(waiter);
    this.#request();
  }

  /** Called from a step: stops the turn there, with the mutex held, until the result is called. */
  keep(): () => void {
    this.#kept = true;
    return () => {
      this.#kept = false;
      this.#serve();
    };
  }

  /** Called from a step: has `callback`, which must not throw, run by `flush` once the lock is let go. */
  defer(callback: () => void): void {
    (this.#deferred ??= []).push(callback);
  }

  flush(): void {
    const deferred = this.#deferred;
    if (deferred === undefined) return;
    this.#deferred = undefined;
    for (const callback of deferred) callback();
  }

  /** Waiting calls always have a place, even behind our own hold: `cancel()` and `withTimeout` act on it. */
  #request(): void {
    if (this.#requested || this.#waiting === 0) return;
    this.#requested = this.#busy = true;
    let grant: Promise<MutexInterface.Releaser>;
    try {
      grant = this.#mutex.acquire();
    } catch (error) {
      grant = Promise.reject(error);
    }
    grant.then(
      (release) => this.#granted(release),
      (error) => this.#refused(error),
    );
  }

  #granted(release: MutexInterface.Releaser): void {
    this.#requested = false;
    this.#refusals = 0;
    // Only a forced `mutex.release()` grants during a turn. Our own calls stay excluded even then.
    if (this.#release !== undefined) return release();
    this.#release = release;
    if (this.#serving.size === 0) [this.#serving, this.#arrived] = [this.#arrived, this.#serving];
    this.#serve();
  }

  #refused(error: unknown): void {
    for (const waiter of [...this.#serving.peek(), ...this.#arrived.peek()]) {
      if (!waiter.persistent) waiter.reject(error);
    }
    // A mutex may refuse at once while it is held. Asking again and again in microtasks would starve its holder.
    if (this.#waiting > 0 && ++this.#refusals % REFUSALS_BEFORE_PAUSE === 0)
      new Timer(1, () => this.#askAgain());
    else this.#askAgain();
  }

  #askAgain(): void {
    this.#requested = false;
    this.#request();
    this.#busy = this.#requested || this.#release !== undefined;
  }

  #serve(): void {
    for (let waiter = this.#serving.first(); waiter?.step !== undefined; waiter = this.#serving.first()) {
      // With a place requested already, only holds stay in this turn, and not the last call. So no unused grant
      // outlasts the calls, and what a step defers finds the mutex free.
      if (this.#requested && (!waiter.holds || this.#waiting === 1)) break;
      const { step } = waiter;
      waiter.endLockWait();
      try {
        this.exclusively(step, waiter);
      } catch (error) {
        waiter.reject(error);
      }
      if (this.#kept) return this.#request();
      if (this.#deferred !== undefined) break;
    }
    const release = this.#release;
    this.#release = undefined;
    this.#busy = this.#requested || this.#waiting > 0;
    release?.();
    this.flush();
    this.#request();
    this.#busy = this.#requested;
  }
}

/** Throws if the calling code holds one of the gates that it is about to wait for. */
export function checkEntry(action: string, wanted: readonly Gate[], isWaiting?: () => boolean): void {
  tracing.tracer?.beforeWait(action, wanted, isWaiting);
  if (wanted.some((gate) => gate.inCallback)) throw reentrantCall(action, '');
}

export function reentrantCall(action: string, details: string): ReentrantLockError {
  return new ReentrantLockError(
    `${action}() was called from inside a callback that holds the same mutex, so it could never get the ` +
      'lock. Use the view that withLock passes to its callback (withLocks gives views of several ' +
      `collections), or make the call after the callback has ended.${details}`,
  );
}
