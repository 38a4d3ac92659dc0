// The parts of one in-memory queue, and the way from a user's call to them.
//
//   contents.ts    What the queue contains, and how much room is left.
//   lifecycle.ts   Whether it is open, closed or ended.
//   hand-off.ts    The puts and takes that wait, and who is served next.
//
// The parts assume that the lock is held; this class sees to that. On a quiet gate, a call that can proceed runs inside
// the call, with no waiter. Any other call becomes a waiter, which the guard passes to the hand-off under the lock.
//
// Always true: `onDrop` and the listeners of `closedSignal` run only with the lock free.

import { checkCallback, checkChoice, checkOptions, checkSignal, outOfRange } from '../checks.js';
import type { Predicate } from '../collections/base/callbacks.js';
import { views } from '../collections/base/view.js';
import { PLAIN_WRITE, WRITE, type Access } from '../lock/access.js';
import type { Gate } from '../lock/gate.js';
import { Guard, type Transaction, type Views } from '../lock/guard.js';
import type { CallLimits } from '../wait/limits.js';
import { Pacer } from '../wait/pacer.js';
import { checkDelay, checkDuration } from '../wait/timer.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { watchSignal } from '../wait/waiter.js';
import type { Feed } from '../work/feed.js';
import { notify } from '../work/notify.js';
import type { PutOptions } from '../work/work-queue.js';
import { Contents } from './contents.js';
import { HandOff, type HandOffOwner, type Put, type Putter, type Take, type Taker } from './hand-off.js';
import { Lifecycle } from './lifecycle.js';
import { checkCapacity, type OverflowPolicy, type QueueOptions } from './options.js';
import type { QueueBuffer, ValueInfo } from './queue-buffer.js';

const DONE = Promise.resolve();

export class Dispatcher<T, V extends object = object> implements HandOffOwner<T>, Views<V> {
  readonly guard: Guard<V>;
  readonly contents: Contents<T>;
  readonly lifecycle: Lifecycle;
  readonly handOff: HandOff<T>;
  readonly onDrop: ((value: T) => void) | undefined;
  readonly pacer: Pacer | undefined;
  /** What a put or a take wants of the lock. */
  readonly access: Access;
  // The steps of waiting calls are made on first use, and then shared.
  #submitTake: (<R>(taker: Taker<T, R>) => void) | undefined;
  #submitPut: ((putter: Putter<T>) => void) | undefined;
  /** While `abort` runs: the values that consumers had been handed and had not started. */
  #reclaimed: T[] | undefined;

  constructor(
    list: V,
    makeBuffer: (gate: Gate) => QueueBuffer<T>,
    options: QueueOptions<T> | undefined,
    policies: readonly OverflowPolicy[],
  ) {
    const {
      capacity = Infinity,
      overflow = 'wait',
      onDrop,
      weigh,
      timeSlice = Infinity,
    } = checkOptions(options);
    checkCapacity(capacity, weigh);
    checkChoice('overflow', overflow, policies);
    this.onDrop = checkCallback('onDrop', onDrop);
    this.pacer = checkDuration('timeSlice', timeSlice) === Infinity ? undefined : new Pacer(timeSlice);
    this.guard = new Guard(list, options, this);
    const buffer = makeBuffer(this.guard.gate);
    this.contents = new Contents(buffer, capacity, weigh, this);
    this.lifecycle = new Lifecycle(this.contents);
    this.handOff = new HandOff(this.contents, this.lifecycle, overflow, this);
    this.access = buffer.takesAnyValue && onDrop === undefined ? PLAIN_WRITE : WRITE;
    const signal = checkSignal(options);
    if (signal !== undefined) this.lifecycle.signalWatch = watchSignal(signal, this.abortAndDrop.bind(this));
  }

  // These are called without the lock.

  put(action: string, value: T, atFront: boolean, options: PutOptions | undefined): Promise<void> {
    let delay = 0;
    let info: ValueInfo | undefined;
    try {
      if (options !== undefined) delay = this.#checkPut(options);
      info = this.contents.infoFor(value);
      if (delay === 0 && this.guard.gate.isQuiet && this.handOff.tryPutQuietly(value, atFront, info))
        return this.paced(DONE);
    } catch (error) {
      return Promise.reject(error);
    }
    const put = { action, value, info, atFront, delay };
    return this.paced(this.guard.wait(action, options, put, this.#putStep, this.access));
  }

  tryPut(value: T): Promise<boolean> {
    try {
      const info = this.contents.infoFor(value);
      const step = (): boolean => {
        if (this.lifecycle.closed) throw this.lifecycle.refusal('tryPut', value);
        return !this.handOff.isRoomKept && this.handOff.tryAdd(value, false, info);
      };
      return this.paced(this.guard.run('tryPut', step));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  offer(value: T): boolean {
    const info = this.contents.infoFor(value);
    if (this.handOff.isRoomKept) return false;
    if (this.guard.gate.isQuiet && this.handOff.tryPutQuietly(value, false, info)) return true;
    return (
      this.guard.gate.admitsPastTests(WRITE) &&
      this.#placeNow({ action: 'offer', value, info, atFront: false, delay: 0 })
    );
  }

  /** Puts at least the current value of a sync source. Returns a promise unless that was done at once. */
  putFrom(feed: Feed<T>, limits: CallLimits): Promise<void> | undefined {
    const { gate } = this.guard;
    const { value } = feed;
    const info = this.contents.infoFor(value);
    const put = { action: 'putAll', value, info, atFront: false, delay: 0, feed, signal: limits.signal };
    // On a quiet gate this is one step already, so the lock stays free and the source may call the queue.
    try {
      if (gate.isQuiet && this.handOff.placeAll(put, feed)) return undefined;
    } finally {
      gate.flush();
    }
    return this.guard.wait('putAll', limits, put, this.#putStep);
  }

  take<R>(action: string, take: Take<T, R>, options: WaitOptions | undefined): Promise<Awaited<R>> {
    const { guard, handOff } = this;
    try {
      checkWait(options);
      if (guard.gate.isQuiet && handOff.canTake()) return this.paced(Promise.resolve(handOff.takeNow(take)));
    } catch (error) {
      return Promise.reject(error);
    }
    const outcome = guard.wait<R, Take<T, R>>(action, options, take, this.takeStep, this.access);
    // A promise that is resolved with a promise follows it, which is what `Awaited` says.
    return this.paced(outcome as Promise<Awaited<R>>);
  }

  paced<R>(outcome: Promise<R>): Promise<R> {
    return this.pacer === undefined ? outcome : this.pacer.pace(outcome);
  }

  /** Aborts the queue for a caller that cannot take its values, which therefore go to `onDrop`. */
  abortAndDrop(reason: unknown): void {
    void this.guard.schedule(() => this.abort(reason).forEach((value) => this.drop(value)));
  }

  serveLater(): void {
    void this.guard.schedule(() => this.handOff.serve());
  }

  delayExpired(): void {
    void this.guard.schedule(() => {
      this.contents.releaseDue();
      this.handOff.serve();
    });
  }

  #checkPut(options: PutOptions): number {
    checkWait(options);
    const { delay = 0 } = options;
    if (checkDelay('delay', delay) > 0 && this.contents.capacity === 0)
      throw outOfRange('delay', '0 at capacity 0, where no value can wait in the queue', delay);
    return delay;
  }

  /** Separate from `offer`, which would otherwise allocate this closure at every call. */
  #placeNow(put: Put<T>): boolean {
    let isPlaced = false;
    const step = (): void => {
      isPlaced = this.handOff.place(put);
    };
    this.guard.gate.runNow(WRITE, step, undefined);
    return isPlaced;
  }

  // These run under the lock.

  /** The step of a take that may have to wait. */
  get takeStep(): <R>(taker: Taker<T, R>) => void {
    this.#submitTake ??= (taker) => {
      this.handOff.addTaker(taker);
      this.handOff.serve();
    };
    return this.#submitTake;
  }

  get #putStep(): (putter: Putter<T>) => void {
    this.#submitPut ??= this.handOff.submitPut.bind(this.handOff);
    return this.#submitPut;
  }

  removeWhere(predicate: Predicate<T>): T[] {
    const removed = this.contents.removeWhere(predicate);
    this.handOff.serve();
    return removed;
  }

  close(error: unknown): void {
    if (this.lifecycle.closed) return;
    this.lifecycle.close(error);
    this.handOff.refuseWaitingPuts();
    this.lifecycle.tellListeners();
    this.handOff.serve();
  }

  /** Ends the queue now, and returns the values that no handler or caller has. */
  abort(reason: unknown): T[] {
    const reclaimed: T[] = [];
    this.lifecycle.abort(reason);
    this.handOff.refuseWaitingPuts();
    this.#reclaimed = reclaimed;
    const values = this.contents.removeWhere(() => true);
    this.lifecycle.tellListeners();
    this.handOff.serve();
    this.#reclaimed = undefined;
    return reclaimed.concat(values);
  }

  /** Whether the running code was called by `abort`, and so holds the lock. */
  get isAborting(): boolean {
    return this.#reclaimed !== undefined;
  }

  /** Has `onDrop` called with a value once the lock is free. */
  drop(value: T): void {
    const { onDrop } = this;
    if (this.#reclaimed !== undefined) this.#reclaimed.push(value);
    else if (onDrop !== undefined) this.guard.gate.defer(() => notify(onDrop, value));
  }

  // The views of the buffer. Waiting calls are served when the `withLock` callback ends.

  openView(list: V, readOnly: boolean): V {
    return views.openView(list, readOnly);
  }

  closeView(view: V, readOnly: boolean): void {
    views.closeView(view, readOnly);
    if (!readOnly) this.guard.gate.exclusively(() => this.#viewClosed(), undefined);
  }

  join(transaction: Transaction | undefined): Transaction {
    return views.join(transaction);
  }

  #viewClosed(): void {
    try {
      this.contents.buffer.viewClosed?.();
    } finally {
      this.handOff.serve();
    }
  }
}
