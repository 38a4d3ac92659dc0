import type { MutexInterface } from 'async-mutex';
import { checkOptions, hasMethod, wrongType } from '../checks.js';
import type { CallLimits } from '../wait/limits.js';
import { checkDuration } from '../wait/timer.js';
import { checkWait } from '../wait/wait-options.js';
import { placeholder, Waiter, type AnyWaiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { PERSISTENT_WRITE, READ, WRITE, type Access } from './access.js';
import { exclusively, Gate } from './gate.js';
import { checkEntry, debugging } from './reentry.js';

/** Says which lock guards a collection. */
export interface LockOptions {
  /**
   * The mutex to use; by default a new one. Collections that share a mutex exclude each other.
   *
   * If your own code also locks it, neither side starves the other, with two exceptions. Your calls with a `priority`
   * above the default can keep the library's calls waiting for ever. And the library can see that your calls are
   * waiting only on a `Mutex` of async-mutex 0.5: on any other mutex, including one from `withTimeout`, readers or key
   * locks that keep overlapping can starve your calls.
   *
   * The library queues its calls itself, and makes one request to the mutex for all of them. The mutex can refuse that
   * request, through `mutex.cancel()` or `withTimeout`. All the queued calls then reject with its error and change
   * nothing, however long each has waited. `ack`, `nack`, `close`, `abort`, a running consumer and the retests of a
   * `when` ask again instead. For a limit on each call, use `lockTimeout`.
   *
   * Two `withTimeout` wrappers of one mutex exclude each other, but call order and the check for re-entry apply to each
   * wrapper alone. So pass the same object to every collection.
   */
  mutex?: MutexInterface | undefined;
  /** Milliseconds that a call may wait for the lock before a `TimeoutError`; by default `Infinity`. */
  lockTimeout?: number | undefined;
}

/** Records the changes to some collections, until `end` keeps or undoes them. */
export interface Transaction {
  include(collection: unknown): void;
  end(keep: boolean): void;
}

/** Makes and ends the views that callbacks are given. */
export interface Views<V> {
  openView(value: V, readOnly: boolean): V;
  closeView(view: V, readOnly: boolean): void;
  /** Returns `transaction`, or a new one if there is none yet. Throws if the value cannot be rolled back. */
  join(transaction: Transaction | undefined): Transaction;
}

/** One value behind one gate: the ways in which a synchronous step can run under the lock. */
export class Guard<V> {
  readonly gate: Gate;
  lockTimeout: number;
  /** The loops that wait for a list's values. Every change must end by serving them, while it has the lock. */
  waitingLoops: { serve(): void } | undefined;
  #alone: readonly Guard<V>[] | undefined;
  #runOperation: ((waiter: Waiter<unknown, (value: V) => unknown>) => void) | undefined;

  constructor(
    readonly value: V,
    options: LockOptions | undefined,
    readonly views: Views<V>,
    readonly reading = READ,
  ) {
    const { mutex, lockTimeout = Infinity } = checkLockOptions(options) ?? {};
    this.gate = mutex === undefined ? new Gate() : Gate.of(mutex);
    this.lockTimeout = lockTimeout;
  }

  /** This guard in an array, which is cached so that `withLock` need not allocate one. */
  get alone(): readonly Guard<V>[] {
    this.#alone ??= [this];
    return this.#alone;
  }

  /** Runs an operation: inside this call if the lock admits it, else in its turn. Never throws. */
  run<R>(action: string, operation: (value: V) => R, access = WRITE): Promise<Awaited<R>> {
    if (!this.gate.isQuiet) return this.#runAsWaiter(action, operation, access);
    try {
      const result = exclusively(this.gate.alone, operation, this.value);
      this.waitingLoops?.serve();
      return Promise.resolve(result);
    } catch (error) {
      return Promise.reject(error);
    } finally {
      this.gate.flush();
    }
  }

  /** As `run`, for an operation that changes nothing. */
  read<R>(action: string, operation: (value: V) => R): Promise<Awaited<R>> {
    return this.run(action, operation, this.reading);
  }

  /**
   * Runs an internal step, which must not throw. Unlike a user's call, this is allowed from inside a callback.
   * Returns a promise if the step has to wait.
   */
  schedule(step: () => void, access = PERSISTENT_WRITE): Promise<void> | undefined {
    if (this.gate.admits(access)) {
      this.gate.runNow(access, step, undefined);
      return;
    }
    const { promise, resolve } = withResolvers<void>();
    this.gate.enqueue(placeholder(), access, () => resolve(step()));
    return promise;
  }

  /** As `submit`, for a waiter that settles a promise. */
  wait<R, P>(
    action: string,
    limits: CallLimits | undefined,
    request: P,
    step: (waiter: Waiter<R, P>) => void,
    access = WRITE,
  ): Promise<R> {
    const { promise, resolve, reject } = withResolvers<R>();
    this.submit(new Waiter(resolve, reject, request), action, limits, step, access);
    return promise;
  }

  /** Runs `step` under the lock, to settle the waiter or to park it in a line. Never throws. */
  submit<W extends AnyWaiter>(
    waiter: W,
    action: string,
    limits: CallLimits | undefined,
    step: (waiter: W) => void,
    access = WRITE,
  ): void {
    const { gate } = this;
    try {
      checkWait(limits);
      if (!gate.admits(WRITE)) checkEntry(action, gate.alone);
      if (gate.admits(access)) gate.runNow(access, step, waiter);
      else if (gate.admitsOnceGranted(access)) {
        // No time limit counts the few microtasks in which a free mutex is granted.
        gate.enqueue(waiter, access, withTimeoutAfter(step, action, limits?.timeout));
        limits &&= { signal: limits.signal };
      } else {
        gate.enqueue(waiter, access, step);
        if (!access.persistent && waiter.ticket !== undefined)
          waiter.startLockTimer(action, this.lockTimeout);
      }
      if (waiter.ticket !== undefined) debugging.holds?.beforeWait(action, waiter);
      waiter.limit(action, limits);
    } catch (error) {
      waiter.cancel(error);
    }
  }

  #runAsWaiter<R>(action: string, operation: (value: V) => R, access: Access): Promise<Awaited<R>> {
    // One step for all calls, since a closure for each would add a sixth to the memory of a backlog.
    this.#runOperation ??= (waiter) => {
      waiter.resolve(waiter.request(this.value));
      this.waitingLoops?.serve();
    };
    // `resolve` unwraps a promise, which is what `Awaited` says.
    return this.wait(action, undefined, operation, this.#runOperation, access) as Promise<Awaited<R>>;
  }
}

function withTimeoutAfter<W extends AnyWaiter>(
  step: (waiter: W) => void,
  action: string,
  timeout: number | undefined,
): (waiter: W) => void {
  return (waiter) => {
    step(waiter);
    waiter.limit(action, { timeout });
  };
}

/** Lets a constructor refuse its options before it reads its source. */
export function checkLockOptions<O extends LockOptions>(options: O | undefined): O | undefined {
  const { mutex, lockTimeout } = checkOptions(options);
  if (lockTimeout !== undefined) checkDuration('lockTimeout', lockTimeout);
  if (mutex === undefined) return options;
  // A Semaphore has these methods too, but admits several holders and resolves `acquire` with a pair.
  const isSemaphore = hasMethod(mutex, 'getValue') && countsPermits(mutex);
  if (hasMethod(mutex, 'acquire') && hasMethod(mutex, 'isLocked') && !isSemaphore) return options;
  throw wrongType('mutex', 'a Mutex of async-mutex, or a withTimeout() around one', mutex);
}

/** Every wrapper from `withTimeout` has a `getValue`, which throws when there is a Mutex inside. */
function countsPermits(mutex: object): boolean {
  try {
    return typeof (mutex as { getValue(): unknown }).getValue() === 'number';
  } catch {
    return false;
  }
}
