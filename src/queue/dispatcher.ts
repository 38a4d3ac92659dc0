import {
  checkCallback,
  checkChoice,
  checkFunction,
  checkOptions,
  checkSignal,
  outOfRange,
  verdict,
} from '../checks.js';
import type { Predicate } from '../collections/base/callbacks.js';
import { views } from '../collections/base/view.js';
import { QueueClosedError, type QueueFullError } from '../errors.js';
import { PLAIN_WRITE, WRITE, type Access } from '../lock/access.js';
import type { Gate } from '../lock/gate.js';
import { Guard, type Transaction, type Views } from '../lock/guard.js';
import { abort, abortError } from '../signals.js';
import type { CallLimits } from '../wait/limits.js';
import { Line } from '../wait/line.js';
import { Pacer } from '../wait/pacer.js';
import type { Fault } from '../wait/raise.js';
import { checkDelay, checkDuration, now } from '../wait/timer.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { ignore, Waiter, type AnyWaiter } from '../wait/waiter.js';
import type { Feed } from '../work/feed.js';
import type { Linger } from '../work/linger.js';
import type { Sink } from '../work/put-all.js';
import {
  cannotPut,
  cannotPutAfterAbort,
  queueIsFull,
  WAITING_FOR_IDLE,
  WAITING_FOR_LINGER,
  WAITING_FOR_ROOM,
  WAITING_FOR_VALUE,
} from '../work/queue-errors.js';
import { notify } from '../work/notify.js';
import type { PutOptions } from '../work/work-queue.js';
import { DelayLine } from './delay-line.js';
import { checkCapacity, type OverflowPolicy, type QueueOptions } from './options.js';
import type { QueueBuffer, Tag } from './queue-buffer.js';
import { WeighedBuffer, weightOf } from './weighed-buffer.js';

export interface Put<T> {
  readonly action: string;
  /** For `putAll`, this and `tag` change with each value of the feed. */
  value: T;
  tag: Tag | undefined;
  readonly atFront: boolean;
  readonly delay: number;
  /** The sync source of a `putAll`, and that call's signal. */
  readonly feed?: Feed<T>;
  readonly signal?: AbortSignal | undefined;
}

/**
 * One way of taking, such as `take` or `lease`: its result when the buffer has a value, and its result when the queue
 * has ended.
 */
export interface Take<T, R> {
  take(dispatcher: Dispatcher<T>): R;
  /** Returns the result for a single new value, which then need not pass through the buffer. */
  receive?(value: T): R;
  /** Settles the taker of a queue that ended without an error. */
  end(taker: Waiter<R>): void;
  readonly linger?: Linger;
  /** Returns whether the taker waits for more values. Called only while the taker is first in line. */
  lingers?(dispatcher: Dispatcher<T>): boolean;
  /** Asked when there is a value for the taker. If it cannot use the value, it settles the taker and returns true. */
  declines?(taker: Waiter<R>): boolean;
}

export type Putter<T> = Waiter<void, Put<T>>;
export type Taker<T, R> = Waiter<R, Take<T, R>>;

/** A state of a queue that can be waited for. */
export interface QueueState {
  readonly waitingFor: string;
  holds(dispatcher: Dispatcher<unknown>): boolean;
}

export const IDLE: QueueState = { waitingFor: WAITING_FOR_IDLE, holds: (dispatcher) => dispatcher.isIdle };

const DONE = Promise.resolve();

/**
 * Hands a queue's values and room to the calls that wait for them. Its methods run under the lock unless they say
 * otherwise. Between steps, a parked putter means that there is no room, and a parked taker that there is no value or
 * that the first taker lingers. So a new call that can proceed overtakes nobody.
 */
export class Dispatcher<T, V extends object = object> implements Sink<T>, Views<V> {
  readonly guard: Guard<V>;
  readonly buffer: QueueBuffer<T>;
  readonly capacity: number;
  readonly overflow: OverflowPolicy;
  readonly onDrop: ((value: T) => void) | undefined;
  readonly pacer: Pacer | undefined;
  /** What a put or a take wants of the lock. */
  readonly access: Access;
  readonly takers = new Line<Taker<T, unknown>>(whatTakersWaitFor);
  readonly putters = new Line<Putter<T>>(WAITING_FOR_ROOM);
  openLeases = 0;
  closed = false;
  aborted = false;
  /** What `close` or `abort` was given. */
  error: unknown = undefined;
  /** When `select` last chose this queue, on a clock that all queues share. */
  lastSelected = 0;

  // These are made on first use, since a program may have a queue for each of its connections.
  #closeListeners: Set<() => void> | undefined;
  #delays: DelayLine<T> | undefined;
  #observers: Map<QueueState, Line<Waiter<void>>> | undefined;
  #takeStep: (<R>(taker: Taker<T, R>) => void) | undefined;
  #boundPut: ((putter: Putter<T>) => void) | undefined;
  #closedSignal: AbortSignal | undefined;
  /** Watches the option `signal` until the queue has ended. */
  #signalWatch: Waiter<void> | undefined;
  /** While `abort` runs: the values that consumers had been handed and had not started. */
  #reclaimed: T[] | undefined;
  #feeds = 0;
  /** The buffer again, if the queue weighs its values. */
  readonly #weighed: WeighedBuffer<T> | undefined;
  /** Whether a value may go straight to a taker. Otherwise it has to pass the comparator or be weighed. */
  readonly #mayHandOver: boolean;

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
    this.capacity = checkCapacity(capacity, weigh, 'zero');
    this.overflow = checkChoice('overflow', overflow, policies);
    this.onDrop = checkCallback('onDrop', onDrop);
    this.pacer = checkDuration('timeSlice', timeSlice) === Infinity ? undefined : new Pacer(timeSlice);
    this.guard = new Guard(list, options, this);
    const buffer = makeBuffer(this.guard.gate);
    this.#weighed =
      weigh === undefined ? undefined : new WeighedBuffer(buffer, checkFunction('weigh', weigh));
    this.buffer = this.#weighed ?? buffer;
    this.#mayHandOver = buffer.takesAnyValue && weigh === undefined;
    this.access = buffer.takesAnyValue && onDrop === undefined ? PLAIN_WRITE : WRITE;
    if (weigh !== undefined) this.#watchCancelledPuts();
    const signal = checkSignal(options);
    if (signal !== undefined) this.#abortOn(signal);
  }

  get closedSignal(): AbortSignal {
    if (this.#closedSignal !== undefined) return this.#closedSignal;
    const controller = new AbortController();
    const fire = (): void =>
      abort(controller, this.error ?? new QueueClosedError('The queue has been closed.'));
    if (this.closed) fire();
    else this.watchClosing(() => this.guard.gate.defer(fire));
    return (this.#closedSignal = controller.signal);
  }

  /** Whether the running code was called by `abort`, and so holds the lock. */
  get isAborting(): boolean {
    return this.#reclaimed !== undefined;
  }

  get delayed(): number {
    return this.#delays === undefined ? 0 : this.#delays.size;
  }

  /** The number of buffered and delayed values. */
  get occupied(): number {
    return this.buffer.size + this.delayed;
  }

  /** Whether a value is buffered or waits to be put. */
  get hasBacklog(): boolean {
    return this.buffer.size + this.putters.size > 0;
  }

  /** Whether no value can ever come again: an open lease may still be nacked. */
  get ended(): boolean {
    return this.closed && this.occupied === 0 && (this.openLeases === 0 || this.aborted);
  }

  get isIdle(): boolean {
    return this.occupied + this.openLeases + this.putters.size + this.#feeds === 0;
  }

  get weight(): number {
    return this.#weighed?.weight ?? this.occupied;
  }

  get isFull(): boolean {
    return this.weight >= this.capacity || this.putters.size > 0;
  }

  get weighs(): boolean {
    return this.#weighed !== undefined;
  }

  /** Weighs a new value, if the queue does that. Call it outside the lock where possible: it runs a user's callback. */
  tagFor(value: T): Tag | undefined {
    return this.#weighed?.tagFor(value);
  }

  /** Whether a put can proceed now: the queue is open, and has room or, at capacity 0, a taker. */
  accepts(tag: Tag | undefined): boolean {
    if (this.closed) return false;
    // A light value may fit where the heavy one before it does not, but puts stay in order.
    if (this.#fits(tag)) return tag === undefined || this.putters.first() === undefined;
    return this.occupied === 0 && this.#willingTaker() !== undefined;
  }

  #fits(tag: Tag | undefined): boolean {
    const { capacity, occupied } = this;
    if (this.#weighed === undefined) return occupied < capacity;
    return capacity > 0 && (occupied === 0 || this.#weighed.weight + weightOf(tag) <= capacity);
  }

  // The entry points, which are called outside the lock. A call that can proceed on a quiet gate needs no waiter.

  put(action: string, value: T, atFront: boolean, options: PutOptions | undefined): Promise<void> {
    let delay = 0;
    let tag: Tag | undefined;
    try {
      if (options !== undefined) delay = this.#checkPut(options);
      tag = this.tagFor(value);
      if (
        delay === 0 &&
        this.guard.gate.isQuiet &&
        (this.#handOver(value) || this.tryAdd(value, atFront, tag))
      )
        return this.paced(DONE);
    } catch (error) {
      return Promise.reject(error);
    }
    const put = { action, value, tag, atFront, delay };
    return this.paced(this.guard.wait(action, options, put, this.#putStep, this.access));
  }

  tryPut(value: T): Promise<boolean> {
    try {
      const tag = this.tagFor(value);
      const attempt = (): boolean => {
        if (this.closed) throw this.closedError('tryPut', value);
        return this.tryAdd(value, false, tag);
      };
      return this.paced(this.guard.run('tryPut', attempt));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  offer(value: T): boolean {
    const { gate } = this.guard;
    const tag = this.tagFor(value);
    if (gate.isQuiet && (this.#handOver(value) || this.tryAdd(value, false, tag))) return true;
    return gate.isFree && this.#placeNow({ action: 'offer', value, tag, atFront: false, delay: 0 });
  }

  /** Separate from `offer`, which would otherwise allocate this closure at every call. */
  #placeNow(put: Put<T>): boolean {
    let isAccepted = false;
    this.guard.gate.runNow(WRITE, () => (isAccepted = this.#place(put)), undefined);
    return isAccepted;
  }

  putOne(value: T, limits: CallLimits): Promise<void> {
    return this.put('putAll', value, false, limits);
  }

  putFrom(feed: Feed<T>, limits: CallLimits): Promise<void> | undefined {
    const { gate } = this.guard;
    const { value } = feed;
    const put = {
      action: 'putAll',
      value,
      tag: this.tagFor(value),
      atFront: false,
      delay: 0,
      feed,
      signal: limits.signal,
    };
    // On a quiet gate this is one step already, so the lock stays free and the source may call the queue.
    try {
      if (gate.isQuiet && this.#placeAll(put, feed)) return undefined;
    } finally {
      gate.flush();
    }
    return this.guard.wait('putAll', limits, put, this.#putStep);
  }

  take<R>(action: string, take: Take<T, R>, options: WaitOptions | undefined): Promise<Awaited<R>> {
    try {
      checkWait(options);
      if (this.guard.gate.isQuiet && this.stock()) return this.paced(Promise.resolve(this.takeNow(take)));
    } catch (error) {
      return Promise.reject(error);
    }
    // A promise that is resolved with a promise follows it, which is what `Awaited` says.
    return this.paced(
      this.guard.wait<R, Take<T, R>>(action, options, take, this.takeStep, this.access) as Promise<
        Awaited<R>
      >,
    );
  }

  paced<R>(outcome: Promise<R>): Promise<R> {
    return this.pacer === undefined ? outcome : this.pacer.pace(outcome);
  }

  feeding(change: 1 | -1): void {
    this.#feeds += change;
    if (this.#observers?.has(IDLE) && this.isIdle) this.serveLater();
  }

  /** Has `listener` run, under the lock, at a later `close` or `abort`. Returns the function that cancels this. */
  watchClosing(listener: () => void): () => void {
    const listeners = (this.#closeListeners ??= new Set()).add(listener);
    return () => void listeners.delete(listener);
  }

  onClosed(listener: (refusal: Fault) => void): () => void {
    const refuse = (): void => listener(() => this.closedError('putAll', undefined));
    if (this.closed) refuse();
    return this.watchClosing(refuse);
  }

  /** Aborts the queue for a caller that cannot take its values, which therefore go to `onDrop`. */
  abortAndDrop(reason: unknown): void {
    void this.guard.schedule(() => this.abort(reason).forEach((value) => this.discard(value)));
  }

  dropLater(value: T): void {
    void this.guard.schedule(() => this.discard(value));
  }

  serveLater(): void {
    void this.guard.schedule(() => this.serve());
  }

  closedError(action: string, value: T | undefined): unknown {
    return (this.aborted ? cannotPutAfterAbort : cannotPut)(action, value, this.error);
  }

  // The views of the buffer. Waiting calls are served when the `withLock` callback ends.

  open(list: V, readOnly: boolean): V {
    return views.open(list, readOnly);
  }

  close(view: V, readOnly: boolean): void {
    views.close(view, readOnly);
    if (readOnly) return;
    this.guard.gate.exclusively(() => this.#viewClosed(), undefined);
  }

  #viewClosed(): void {
    try {
      this.buffer.viewClosed?.();
    } finally {
      this.serve();
    }
  }

  begin(): Transaction {
    return views.begin();
  }

  // Putting

  /** Adds a value if the queue accepts one. */
  tryAdd(value: T, atFront: boolean, tag: Tag | undefined): boolean {
    if (!this.accepts(tag)) return false;
    this.buffer.add(value, atFront, tag);
    if (this.takers.size > 0) this.serve();
    return true;
  }

  /**
   * The common case under load, for a quiet gate only: there, a first taker that does not linger means an empty
   * buffer. It does not look at the buffer, which is slow in a program that has both kinds.
   */
  #handOver(value: T): boolean {
    const taker = this.takers.first();
    if (
      taker?.request.receive === undefined ||
      !this.#mayHandOver ||
      this.closed ||
      this.delayed + this.#feeds > 0
    )
      return false;
    taker.resolve(taker.request.receive(value));
    return true;
  }

  /** Applies a drop policy to a put that found the queue full, and returns the values that are dropped. */
  displace(put: Put<T>): T[] {
    const weighed = this.#weighed;
    const dropped: T[] = [];
    if (
      this.overflow === 'drop-oldest' &&
      weighed?.fitsAfterEviction(weightOf(put.tag), this.capacity) !== false
    ) {
      // Nacks and views can take a queue past its capacity. Without weights, a put still drops only one value.
      for (let evicted; (evicted = this.buffer.evict?.());) {
        dropped.push(evicted.value);
        if (weighed === undefined || this.#fits(put.tag)) break;
      }
    }
    if (dropped.length === 0) return [put.value];
    this.#store(put);
    return dropped;
  }

  fullError(action: string, value: T): QueueFullError<T> {
    return queueIsFull(action, value, this.capacity);
  }

  /** Holds a value back until `delay` ms after `time`. */
  delay(value: T, tag: Tag | undefined, delay: number, time: number): void {
    (this.#delays ??= new DelayLine(this.#makeReleaser())).add(value, tag, delay, time);
    this.#weighed?.countDelayed(1, tag);
  }

  // Taking

  /** Returns whether a new call can take a value. It may have come from a parked putter, so it must then be taken. */
  stock(): boolean {
    return this.takers.first() === undefined && this.restock();
  }

  /** As `stock`, for the first in line. */
  restock(): boolean {
    if (this.buffer.size === 0) this.#admitPutters(true);
    return this.buffer.size > 0;
  }

  /** Takes from a buffer that has a value, and lets waiting puts use the freed room. */
  takeNow<R>(take: Take<T, R>): R {
    const result = take.take(this);
    this.serve();
    return result;
  }

  get takeStep(): <R>(taker: Taker<T, R>) => void {
    return (this.#takeStep ??= (taker) => {
      this.park(taker);
      this.serve();
    });
  }

  /** Has a taker wait. Unless there is no value and the queue is open, `serve` must follow. */
  park<R>(taker: Taker<T, R>): void {
    // The line is typed for any result; each taker only ever gets what its own request returns.
    this.takers.push(taker as Taker<T, unknown>);
  }

  /** Removes the buffered and the delayed values that pass, and returns them. */
  removeWhere(predicate: Predicate<T>): T[] {
    const removed = this.#remove(predicate);
    this.serve();
    return removed;
  }

  #remove(predicate: Predicate<T>): T[] {
    const [buffered, delayed] = [this.buffer.toArray(), this.#delays?.toArray() ?? []];
    const values = [...buffered, ...delayed.map((entry) => entry.value)];
    const flags = values.map((value, index) => verdict('predicate', predicate(value, index)));
    this.buffer.removeFlagged(flags);
    const stays = (_: unknown, index: number): boolean => !flags[buffered.length + index];
    this.#delays?.replace(delayed.filter(stays));
    delayed.forEach((entry, index) => stays(entry, index) || this.#weighed?.countDelayed(-1, entry.tag));
    return values.filter((_, index) => flags[index]);
  }

  // The rest

  /** Has `observer` resolved once the queue is in a state. */
  observe(state: QueueState, observer: Waiter<void>): void {
    const observers = (this.#observers ??= new Map<QueueState, Line<Waiter<void>>>());
    if (!observers.has(state)) observers.set(state, new Line(state.waitingFor));
    observers.get(state)?.push(observer);
    this.#watchCancelledPuts();
    this.serve();
  }

  shut(error: unknown): void {
    if (this.closed) return;
    this.#refusePuts(error ?? undefined); // A Node callback says "no error" with null.
    this.#tellOfClosing();
  }

  /** Ends the queue now, and returns the values that no handler or caller has. */
  abort(reason: unknown): T[] {
    if (!this.aborted) this.#refusePuts(reason ?? abortError());
    this.aborted = true;
    const reclaimed: T[] = (this.#reclaimed = []);
    const values = this.#remove(() => true);
    this.#tellOfClosing();
    this.#reclaimed = undefined;
    return reclaimed.concat(values);
  }

  /** Has `onDrop` called with a value once the lock is free. */
  discard(value: T): void {
    const { onDrop } = this;
    if (this.#reclaimed !== undefined) this.#reclaimed.push(value);
    else if (onDrop !== undefined) this.guard.gate.defer(() => notify(onDrop, value));
  }

  #refusePuts(error: unknown): void {
    this.closed = true;
    this.error = error;
    this.putters.settleAll((putter) => this.#refuse(putter));
  }

  #tellOfClosing(): void {
    this.#closeListeners?.forEach((listener) => listener());
    this.serve();
  }

  #abortOn(signal: AbortSignal): void {
    this.#signalWatch = Waiter.internal<void, undefined>(
      ignore,
      (reason) => this.abortAndDrop(reason()),
      undefined,
    );
    this.#signalWatch.limit('abort', { signal });
  }

  /** Hands values and room to the oldest waiters, until the invariants hold again. */
  serve(): void {
    for (;;) {
      this.#admitPutters(false);
      const taker = this.hasBacklog ? this.#willingTaker() : this.takers.first();
      if (taker === undefined) break;
      const stocked = this.restock();
      if (taker.request.lingers?.(this) || !stocked) break;
      // A comparator may have cancelled it just now.
      if (!taker.settled) taker.resolve(taker.request.take(this));
    }
    if (this.closed && this.ended) this.#end();
    if (this.#observers !== undefined) this.#tellObservers(this.#observers);
  }

  /** Returns the oldest taker that can use a value now. */
  #willingTaker(): Taker<T, unknown> | undefined {
    let taker;
    do taker = this.takers.first();
    while (taker?.request.declines?.(taker));
    return taker;
  }

  #end(): void {
    this.#signalWatch?.resolve();
    this.takers.settleAll((taker) =>
      this.error === undefined ? taker.request.end(taker) : taker.reject(this.error),
    );
  }

  #tellObservers(observers: Map<QueueState, Line<Waiter<void>>>): void {
    for (const [state, line] of observers) {
      while (line.size > 0 && state.holds(this as Dispatcher<unknown>)) line.first()?.resolve();
      if (line.size === 0 && observers.get(state) === line) observers.delete(state);
    }
    if (this.#observers?.size === 0) this.#observers = undefined;
  }

  #checkPut(options: PutOptions): number {
    checkWait(options);
    const { delay = 0 } = options;
    if (delay !== 0 && checkDelay('delay', delay) > 0 && this.capacity === 0)
      throw outOfRange('delay', '0 at capacity 0, where no value can wait in the queue', delay);
    return delay;
  }

  get #putStep(): (putter: Putter<T>) => void {
    return (this.#boundPut ??= this.#put.bind(this));
  }

  #put(putter: Putter<T>): void {
    const put = putter.request;
    // From here an abort comes too late, even one that the comparator causes.
    if (put.feed === undefined && this.accepts(put.tag)) putter.commit();
    if (put.feed === undefined ? this.#place(put) : this.#placeAll(put, put.feed)) putter.resolve();
    else if (this.closed || this.overflow === 'reject') this.#refuse(putter);
    else if (!putter.settled) this.putters.push(putter);
  }

  /** Returns whether the value was added, or dealt with by a drop policy. */
  #place(put: Put<T>): boolean {
    if (!this.accepts(put.tag)) {
      if (this.closed || this.overflow === 'wait' || this.overflow === 'reject') return false;
      for (const value of this.displace(put)) this.discard(value);
    } else this.#store(put);
    this.serve();
    return true;
  }

  /**
   * Adds the values of a sync source until one has to wait or is refused, and returns whether none was. Takers are
   * served only when the buffer is full and at the end, so that they find all the values that fit.
   */
  #placeAll(put: Put<T>, feed: Feed<T>): boolean {
    try {
      for (;;) {
        if (!this.accepts(put.tag)) this.serve();
        if (this.accepts(put.tag)) this.#store(put);
        else if (!this.#place(put)) return false;
        feed.placed();
        if (!feed.read() || put.signal?.aborted) return true;
        put.tag = this.tagFor((put.value = feed.value));
      }
    } finally {
      this.serve();
    }
  }

  #store({ value, atFront, tag, delay }: Put<T>): void {
    if (delay === 0) return this.buffer.add(value, atFront, tag);
    this.buffer.check(value);
    this.delay(value, tag, delay, now());
  }

  #refuse(putter: Putter<T>): void {
    const [{ closed }, { action, value }] = [this, putter.request];
    putter.fail(() => (closed ? this.closedError(action, value) : this.fullError(action, value)));
  }

  /** Separate from `delay`, so that it does not retain the first value. */
  #makeReleaser(): () => void {
    return () =>
      void this.guard.schedule(() => {
        this.#delays?.release(({ value, tag }) => {
          this.#weighed?.countDelayed(-1, tag);
          this.buffer.restore(value, false, tag, 'force');
        });
        this.serve();
      });
  }

  /** @param forTaker - Whether a taker waits, which makes room for one value even at capacity 0. */
  #admitPutters(forTaker: boolean): void {
    for (let putter; (putter = this.putters.head) !== undefined;) {
      if (!(this.#fits(putter.request.tag) || (forTaker && this.occupied === 0))) return;
      if (putter.cancelIfAborted()) continue;
      putter.commit();
      try {
        this.#store(putter.request);
        putter.request.feed?.placed();
        putter.resolve();
      } catch (error) {
        putter.threw(error);
      }
    }
  }

  /** When a put is cancelled, a lighter put may fit, or the queue may have reached an observed state. */
  #watchCancelledPuts(): void {
    this.putters.onCancel ??= () => {
      if (this.weighs || (this.#observers?.size && this.putters.size === 0)) this.serveLater();
    };
  }
}

function whatTakersWaitFor(first: AnyWaiter | undefined): string {
  const take = first?.request as Take<unknown, unknown> | undefined; // The line has only takers.
  return take?.linger?.hasValue ? WAITING_FOR_LINGER : WAITING_FOR_VALUE;
}
