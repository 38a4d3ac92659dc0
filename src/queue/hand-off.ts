// The hand-off between a queue's waiting puts and takes. Its methods run under the lock, or on a quiet gate.
//
// Puts that find no room wait in one line, and takes that find no value in another. After any change, `serve` lets the
// oldest puts fill the room and hands values to the oldest takes, each in the same step that settles its call. At
// capacity 0, a waiting take is room for one value. It is fair because only the head of a line is ever served.
//
// Always true between steps:
// - If a put waits, there is no room for the first one's value, and the queue is open.
// - If a take waits, no value is buffered or the first take lingers, and the queue has not ended.
// So a new call that can proceed overtakes nobody.

import { Line, type LineMember } from '../wait/line.js';
import type { AnyWaiter, Waiter } from '../wait/waiter.js';
import type { Feed } from '../work/feed.js';
import type { Linger } from '../work/linger.js';
import {
  queueIsFull,
  WAITING_FOR_LINGER,
  WAITING_FOR_ROOM,
  WAITING_FOR_VALUE,
} from '../work/queue-errors.js';
import type { Contents, Incoming } from './contents.js';
import type { Lifecycle } from './lifecycle.js';
import { Observers, type State } from './observers.js';
import type { OverflowPolicy } from './options.js';
import type { QueueBuffer, ValueInfo } from './queue-buffer.js';

export interface Put<T> extends Incoming<T> {
  readonly action: string;
  /** For `putAll`, this and `info` change with each value of the feed. */
  value: T;
  info: ValueInfo | undefined;
  /** The sync source of a `putAll`, and that call's signal. */
  readonly feed?: Feed<T>;
  readonly signal?: AbortSignal | undefined;
}

/**
 * One way of taking, such as `take` or `lease`: its result when the buffer has a value, and its result when the queue
 * has ended.
 */
export interface Take<T, R> {
  take(handOff: HandOff<T>): R;
  /** Returns the result for a single new value, which then need not pass through the buffer. */
  receive?(value: T): R;
  /** Settles the taker of a queue that ended without an error. */
  end(taker: Waiter<R>): void;
  readonly linger?: Linger;
  /** Returns whether the taker waits for more values. Called only while the taker is first in line. */
  lingers?(): boolean;
  /** Asked when there is a value for the taker. If it cannot use the value, it settles the taker and returns true. */
  declines?(taker: Waiter<R>): boolean;
}

export type Putter<T> = Waiter<void, Put<T>>;
export type Taker<T, R> = Waiter<R, Take<T, R>>;
export type QueueState = State<Pick<HandOff<unknown>, 'isIdle' | 'hasBacklog' | 'lifecycle'>>;

/** What the hand-off needs from its queue. */
export interface HandOffOwner<T> {
  /** Gets a value that a drop policy has lost. */
  drop(value: T): void;
  /** Has `serve` run under the lock. It may be called without the lock. */
  serveLater(): void;
}

/** Stands for a queue's line of puts until one has to wait, since in most queues none ever does. It stays empty. */
const NO_PUTTERS = /* @__PURE__ */ new Line<AnyWaiter>(WAITING_FOR_ROOM);

export class HandOff<T> {
  /** That of the contents, which every take reads. */
  readonly buffer: QueueBuffer<T>;
  // Only this class adds to these lines. A waiter leaves by itself when it is cancelled.
  readonly takers = new Line<Taker<T, unknown>>(whatTakersWaitFor);
  putters = NO_PUTTERS as Line<Putter<T>>;
  readonly #owner: HandOffOwner<T>;
  /** Whether a value may go straight to a taker. Otherwise it has to pass the comparator or be weighed. */
  readonly #mayBypassBuffer: boolean;
  /** The number of running `putAll` calls over a sync source, whose values count as waiting to be put. */
  #feeds = 0;
  /** Those of them that have just been served, and are about to put their next value. */
  #resumingFeeds = 0;
  #observers: Observers<this> | undefined;

  constructor(
    readonly contents: Contents<T>,
    readonly lifecycle: Lifecycle,
    readonly overflow: OverflowPolicy,
    owner: HandOffOwner<T>,
  ) {
    this.buffer = contents.buffer;
    this.#owner = owner;
    this.#mayBypassBuffer = contents.buffer.takesAnyValue && !contents.weighs;
  }

  /** Whether a value is buffered or waits to be put. */
  get hasBacklog(): boolean {
    return this.buffer.size + this.putters.size > 0;
  }

  get isFull(): boolean {
    return this.contents.weight >= this.contents.capacity || this.putters.size > 0;
  }

  /** Whether a `putAll` is about to use the room. A put that cannot wait would overtake it. */
  get isRoomKept(): boolean {
    return this.#resumingFeeds > 0;
  }

  get isIdle(): boolean {
    return this.contents.occupied + this.contents.leased + this.putters.size + this.#feeds === 0;
  }

  // Putting

  /**
   * Returns whether a put can proceed now: the queue is open, and has room or, at capacity 0, a taker. A queue that has
   * no room for the value counts as full, so a take that lingers gets its values first.
   */
  canPut(info: ValueInfo | undefined): boolean {
    if (this.lifecycle.closed) return false;
    // A light value may fit where the heavy one before it does not, but puts stay in order.
    if (this.contents.hasRoomFor(info)) return info === undefined || this.putters.first() === undefined;
    const linger = this.takers.first()?.request.linger;
    if (linger === undefined || !linger.hasValue)
      return this.contents.occupied === 0 && this.#willingTaker() !== undefined;
    linger.expired = true;
    this.serve();
    return this.canPut(info);
  }

  /** Adds a value if a put can proceed now. */
  tryAdd(value: T, atFront: boolean, info: ValueInfo | undefined): boolean {
    if (!this.canPut(info)) return false;
    this.buffer.add(value, atFront, info);
    if (this.takers.size > 0) this.serve();
    return true;
  }

  /**
   * As `tryAdd`, but where it can, it gives the value straight to a waiting taker. That is the common case under load.
   * It is for a quiet gate only: there, a first taker that does not linger means an empty buffer. So it need not look at
   * the buffer, which is slow in a program that has both kinds.
   */
  tryPutQuietly(value: T, atFront: boolean, info: ValueInfo | undefined): boolean {
    const taker = this.takers.first();
    if (
      taker?.request.receive === undefined ||
      !this.#mayBypassBuffer ||
      this.lifecycle.closed ||
      this.contents.delayed + this.#feeds > 0
    )
      return this.tryAdd(value, atFront, info);
    taker.resolve(taker.request.receive(value));
    return true;
  }

  /** Settles a put, or has it wait. */
  submitPut(putter: Putter<T>): void {
    const put = putter.request;
    // From here an abort comes too late, even one that the comparator causes.
    if (put.feed === undefined && this.canPut(put.info)) putter.commit();
    if (put.feed === undefined ? this.place(put) : this.placeAll(put, put.feed)) putter.resolve();
    else if (this.lifecycle.closed) this.#refuse(putter);
    else if (this.overflow === 'reject') this.#refuseAsFull(putter);
    else if (!putter.settled) this.#addPutter(putter);
  }

  /** Returns whether the value was added, or dealt with by a drop policy. */
  place(put: Put<T>): boolean {
    if (this.canPut(put.info)) this.contents.add(put);
    else if (this.lifecycle.closed || this.overflow === 'wait' || this.overflow === 'reject') return false;
    else for (const value of this.displace(put)) this.#owner.drop(value);
    this.serve();
    return true;
  }

  /**
   * Adds the values of a sync source until one has to wait or is refused, and returns whether none was. Takers are
   * served only when the buffer is full and at the end, so that they find all the values that fit.
   */
  placeAll(put: Put<T>, feed: Feed<T>): boolean {
    try {
      for (;;) {
        if (!this.canPut(put.info)) this.serve();
        if (this.canPut(put.info)) this.contents.add(put);
        else if (!this.place(put)) return false;
        feed.placed();
        if (!feed.read() || put.signal?.aborted) return true;
        put.value = feed.value;
        put.info = this.contents.infoFor(put.value);
      }
    } finally {
      this.serve();
    }
  }

  /** Applies a drop policy to a put that found the queue full, and returns the values that are dropped. */
  displace(put: Incoming<T>): T[] {
    const evicted = this.overflow === 'drop-oldest' ? this.contents.evictFor(put.info) : [];
    if (evicted.length === 0) return [put.value];
    this.contents.add(put);
    return evicted;
  }

  /** Counts a `putAll` over a sync source in or out. It may be called without the lock. */
  countFeed(change: 1 | -1): void {
    this.#feeds += change;
    if (this.#observers !== undefined && this.isIdle) this.#owner.serveLater();
  }

  /** Must be called when the queue has been closed. */
  refuseWaitingPuts(): void {
    this.putters.settleAll((putter) => this.#refuse(putter));
  }

  // Taking

  /** Returns whether a new call can take a value. It may have come from a waiting put, so it must then be taken. */
  canTake(): boolean {
    return this.takers.first() === undefined && this.fillBuffer();
  }

  /** As `canTake`, for the first in line. */
  fillBuffer(): boolean {
    if (this.buffer.size === 0) this.#admitPutters('for a taker');
    return this.buffer.size > 0;
  }

  /** Takes from a buffer that has a value, and lets waiting puts use the freed room. */
  takeNow<R>(take: Take<T, R>): R {
    const result = take.take(this);
    this.serve();
    return result;
  }

  /** Has a taker wait. Unless there is no value and the queue is open, `serve` must follow. */
  addTaker<R>(taker: Taker<T, R>): void {
    // The line is typed for any result; each taker only ever gets what its own request returns.
    this.takers.push(taker as Taker<T, unknown>);
  }

  // Serving

  /** Has `observer` resolved once the queue is in a state. */
  observe(state: QueueState, observer: Waiter<void>): void {
    this.#observers ??= new Observers();
    this.#observers.add(state, observer);
    this.serve();
  }

  /** Hands values and room to the oldest waiters, until what is always true holds again. */
  serve(): void {
    for (;;) {
      this.#admitPutters('into room');
      const taker = this.hasBacklog ? this.#willingTaker() : this.takers.first();
      if (taker === undefined) break;
      const hasValue = this.fillBuffer();
      if (taker.request.lingers?.() || !hasValue) break;
      // A comparator may have cancelled it just now.
      if (!taker.settled) taker.resolve(taker.request.take(this));
    }
    if (this.lifecycle.closed && this.lifecycle.ended) this.#end();
    if (this.#observers === undefined) return;
    this.#observers.resolveReached(this);
    if (this.#observers?.isEmpty) this.#observers = undefined;
  }

  /** Returns the oldest taker that can use a value now. */
  #willingTaker(): Taker<T, unknown> | undefined {
    let taker = this.takers.first();
    while (taker?.request.declines?.(taker)) taker = this.takers.first();
    return taker;
  }

  /** A waiting taker makes room for one value, even at capacity 0. */
  #admitPutters(purpose: 'into room' | 'for a taker'): void {
    const { contents, putters } = this;
    for (let putter = putters.head; putter !== undefined; putter = putters.head) {
      const hasTaker = purpose === 'for a taker' && contents.occupied === 0;
      if (!hasTaker && !contents.hasRoomFor(putter.request.info)) return;
      if (!putter.cancelIfAborted()) this.#admit(putter);
    }
  }

  #admit(putter: Putter<T>): void {
    const put = putter.request;
    putter.commit();
    try {
      this.contents.add(put);
      put.feed?.placed();
      if (put.feed?.isDone === false) this.#keepRoomForFeed();
      putter.resolve();
    } catch (error) {
      putter.threw(error);
    }
  }

  /** The microtask that ends this comes just before the one in which the `putAll` reads its next value. */
  #keepRoomForFeed(): void {
    this.#resumingFeeds++;
    void Promise.resolve().then(() => this.#resumingFeeds--);
  }

  #refuse(putter: Putter<T>): void {
    const { action, value } = putter.request;
    putter.fail(() => this.lifecycle.refusal(action, value));
  }

  #refuseAsFull(putter: Putter<T>): void {
    const { action, value } = putter.request;
    putter.fail(() => queueIsFull(action, value, this.contents.capacity));
  }

  #end(): void {
    const { error } = this.lifecycle;
    this.lifecycle.signalWatch?.resolve();
    this.takers.settleAll((taker) => (error === undefined ? taker.request.end(taker) : taker.reject(error)));
  }

  #addPutter(putter: Putter<T>): void {
    if (this.putters === NO_PUTTERS) this.putters = new Line(WAITING_FOR_ROOM, this.#putCancelled.bind(this));
    this.putters.push(putter);
  }

  /** A lighter put may fit now, or the queue may have reached an observed state. */
  #putCancelled(): void {
    const mayHaveDrained = this.#observers !== undefined && this.putters.size === 0;
    if (this.contents.weighs || mayHaveDrained) this.#owner.serveLater();
  }
}

function whatTakersWaitFor(first: LineMember | undefined): string {
  const take = first?.request as Take<unknown, unknown> | undefined; // The line has only takers.
  return take?.linger?.hasValue ? WAITING_FOR_LINGER : WAITING_FOR_VALUE;
}
