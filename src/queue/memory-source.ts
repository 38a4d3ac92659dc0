import { PERSISTENT_WRITE, WRITE, type Access } from '../lock/access.js';
import type { Pacer } from '../wait/pacer.js';
import type { Fault } from '../wait/raise.js';
import { Waiter } from '../wait/waiter.js';
import { Fifo } from '../work/fifo.js';
import { WAITING_FOR_VALUE } from '../work/queue-errors.js';
import type { GiveBackOptions, Settling, SourceHost, WorkSource } from '../work/work-source.js';
import type { Dispatcher, QueueState, Take, Taker } from './dispatcher.js';
import { MemoryLease } from './memory-lease.js';

const ENDED: QueueState = { waitingFor: WAITING_FOR_VALUE, holds: (dispatcher) => dispatcher.ended };
const DRAINED: QueueState = { waitingFor: WAITING_FOR_VALUE, holds: (dispatcher) => !dispatcher.hasBacklog };

/** What a source's taker is resolved with. */
type Answer<T> = MemoryLease<T> | 'ended' | 'withdrawn';

/**
 * The leases of an in-memory queue, for one consumer. While the consumer has a free worker, the source stands in the
 * queue's line of takers. It is handed one lease at a time, and then goes to the back of that line.
 */
export class MemorySource<T> implements WorkSource<T, MemoryLease<T>> {
  readonly pacer: Pacer | undefined;
  readonly #dispatcher: Dispatcher<T>;
  readonly #host: SourceHost;
  /** The leases that were handed over and have not started. */
  readonly #held = new Fifo<MemoryLease<T>>();
  #heldWeight = 0;
  readonly #request: Take<T, Answer<T>>;
  readonly #stopWatching: () => void;
  #taker: Taker<T, Answer<T>> | undefined;
  /** Watches the queue while the source is not in line. */
  #observer: Waiter<void, QueueState> | undefined;
  /**
   * Only the first wait for the lock is bounded by `lockTimeout`. A later `withLock` must not end a running consumer.
   */
  #access: Access = WRITE;

  constructor(dispatcher: Dispatcher<T>, host: SourceHost) {
    this.pacer = dispatcher.pacer;
    this.#dispatcher = dispatcher;
    this.#host = host;
    this.#stopWatching = dispatcher.watchClosing(() =>
      dispatcher.aborted ? host.abort(dispatcher.error) : host.wake(),
    );
    this.#request = {
      take: () => new MemoryLease(dispatcher),
      end: (taker) => taker.resolve('ended'),
      // The source stays in line while the rate holds its consumer back, so that an idle consumer needs no timer.
      declines: (taker) => {
        if (this.#hasRoom) return false;
        taker.resolve('withdrawn');
        host.wake();
        return true;
      },
    };
  }

  get size(): number {
    return this.#held.size + this.#dispatcher.buffer.size;
  }

  get isClosed(): boolean {
    return this.#dispatcher.closed;
  }

  next(): MemoryLease<T> | undefined {
    const dispatcher = this.#dispatcher;
    const held = this.#held.shift();
    if (held !== undefined) return this.#release(held);
    if (!dispatcher.guard.gate.isQuiet || !dispatcher.stock()) return undefined;
    return dispatcher.takeNow(this.#request) as MemoryLease<T>; // As `take` above returns.
  }

  wait(): boolean {
    const dispatcher = this.#dispatcher;
    // Even if the queue has ended, since a running `withLock` callback may add values.
    if (this.#taker === undefined && this.#wantsToTake) this.#submit(this.#newTaker(), dispatcher.takeStep);
    const isHeldBack = this.#taker === undefined && this.#host.freeWorkers() > this.#held.size;
    if (isHeldBack || (this.#host.isFlushing() && dispatcher.hasBacklog)) this.#observe(DRAINED);
    else this.#observe(this.#taker === undefined && this.#host.isIdle() ? ENDED : undefined);
    return isHeldBack;
  }

  trim(count: number, unstarted: readonly MemoryLease<T>[] = []): Settling {
    if (count <= this.#held.size) this.#taker?.withdraw('withdrawn');
    return this.#restore(
      [...unstarted, ...this.#held.cutAfter(count).map((lease) => this.#release(lease))],
      undefined,
    );
  }

  giveBack(leases: readonly MemoryLease<T>[], options: GiveBackOptions): Settling {
    return this.#restore(leases, options);
  }

  close(): undefined {
    this.#observe(undefined);
    this.#stopWatching();
  }

  get #hasRoom(): boolean {
    return this.#host.room() > this.#held.size && (this.#host.weightRoom?.() ?? Infinity) > this.#heldWeight;
  }

  get #wantsToTake(): boolean {
    return this.#hasRoom || (this.#host.freeWorkers() > this.#held.size && !this.#dispatcher.hasBacklog);
  }

  /** Must be called for each lease that has left `#held`. */
  #release(lease: MemoryLease<T>): MemoryLease<T> {
    this.#heldWeight = this.#held.size === 0 ? 0 : this.#heldWeight - lease.weight;
    return lease;
  }

  #newTaker(): Taker<T, Answer<T>> {
    return (this.#taker = Waiter.internal(this.#answered, this.#failed, this.#request));
  }

  readonly #answered = (answer: Answer<T>): void => {
    this.#taker = undefined;
    if (answer === 'ended') this.#host.end();
    if (typeof answer === 'string') return;
    this.#held.push(answer);
    this.#heldWeight += answer.weight;
    this.#host.wake();
    // At once, so that a burst of puts finds a taker for each free worker. `serve` is running, and goes on with it.
    if (this.#hasRoom) this.#dispatcher.park(this.#newTaker());
  };

  readonly #failed = (fault: Fault): void => this.#host.fail(fault);

  #observe(state: QueueState | undefined): void {
    const dispatcher = this.#dispatcher;
    if (this.#observer?.request === state) return;
    const before = this.#observer;
    this.#observer = undefined;
    before?.withdraw();
    if (state === undefined) return;
    const reached = (): void => {
      if (this.#observer !== observer) return;
      this.#observer = undefined;
      if (!dispatcher.ended) this.#host.wake();
      else if (dispatcher.error === undefined) this.#host.end();
      else this.#host.fail(() => dispatcher.error);
    };
    const observer = (this.#observer = Waiter.internal<void, QueueState>(reached, this.#failed, state));
    this.#submit(observer, () => dispatcher.observe(state, observer));
  }

  #submit<W extends Waiter<never>>(waiter: W, step: (waiter: W) => void): void {
    const access = this.#access;
    this.#access = PERSISTENT_WRITE;
    this.#dispatcher.guard.submit(waiter, 'consume', undefined, step, access);
  }

  /** Without `options`, the leases go back as if they had never been made. */
  #restore(leases: readonly MemoryLease<T>[], options: GiveBackOptions | undefined): Settling {
    if (leases.length === 0) return undefined;
    const restore = (): void => MemoryLease.restoreAll(leases, options);
    return this.#dispatcher.isAborting ? void restore() : this.#dispatcher.guard.schedule(restore);
  }
}
