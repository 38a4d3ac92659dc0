// The one entrance to the state of an in-memory queue. Its three parts are private to it:
//
//   contents.ts    What the queue contains, and how much room is left.
//   lifecycle.ts   Whether it is open, closed or ended.
//   hand-off.ts    The puts and takes that wait, and who is served next.
//
// Every change ends in the same way. `HandOff.serve` runs while the change still has the lock, and then, with the lock
// free, the user's callbacks that the change has deferred: `onDrop` and the listeners of `closedSignal`. The methods
// under "The ways in" see to that, and every operation goes through one of them. The only exceptions are the two
// shortcuts, which are marked, and each says why it does the same as the long way.
//
// An operation that is called from inside a change must not serve, or n waiters would nest n calls deep.

import { checkCallback, checkChoice, checkLimit, checkOptions, checkSignal, outOfRange } from '../checks.js';
import type { Predicate } from '../collections/base/callbacks.js';
import { views } from '../collections/base/view.js';
import type { ClosableAsyncIterator } from '../interop.js';
import { PERSISTENT_WRITE, PLAIN_WRITE, WRITE, type Access } from '../lock/access.js';
import { exclusively, type Gate } from '../lock/gate.js';
import { Guard, type Transaction, type Views } from '../lock/guard.js';
import { checkEntry } from '../lock/reentry.js';
import { AbortWatch, watchSignal } from '../wait/abort-watch.js';
import type { CallLimits } from '../wait/limits.js';
import { Pacer } from '../wait/pacer.js';
import type { ErrorFactory } from '../wait/raise.js';
import { checkDelay, checkDuration, now } from '../wait/timer.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { ignore, Waiter } from '../wait/waiter.js';
import { WaitingIterator } from '../wait/waiting-iterator.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { Feed } from '../work/feed.js';
import { Linger } from '../work/linger.js';
import { notify } from '../work/notify.js';
import type { PutTarget } from '../work/put-all.js';
import { fellBehind } from '../work/queue-errors.js';
import type { Returned, Settling } from '../work/supplier.js';
import type { OverflowPolicy, PutOptions, TakeManyOptions, TakeResult } from '../work/work-queue.js';
import { Contents, type Leased, type Put } from './contents.js';
import { HandOff, type HandOffOwner, type Putter, type QueueState } from './hand-off.js';
import { Lifecycle } from './lifecycle.js';
import { checkCapacity, type QueueOptions } from './options.js';
import type { Entry, QueueBuffer, ValueInfo } from './queue-buffer.js';
import { takeNext, takeUpTo, type Take, type Taker } from './take-requests.js';

const DONE = Promise.resolve();

/** Deferred callbacks, which the caller must run. */
export type Callbacks = readonly (() => void)[];

export class Dispatcher<T, V extends object = object> implements HandOffOwner<T>, PutTarget<T>, Views<V> {
  /** For `withLock`, whose views come from this class, and for calls that only read the buffer. */
  readonly guard: Guard<V>;
  readonly pacer: Pacer | undefined;
  readonly #contents: Contents<T>;
  readonly #lifecycle: Lifecycle;
  readonly #handOff: HandOff<T>;
  readonly #onDrop: ((value: T) => void) | undefined;
  /** What a put or a take wants of the lock. */
  readonly #access: Access;
  // The steps of waiting calls are made on first use, and then shared.
  #takeStep: ((taker: Taker<T, unknown>) => void) | undefined;
  #putStep: ((putter: Putter<T>) => void) | undefined;
  /** While `abort` runs: the values that consumers had been handed and had not started. */
  #reclaimed: T[] | undefined;

  constructor(
    list: V,
    makeBuffer: (gate: Gate) => QueueBuffer<T>,
    options: QueueOptions<T> | undefined,
    policies: readonly OverflowPolicy[] = ['wait', 'reject', 'drop-oldest', 'drop-newest'],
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
    this.#onDrop = checkCallback('onDrop', onDrop);
    this.pacer = checkDuration('timeSlice', timeSlice) === Infinity ? undefined : new Pacer(timeSlice);
    this.guard = new Guard(list, options, this);
    const buffer = makeBuffer(this.guard.gate);
    this.#contents = new Contents(buffer, capacity, weigh, this);
    this.#lifecycle = new Lifecycle(this.#contents);
    this.#handOff = new HandOff(this.#contents, this.#lifecycle, overflow, this);
    this.#access = buffer.takesAnyValue && onDrop === undefined ? PLAIN_WRITE : WRITE;
    const signal = checkSignal(options);
    if (signal !== undefined) this.#lifecycle.signalWatch = watchSignal(signal, this.abortAndDrop.bind(this));
  }

  // Reading, which needs no lock

  /** The counts of the values, and the capacity. */
  get counts(): Readonly<
    Pick<Contents<T>, 'size' | 'leased' | 'delayed' | 'weight' | 'weighs' | 'capacity'>
  > {
    return this.#contents;
  }

  get status(): Readonly<Pick<Lifecycle, 'closed' | 'aborted' | 'ended' | 'error'>> {
    return this.#lifecycle;
  }

  get waiting(): Readonly<
    Pick<HandOff<T>, 'producers' | 'consumers' | 'waitingFor' | 'hasBacklog' | 'nextInfo'>
  > {
    return this.#handOff;
  }

  get closedSignal(): AbortSignal {
    return this.#lifecycle.closedSignal(this.guard.gate);
  }

  /** Has `listener` run, inside the change, at a later `close` or `abort`. Returns the function that cancels this. */
  onClose(listener: () => void): () => void {
    return this.#lifecycle.addListener(listener);
  }

  /** Returns the info of a new value. It may run `weigh`, so call it outside the lock where possible. */
  infoFor(value: T): ValueInfo {
    return this.#contents.infoFor(value);
  }

  /** Throws if the calling code holds the queue's lock. */
  checkEntry(action: string): void {
    checkEntry(action, this.guard.gate.alone);
  }

  paced<R>(outcome: Promise<R>): Promise<R> {
    return this.pacer === undefined ? outcome : this.pacer.pace(outcome);
  }

  // Putting

  put(action: string, value: T, atFront: boolean, options: PutOptions | undefined): Promise<void> {
    let delay = 0;
    let info: ValueInfo;
    try {
      if (options !== undefined) delay = this.#checkPut(options);
      info = this.#contents.infoFor(value);
      if (delay === 0 && this.#tryPutAtOnce(value, atFront, info)) return this.paced(DONE);
    } catch (error) {
      return Promise.reject(error);
    }
    return this.paced(this.#waitToPut({ action, value, info, atFront, delay }, options, this.#access));
  }

  tryPut(value: T): Promise<boolean> {
    try {
      const info = this.#contents.infoFor(value);
      const change = (): boolean => {
        if (this.#lifecycle.closed) throw this.#lifecycle.refusal('tryPut', value);
        return !this.#handOff.isRoomKept && this.#handOff.tryAdd(value, false, info);
      };
      return this.paced(this.#run('tryPut', change));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  offer(value: T): boolean {
    const info = this.#contents.infoFor(value);
    if (this.#handOff.isRoomKept) return false;
    return (
      this.#tryPutAtOnce(value, false, info) ||
      this.#placePastTests({ action: 'offer', value, info, atFront: false, delay: 0 })
    );
  }

  #checkPut(options: PutOptions): number {
    checkWait(options);
    const { delay = 0 } = options;
    if (checkDelay('delay', delay) > 0 && this.#contents.capacity === 0)
      throw outOfRange('delay', '0 at capacity 0, where no value can wait in the queue', delay);
    return delay;
  }

  #tryPutAtOnce(value: T, atFront: boolean, info: ValueInfo): boolean {
    if (!this.guard.gate.isQuiet) return false;
    // Shortcut, for the common case under load. The long way would add the value to an empty buffer and hand it to the
    // same taker. That leaves the queue as it was, so there is nobody else to serve, and nothing is deferred.
    if (this.#handOff.tryHandOver(value)) return true;
    const isAdded = this.#handOff.tryAdd(value, atFront, info);
    if (isAdded) this.#endQuietChange();
    return isAdded;
  }

  /** Separate from `offer`, which would otherwise allocate this closure at every call. */
  #placePastTests(put: Put<T>): boolean {
    const { gate } = this.guard;
    const change = (): boolean => this.#handOff.place(put);
    return gate.admitsPastTests(WRITE) && gate.runNow(WRITE, this.#served(change), undefined);
  }

  #waitToPut(put: Put<T>, limits: CallLimits | undefined, access: Access): Promise<void> {
    this.#putStep ??= this.#served(this.#handOff.submitPut.bind(this.#handOff));
    return this.guard.wait(put.action, limits, put, this.#putStep, access);
  }

  // For `putAll`

  putOne(value: T, limits: CallLimits): Promise<void> {
    return this.put('putAll', value, false, limits);
  }

  putFrom(feed: Feed<T>, limits: CallLimits): Promise<void> | undefined {
    const { value } = feed;
    const info = this.#contents.infoFor(value);
    const put = { action: 'putAll', value, info, atFront: false, delay: 0, feed, signal: limits.signal };
    if (this.guard.gate.isQuiet) {
      // The lock stays free meanwhile, so the source may call the queue.
      try {
        if (this.#handOff.placeAll(put, feed)) return undefined;
      } finally {
        this.#endQuietChange();
      }
    }
    return this.#waitToPut(put, limits, WRITE);
  }

  countFeed(change: 1 | -1): void {
    this.#handOff.countFeed(change);
  }

  onRefusal(listener: (refusal: ErrorFactory) => void): () => void {
    const refuse = (): void => listener(() => this.#lifecycle.refusal('putAll', undefined));
    if (this.#lifecycle.closed) refuse();
    return this.onClose(refuse);
  }

  dropLater(value: T): void {
    void this.#schedule(() => this.drop(value));
  }

  // Taking

  take<R>(action: string, take: Take<T, R>, options: WaitOptions | undefined): Promise<Awaited<R>> {
    try {
      checkWait(options);
      if (this.canTakeAtOnce()) return this.paced(Promise.resolve(this.takeAtOnce(take)));
    } catch (error) {
      return Promise.reject(error);
    }
    const outcome = this.guard.wait<R, Take<T, R>>(action, options, take, this.#addTaker, this.#access);
    // A promise that is resolved with a promise follows it, which is what `Awaited` says.
    return this.paced(outcome as Promise<Awaited<R>>);
  }

  /** If this returns `true`, `takeAtOnce` must follow: the value may have come from a waiting put. */
  canTakeAtOnce(): boolean {
    if (!this.guard.gate.isQuiet) return false;
    if (this.#handOff.canTake()) return true;
    // Looking for a value can be a change too, as when a waiting put is refused by the comparator.
    this.#endQuietChange();
    return false;
  }

  takeAtOnce<R>(take: Pick<Take<T, R>, 'take'>): R {
    const result = take.take(this.#contents, this.#handOff);
    this.#endQuietChange();
    return result;
  }

  tryTake(): Promise<TakeResult<T>> {
    const change = (): TakeResult<T> =>
      this.#handOff.canTake()
        ? { ok: true, value: this.#contents.shift() }
        : { ok: false, reason: this.#lifecycle.ended ? 'closed' : 'empty' };
    return this.paced(this.#run('tryTake', change));
  }

  async takeMany(max: number, options: TakeManyOptions | undefined): Promise<T[]> {
    const take = takeUpTo<T>(checkLimit('max', max, 1), Linger.of(options));
    const { linger } = take;
    if (linger === undefined) return await this.take('takeMany', take, options);

    // The values stay in the buffer meanwhile, so a cancelled call has removed nothing.
    const lastChance = (): boolean => {
      if (!linger.hasValue || !this.guard.gate.admits(WRITE)) return false;
      linger.expired = true;
      this.serveLater();
      return true;
    };
    const { promise, resolve, reject } = withResolvers<T[]>();
    const taker = new Waiter(resolve, reject, take, (_, batch) => {
      const heldOthersUp = batch === undefined && linger.hasValue;
      linger.reset();
      if (heldOthersUp) this.serveLater();
    });
    this.submitTaker(taker, 'takeMany', { ...options, lastChance }, WRITE);
    return await this.paced(promise);
  }

  /** Has a taker served, or wait in line. */
  submitTaker<R>(taker: Taker<T, R>, action: string, limits: CallLimits | undefined, access: Access): void {
    this.guard.submit(taker, action, limits, this.#addTaker, access);
  }

  /** Returns the iterator of a `for await`. */
  values(signal: AbortSignal | undefined, onClose: () => void): ClosableAsyncIterator<T> {
    const [request, limits, watch] = [takeNext<T>(), signal && { signal }, signal && AbortWatch.of(signal)];
    return new WaitingIterator({
      request,
      pacer: this.pacer,
      // Reading the signal is slow, and so is skipped if there can be no value.
      now: () =>
        this.#handOff.hasBacklog && !signal?.aborted && this.canTakeAtOnce()
          ? this.takeAtOnce(request)
          : undefined,
      wait: (taker) => {
        if (!this.guard.gate.isQuiet || this.#lifecycle.closed)
          return this.submitTaker(taker, 'next', limits, this.#access);
        // Shortcut, since under load most steps wait. The queue is open and `now` has found no value, so there is nobody
        // to serve. If instead the signal has aborted, `limit` removes the taker again.
        this.#handOff.addTaker(taker);
        watch?.keepBriefly();
        taker.limit('next', limits);
      },
      close: () => {
        watch?.letGo();
        onClose();
      },
    });
  }

  /** As `submitTaker`, for `select`, to which a locked queue is merely not ready. So `lockTimeout` does not apply. */
  submitBranch<R>(taker: Taker<T, R>): void {
    const { gate } = this.guard;
    if (gate.admits(WRITE)) gate.runNow(WRITE, this.#addTaker, taker);
    else gate.enqueue(taker, WRITE, this.#addTaker);
  }

  /** Puts a consumer back in line, from inside the change that has just served it. That change goes on to serve it. */
  rejoin<R>(taker: Taker<T, R>): void {
    this.#handOff.addTaker(taker);
  }

  get #addTaker(): <R>(taker: Taker<T, R>) => void {
    this.#takeStep ??= this.#served((taker) => this.#handOff.addTaker(taker));
    return this.#takeStep as <R>(taker: Taker<T, R>) => void; // `addTaker` takes a taker of any result.
  }

  removeWhere(action: string, predicate: Predicate<T>): Promise<T[]> {
    return this.#run(action, () => this.#contents.removeWhere(predicate));
  }

  // Leases. Their steps ignore `lockTimeout` and a refusal by the mutex, which would strand a value.

  ack(leased: Leased<T>): Settling {
    if (!leased.isOpen) return undefined;
    if (!this.guard.gate.isQuiet)
      return this.#run('ack', this.#contents.endLease.bind(this.#contents, leased), PERSISTENT_WRITE);
    this.#contents.endLease(leased);
    this.#endQuietChange();
    return undefined;
  }

  nack(returned: Returned<Leased<T>>, delay: number | undefined): Settling {
    if (!returned.job.isOpen) return undefined;
    return this.#run('nack', () => this.#restore(returned, delay, now(), 'check'), PERSISTENT_WRITE);
  }

  /** Returns the leases of a consumer, in their order. This succeeds even if a comparator throws: nobody could try again. */
  giveBack(leases: readonly Returned<Leased<T>>[], delay: number | undefined): Settling {
    const change = (): void => {
      const time = now();
      // Each value goes to the very front, so the last goes first.
      const toFront = delay === undefined && !this.#lifecycle.aborted;
      for (const returned of toFront ? [...leases].reverse() : leases)
        this.#restore(returned, delay, time, 'force');
    };
    if (this.#reclaimed === undefined) return this.#schedule(change);
    // The consumer has been called from inside `abort`, which collects these values.
    change();
    return undefined;
  }

  #restore(
    returned: Returned<Leased<T>>,
    delay: number | undefined,
    time: number,
    mode: 'check' | 'force',
  ): void {
    const { job: leased, attempts = leased.info.attempts } = returned;
    if (!leased.isOpen) return;
    const { value, info, id } = leased;
    if (this.#lifecycle.aborted) this.drop(value);
    else this.#contents.restore({ value, info: { ...info, attempts, id } }, delay, time, mode);
    this.#contents.endLease(leased);
  }

  // Waiting for a state

  /** Has `observer` resolved once the queue is in the state that is its request. */
  observe(
    observer: Waiter<void, QueueState>,
    action: string,
    limits: CallLimits | undefined,
    access: Access,
  ): void {
    this.guard.submit(
      observer,
      action,
      limits,
      this.#served(this.#handOff.observe.bind(this.#handOff)),
      access,
    );
  }

  /** Returns a promise if calls wait for the lock. It resolves when they have run. */
  afterWaitingCalls(): Settling {
    return this.guard.gate.hasWaiters ? this.#schedule(ignore) : undefined;
  }

  // Ending

  close(error: unknown): Promise<void> {
    return this.#run('close', () => this.#close(error), PERSISTENT_WRITE);
  }

  abort(reason: unknown): Promise<T[]> {
    return this.#run('abort', () => this.#abort(reason), PERSISTENT_WRITE);
  }

  /** Aborts the queue for a caller that cannot take its values, which therefore go to `onDrop`. */
  abortAndDrop(reason: unknown): void {
    void this.#schedule(() => this.#abort(reason).forEach((value) => this.drop(value)));
  }

  #close(error: unknown): void {
    if (this.#lifecycle.closed) return;
    this.#lifecycle.close(error);
    this.#handOff.refuseWaitingPuts();
  }

  /** Ends the queue now, and returns the values that no handler or caller has. */
  #abort(reason: unknown): T[] {
    const reclaimed: T[] = [];
    this.#reclaimed = reclaimed;
    this.#lifecycle.abort(reason);
    this.#reclaimed = undefined;
    this.#handOff.refuseWaitingPuts();
    return reclaimed.concat(this.#contents.removeWhere(() => true));
  }

  // For the hub, whose subscribers these queues are. Nobody can hold their locks, so each change happens at once.

  /** Adds the values that are replayed to a new subscriber. They fit, and nobody waits yet. */
  replay(entries: readonly Entry<T>[]): void {
    for (const { value, info } of entries) this.#contents.add(value, false, info);
    this.#endQuietChange();
  }

  /** Returns whether a publish has to wait for this subscriber. */
  blocks(info: ValueInfo): boolean {
    return this.#handOff.overflow === 'wait' && !this.#lifecycle.closed && !this.#handOff.canPut(info);
  }

  /** As `observe`. It may be called from inside a change of this queue. */
  observeAtOnce(observer: Waiter<void, QueueState>): void {
    this.#handOff.observe(observer);
    this.#endQuietChange();
  }

  /** The subscriber must not block it. */
  publish(value: T, info: ValueInfo): Callbacks {
    if (!this.#handOff.place({ action: 'publish', value, info, atFront: false, delay: 0 }))
      this.#close(fellBehind(value, this.#contents.capacity));
    return this.#endHubChange();
  }

  unsubscribe(error: unknown): Callbacks {
    // A loop that reaches the end unsubscribes from inside the change that serves it.
    if (this.#lifecycle.closed) return [];
    this.#close(error);
    return this.#endHubChange();
  }

  // For the parts

  /** Has `onDrop` called with a value once the lock is free. It must be called from inside a change. */
  drop(value: T): void {
    const onDrop = this.#onDrop;
    if (this.#reclaimed !== undefined) this.#reclaimed.push(value);
    else if (onDrop !== undefined) this.guard.gate.defer(() => notify(onDrop, value));
  }

  serveLater(): void {
    void this.#schedule(ignore);
  }

  delayExpired(): void {
    void this.#schedule(() => this.#contents.releaseDue());
  }

  // For `withLock`. The change ends when the view does.

  openView(list: V, readOnly: boolean): V {
    return views.openView(list, readOnly);
  }

  closeView(view: V, readOnly: boolean): void {
    views.closeView(view, readOnly);
    if (readOnly) return;
    const change = (): void => this.#contents.reweigh();
    exclusively(this.guard.gate.alone, this.#served(change), undefined);
  }

  join(transaction: Transaction | undefined): Transaction {
    return views.join(transaction);
  }

  // The ways in

  /** Makes a step of a change, for the guard to run under the lock. The gate then runs the deferred callbacks. */
  #served<A, R>(change: (argument: A) => R): (argument: A) => R {
    return (argument) => {
      try {
        return change(argument);
      } finally {
        this.#handOff.serve();
      }
    };
  }

  /** Runs the change of a user's call. */
  #run<R>(action: string, change: () => R, access = WRITE): Promise<Awaited<R>> {
    return this.guard.run(action, this.#served(change), access);
  }

  /** Runs a change that must not throw. It may be called from anywhere, and from inside a change it runs afterwards. */
  #schedule(change: () => void): Settling {
    return this.guard.schedule(this.#served<void, void>(change));
  }

  /** Ends a change that was made at once, on a quiet gate. Nothing can interleave with it, so it needs no lock. */
  #endQuietChange(): void {
    this.#handOff.serve();
    this.guard.gate.flush();
  }

  /** Ends a change of the hub. The callbacks wait until it has reached every subscriber, since one of them may publish. */
  #endHubChange(): Callbacks {
    this.#handOff.serve();
    return this.guard.gate.takeDeferred();
  }
}
