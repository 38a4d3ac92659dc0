import { Mutex, type MutexInterface } from 'async-mutex';
import { checkOptions, hasMethod, wrongType } from '../checks.js';
import { checkDuration } from '../wait/timer.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { ignore, Waiter, type AnyWaiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { checkEntry, Gate } from './gate.js';

export { Mutex, type MutexInterface };

/** Says which lock guards a collection. */
export interface LockOptions {
  /** The mutex to use; by default a new one. Collections that share a mutex exclude each other. */
  mutex?: MutexInterface | undefined;
  /** Milliseconds that a call may wait for the lock before a `TimeoutError`; by default `Infinity`. */
  lockTimeout?: number | undefined;
}

/** Makes and ends the view that a `withLock` callback is given. */
interface Views<V> {
  open(value: V): V;
  close(view: V): void;
}

/** One value behind one gate: the ways in which a method can run under the lock. */
export class Guard<V> {
  readonly gate: Gate;
  readonly lockTimeout: number;
  readonly #views: Views<V> | undefined;

  constructor(
    readonly value: V,
    options: LockOptions | undefined,
    views?: Views<V>,
  ) {
    const { mutex, lockTimeout = Infinity } = checkOptions(options);
    this.gate = mutex === undefined ? new Gate(new Mutex()) : Gate.of(checkMutex(mutex));
    this.lockTimeout = checkDuration('lockTimeout', lockTimeout);
    this.#views = views;
  }

  /** Runs a synchronous operation: inside this call if the lock is free, else in its turn. Never throws. */
  run<R>(action: string, operation: (value: V) => R): Promise<Awaited<R>> {
    if (!this.gate.isFree) return this.#runLater(action, operation, false);
    try {
      return Promise.resolve(this.gate.exclusively(operation, this.value));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** As `run`, but it outlasts `lockTimeout` and a refusing mutex: for steps whose loss would strand a value. */
  runPersistently(action: string, operation: () => void): Promise<void> {
    return this.gate.isFree ? this.run(action, operation) : this.#runLater(action, operation, true);
  }

  /** Runs an internal step that no caller awaits, and that is therefore allowed from inside a callback. */
  schedule(step: () => void): void {
    if (this.gate.isFree) {
      this.gate.exclusively(step, undefined);
      return this.gate.flush();
    }
    const waiter = new Waiter(ignore, ignore, undefined);
    waiter.persistent = true;
    this.gate.enqueue(waiter, step);
  }

  /** As `submit`, for a waiter that settles a promise. */
  wait<R, P>(
    action: string,
    options: WaitOptions | undefined,
    request: P,
    step: (waiter: Waiter<R, P>) => void,
  ): Promise<R> {
    const { promise, resolve, reject } = withResolvers<R>();
    this.submit(new Waiter(resolve, reject, request), action, options, step);
    return promise;
  }

  /** Runs `step` under the lock, to settle the waiter or to park it in a line. Never throws. */
  submit<W extends AnyWaiter>(
    waiter: W,
    action: string,
    options: WaitOptions | undefined,
    step: (waiter: W) => void,
  ): void {
    try {
      checkWait(options);
      if (this.gate.isFree) {
        this.gate.exclusively(step, waiter);
        this.gate.flush();
      } else {
        this.#enqueue(waiter, action, step);
      }
      waiter.limit(action, options);
    } catch (error) {
      waiter.reject(error);
    }
  }

  openView(): V {
    return this.#views === undefined ? this.value : this.#views.open(this.value);
  }

  closeView(view: V): void {
    this.gate.exclusively(() => this.#views?.close(view), undefined);
  }

  #runLater<R>(action: string, operation: (value: V) => R, persistent: boolean): Promise<Awaited<R>> {
    return new Promise((resolve, reject) => {
      const waiter = new Waiter(resolve, reject, undefined);
      waiter.persistent = persistent;
      // `resolve` unwraps a promise, which is what `Awaited` says.
      this.#enqueue(waiter, action, () => waiter.resolve(operation(this.value) as Awaited<R>));
    });
  }

  #enqueue<W extends AnyWaiter>(waiter: W, action: string, step: (waiter: W) => void): void {
    checkEntry(action, [this.gate], () => waiter.step !== undefined);
    this.gate.enqueue(waiter, step);
    if (!waiter.persistent) waiter.limitLockWait(action, this.lockTimeout);
  }
}

function checkMutex(mutex: MutexInterface): MutexInterface {
  // A Semaphore has these methods too, but admits several holders and resolves `acquire` with a pair.
  const isSemaphore = hasMethod(mutex, 'getValue') && countsPermits(mutex);
  if (hasMethod(mutex, 'acquire') && hasMethod(mutex, 'isLocked') && !isSemaphore) return mutex;
  throw wrongType('mutex', 'a Mutex of async-mutex, or a withTimeout() around one', mutex);
}

/** `withTimeout` gives every wrapper a `getValue`, which throws when there is a Mutex inside. */
function countsPermits(mutex: object): boolean {
  try {
    return typeof (mutex as { getValue(): unknown }).getValue() === 'number';
  } catch {
    return false;
  }
}
