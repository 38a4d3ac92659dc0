// The hand-off between a queue's waiting puts and takes. Only the dispatcher calls it, from inside a change.
//
// Puts that find no room wait in one line, and takes that find no value in another. At the end of a change, `serve` lets
// the oldest puts fill the room and hands values to the oldest takes, each in the same step that settles its call. At
// capacity 0, a waiting take is room for one value. It is fair because only the head of a line is ever served.
//
// Always true between changes:
// - If a put waits, there is no room for the first one's value, and the queue is open.
// - If a take waits, no value is buffered or the first take lingers, and the queue has not ended.
// - No call waits for a state that holds.
// So a new call that can proceed overtakes nobody.

import { Line } from '../wait/line.js';
import type { AnyWaiter, Waiter } from '../wait/waiter.js';
import type { Feed } from '../work/feed.js';
import {
  queueIsFull,
  WAITING_FOR_IDLE,
  WAITING_FOR_LINGER,
  WAITING_FOR_ROOM,
  WAITING_FOR_VALUE,
} from '../work/queue-errors.js';
import type { OverflowPolicy } from '../work/work-queue.js';
import type { Contents, Put } from './contents.js';
import type { Lifecycle } from './lifecycle.js';
import type { ValueInfo } from './queue-buffer.js';
import type { Take, Taker } from './take-requests.js';

export type Putter<T> = Waiter<void, Put<T>>;

/** A state that a call can wait for, as `whenIdle` does. Calls that wait for the same object share one test. */
export interface QueueState {
  readonly waitingFor: string;
  holds(queue: Pick<HandOff<unknown>, 'isIdle' | 'hasBacklog' | 'hasEnded'>): boolean;
}

export const IDLE: QueueState = { waitingFor: WAITING_FOR_IDLE, holds: ({ isIdle }) => isIdle };
export const DRAINED: QueueState = { waitingFor: WAITING_FOR_VALUE, holds: ({ hasBacklog }) => !hasBacklog };
export const ENDED: QueueState = { waitingFor: WAITING_FOR_VALUE, holds: ({ hasEnded }) => hasEnded };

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
  readonly #contents: Contents<T>;
  readonly #lifecycle: Lifecycle;
  readonly #owner: HandOffOwner<T>;
  // A waiter leaves its line by itself when it is cancelled.
  readonly #takers = new Line<Taker<T, unknown>>(whatTakersWaitFor);
  #putters = NO_PUTTERS as Line<Putter<T>>;
  /** The number of running `putAll` calls over a sync source, whose values count as waiting to be put. */
  #feeds = 0;
  /** Those of them that have just been served, and are about to put their next value. */
  #resumingFeeds = 0;
  /** The calls that wait for a state. They take nothing and change nothing. */
  #observers: Map<QueueState, Line<Waiter<void>>> | undefined;

  constructor(
    contents: Contents<T>,
    lifecycle: Lifecycle,
    readonly overflow: OverflowPolicy,
    owner: HandOffOwner<T>,
  ) {
    this.#contents = contents;
    this.#lifecycle = lifecycle;
    this.#owner = owner;
  }

  get producers(): number {
    return this.#putters.size;
  }

  get consumers(): number {
    return this.#takers.size;
  }

  /** What a take in the line waits for. */
  get waitingFor(): string {
    return this.#takers.waitingFor;
  }

  /** Whether a value is buffered or waits to be put. */
  get hasBacklog(): boolean {
    return this.#contents.size + this.#putters.size > 0;
  }

  /** The info of the value that a take would get, if there is one. */
  get nextInfo(): ValueInfo | undefined {
    return this.#contents.size > 0 ? this.#contents.infoOfNext() : this.#putters.head?.request.info;
  }

  get hasEnded(): boolean {
    return this.#lifecycle.ended;
  }

  /** Whether a `putAll` is about to use the room. A put that cannot wait would overtake it. */
  get isRoomKept(): boolean {
    return this.#resumingFeeds > 0;
  }

  get isIdle(): boolean {
    return this.#contents.occupied + this.#contents.leased + this.#putters.size + this.#feeds === 0;
  }

  // Putting

  /**
   * Returns whether a put can proceed now: the queue is open, and has room or, at capacity 0, a taker. A queue that has
   * no room for the value counts as full, so a take that lingers gets its values first.
   */
  canPut(info: ValueInfo): boolean {
    if (this.#lifecycle.closed) return false;
    // A light value may fit where the heavy one before it does not, but puts stay in order.
    if (this.#contents.hasRoomFor(info)) return this.#putters.first() === undefined;
    const linger = this.#takers.first()?.request.linger;
    if (linger === undefined || !linger.hasValue)
      return this.#contents.occupied === 0 && this.#willingTaker(info) !== undefined;
    linger.expired = true;
    this.serve();
    return this.canPut(info);
  }

  /** Adds a value if a put can proceed now. */
  tryAdd(value: T, atFront: boolean, info: ValueInfo): boolean {
    if (!this.canPut(info)) return false;
    this.#contents.add(value, atFront, info);
    return true;
  }

  /**
   * Gives a value straight to the oldest taker, if that is all that a put would lead to. Call it only on a quiet gate,
   * where a first taker that does not linger means an empty buffer. So this method need not read the buffer, which is
   * slow in a program that has both FIFO and priority queues.
   */
  tryHandOver(value: T): boolean {
    const taker = this.#takers.first();
    if (taker?.request.receive === undefined || !this.#contents.mayBeBypassed) return false;
    if (this.#lifecycle.closed || this.#contents.delayed + this.#feeds > 0) return false;
    taker.resolve(taker.request.receive(value));
    return true;
  }

  /** Settles a put, or has it wait. */
  submitPut(putter: Putter<T>): void {
    const put = putter.request;
    // From here an abort comes too late, even one that the comparator causes.
    if (put.feed === undefined && this.canPut(put.info)) putter.commit();
    if (put.feed === undefined ? this.place(put) : this.placeAll(put, put.feed)) putter.resolve();
    else if (this.#lifecycle.closed) this.#refuse(putter);
    else if (this.overflow === 'reject') this.#refuseAsFull(putter);
    else if (!putter.settled) this.#addPutter(putter);
  }

  /**
   * Returns whether the value was added, or dealt with by a drop policy. Takers are served at once, so that they settle
   * before the put does, and so that a `putAll` finds their room.
   */
  place(put: Put<T>): boolean {
    if (this.canPut(put.info)) this.#contents.accept(put);
    else if (this.#lifecycle.closed || this.overflow === 'wait' || this.overflow === 'reject') return false;
    else this.#displace(put);
    this.serve();
    return true;
  }

  /**
   * Adds the values of a sync source until one has to wait or is refused, and returns whether none was. Takers are
   * served only when the buffer is full and at the end, so that they find all the values that fit.
   */
  placeAll(put: Put<T>, feed: Feed<T>): boolean {
    for (;;) {
      if (!this.canPut(put.info)) this.serve();
      if (this.canPut(put.info)) this.#contents.accept(put);
      else if (!this.place(put)) return false;
      feed.placed();
      if (!feed.read() || put.signal?.aborted) return true;
      put.value = feed.value;
      put.info = this.#contents.infoFor(put.value);
    }
  }

  /** Applies a drop policy to a put that found the queue full. */
  #displace(put: Put<T>): void {
    const evicted = this.overflow === 'drop-oldest' ? this.#contents.evictFor(put.info) : [];
    if (evicted.length === 0) this.#owner.drop(put.value);
    else this.#contents.accept(put);
    for (const value of evicted) this.#owner.drop(value);
  }

  /** Counts a `putAll` over a sync source in or out. It may be called without the lock. */
  countFeed(change: 1 | -1): void {
    this.#feeds += change;
    if (this.#observers !== undefined && this.isIdle) this.#owner.serveLater();
  }

  /** Must be called when the queue has been closed. */
  refuseWaitingPuts(): void {
    this.#putters.settleAll((putter) => this.#refuse(putter));
  }

  // Taking

  /** Returns whether a new call can take a value. It may have come from a waiting put, so it must then be taken. */
  canTake(): boolean {
    return this.#takers.first() === undefined && this.hasNext();
  }

  hasNext(): boolean {
    if (this.#contents.size === 0) this.#admitPutters('for a taker');
    return this.#contents.size > 0;
  }

  addTaker<R>(taker: Taker<T, R>): void {
    // The line is typed for any result; each taker only ever gets what its own request returns.
    this.#takers.push(taker as Taker<T, unknown>);
  }

  // Serving

  /** Has `observer` resolved once the queue is in the state that is its request. */
  observe(observer: Waiter<void, QueueState>): void {
    const state = observer.request;
    this.#observers ??= new Map();
    const line = this.#observers.get(state) ?? new Line(state.waitingFor);
    this.#observers.set(state, line);
    line.push(observer);
  }

  /** Hands values and room to the oldest waiters, until what is always true holds again. */
  serve(): void {
    // This method is kept short, so that the engine can inline it into every put, take and ack.
    if (this.#takers.size + this.#putters.size > 0) this.#serveLines();
    if (this.#lifecycle.ended) this.#end();
    if (this.#observers !== undefined) this.#resolveObservers(this.#observers);
  }

  #serveLines(): void {
    for (;;) {
      this.#admitPutters('into room');
      const taker = this.#willingTaker();
      if (taker === undefined) return;
      const hasValue = this.hasNext();
      if (this.#lingers(taker.request) || !hasValue) return;
      // A comparator may have cancelled it just now.
      if (!taker.settled) taker.resolve(taker.request.take(this.#contents, this));
    }
  }

  /** The hub's observers publish, and so call this method from inside itself. */
  #resolveObservers(lines: Map<QueueState, Line<Waiter<void>>>): void {
    for (const [state, line] of lines) {
      while (line.size > 0 && state.holds(this)) line.first()?.resolve();
      if (line.size === 0 && lines.get(state) === line) lines.delete(state);
    }
    if (this.#observers?.size === 0) this.#observers = undefined;
  }

  /** Returns the oldest taker that does not decline the `incoming` value, or by default the next one if there is any. */
  #willingTaker(incoming?: ValueInfo): Taker<T, unknown> | undefined {
    for (;;) {
      const taker = this.#takers.first();
      if (taker?.request.declines === undefined) return taker;
      const info = incoming ?? this.nextInfo;
      if (info === undefined || !taker.request.declines(taker, info)) return taker;
    }
  }

  /** Returns whether the first taker waits for more values. Its clock runs only while there is a value. */
  #lingers({ linger, max = 1 }: Take<T, unknown>): boolean {
    if (linger === undefined) return false;
    const { size } = this.#contents;
    const isFull = this.#contents.weight >= this.#contents.capacity || this.#putters.size > 0;
    if (size === 0) linger.reset();
    else if (linger.expired || size >= max || isFull || this.#lifecycle.closed) return false;
    else linger.start(() => this.#owner.serveLater());
    return true;
  }

  /** A waiting taker makes room for one value, even at capacity 0. */
  #admitPutters(purpose: 'into room' | 'for a taker'): void {
    const putters = this.#putters;
    for (let putter = putters.head; putter !== undefined; putter = putters.head) {
      const hasTaker = purpose === 'for a taker' && this.#contents.occupied === 0;
      if (!hasTaker && !this.#contents.hasRoomFor(putter.request.info)) return;
      if (!putter.cancelIfAborted()) this.#admit(putter);
    }
  }

  #admit(putter: Putter<T>): void {
    const put = putter.request;
    putter.commit();
    try {
      this.#contents.accept(put);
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
    putter.fail(() => this.#lifecycle.refusal(action, value));
  }

  #refuseAsFull(putter: Putter<T>): void {
    const { action, value } = putter.request;
    putter.fail(() => queueIsFull(action, value, this.#contents.capacity));
  }

  #end(): void {
    const { error } = this.#lifecycle;
    this.#lifecycle.signalWatch?.stop();
    this.#takers.settleAll((taker) => (error === undefined ? taker.request.end(taker) : taker.reject(error)));
  }

  #addPutter(putter: Putter<T>): void {
    if (this.#putters === NO_PUTTERS)
      this.#putters = new Line(WAITING_FOR_ROOM, this.#putCancelled.bind(this));
    this.#putters.push(putter);
  }

  /** A lighter put may fit now, or the queue may have reached an observed state. */
  #putCancelled(): void {
    const mayHaveDrained = this.#observers !== undefined && this.#putters.size === 0;
    if (this.#contents.weighs || mayHaveDrained) this.#owner.serveLater();
  }
}

function whatTakersWaitFor(first: { readonly request: unknown } | undefined): string {
  const take = first?.request as Take<unknown, unknown> | undefined; // The line has only takers.
  return take?.linger?.hasValue ? WAITING_FOR_LINGER : WAITING_FOR_VALUE;
}
