import { PERSISTENT_WRITE, WRITE, type Access } from '../lock/access.js';
import type { ErrorFactory } from '../wait/raise.js';
import { Waiter } from '../wait/waiter.js';
import type { Returned, Settling, SupplierHost, Supplier, JobTest } from '../work/supplier.js';
import type { Dispatcher } from './dispatcher.js';
import { DRAINED, ENDED, type QueueState } from './hand-off.js';
import { MemoryLease, nextAttempt } from './memory-lease.js';
import type { Take, Taker } from './take-requests.js';

/** What a supplier's taker is resolved with. */
type Answer<T> = MemoryLease<T> | 'ended' | 'withdrawn';

/**
 * The leases of an in-memory queue, for one consumer. While the consumer has a free worker, the supplier stands in the
 * queue's line of takers. It is handed one lease at a time, and then goes to the back of that line.
 */
export class MemorySupplier<T> implements Supplier<MemoryLease<T>> {
  readonly #dispatcher: Dispatcher<T>;
  readonly #host: SupplierHost<MemoryLease<T>>;
  readonly #request: Take<T, Answer<T>>;
  readonly #stopWatching: () => void;
  #taker: Taker<T, Answer<T>> | undefined;
  /** Watches the queue while the supplier is not in line. */
  #observer: Waiter<void, QueueState> | undefined;
  /**
   * Only the first wait for the lock is bounded by `lockTimeout`. A later `withLock` must not end a running consumer.
   */
  #access: Access = WRITE;

  constructor(dispatcher: Dispatcher<T>, host: SupplierHost<MemoryLease<T>>) {
    this.#dispatcher = dispatcher;
    this.#host = host;
    this.#stopWatching = dispatcher.onClose(() =>
      dispatcher.status.aborted ? host.abort(dispatcher.status.error) : host.wake(),
    );
    this.#request = {
      take: (values) => new MemoryLease(dispatcher, values),
      end: (taker) => taker.resolve('ended'),
      // The supplier stays in line while the rate holds its consumer back, so that an idle consumer needs no timer.
      declines: (taker, info) => {
        if (host.accepts(nextAttempt(info), info.weight)) return false;
        taker.resolve('withdrawn');
        host.wake();
        return true;
      },
    };
  }

  get size(): number {
    return this.#dispatcher.counts.size;
  }

  get isClosed(): boolean {
    return this.#dispatcher.status.closed;
  }

  refresh(): Settling {
    return this.#dispatcher.afterWaitingCalls();
  }

  take(): MemoryLease<T> | undefined {
    if (!this.#dispatcher.canTakeAtOnce()) return undefined;
    return this.#dispatcher.takeAtOnce(this.#request) as MemoryLease<T>; // As the request's `take` returns.
  }

  takeWhile(fits: JobTest, receive: (lease: MemoryLease<T>) => void): void {
    const dispatcher = this.#dispatcher;
    const nextFits = (): boolean => {
      const info = dispatcher.waiting.nextInfo;
      return info !== undefined && fits(nextAttempt(info), info.weight);
    };
    if (!nextFits() || !dispatcher.canTakeAtOnce()) return;
    dispatcher.takeAtOnce({
      take(values, queue) {
        do receive(new MemoryLease(dispatcher, values));
        while (nextFits() && queue.hasNext());
      },
    });
  }

  listen(): boolean {
    const dispatcher = this.#dispatcher;
    const host = this.#host;
    // Even if the queue has ended, since a running `withLock` callback may add values.
    if (this.#taker === undefined && this.#wantsToTake)
      dispatcher.submitTaker(this.#newTaker(), 'consume', undefined, this.#nextAccess());
    const isHeldBack = this.#taker === undefined && host.hasFreeWorker();
    if (isHeldBack || (host.watchesSize() && dispatcher.waiting.hasBacklog)) this.#observe(DRAINED);
    else this.#observe(this.#taker === undefined && host.isIdle() ? ENDED : undefined);
    return isHeldBack;
  }

  withdraw(): void {
    this.#taker?.withdraw('withdrawn');
  }

  giveBack(leases: readonly Returned<MemoryLease<T>>[], delay: number | undefined): Settling {
    const settling = this.#dispatcher.giveBack(leases, delay);
    if (settling !== undefined && this.#taker !== undefined) {
      // A put that waits for the lock too must not reach the consumer first. The next taker queues behind the return.
      this.withdraw();
      this.#host.wake();
    }
    return settling;
  }

  close(): undefined {
    this.#observe(undefined);
    this.#stopWatching();
  }

  get #wantsToTake(): boolean {
    return this.#host.demand() > 0 || (this.#host.hasFreeWorker() && !this.#dispatcher.waiting.hasBacklog);
  }

  #newTaker(): Taker<T, Answer<T>> {
    this.#taker = Waiter.internal(this.#answered, this.#failed, this.#request);
    return this.#taker;
  }

  readonly #answered = (answer: Answer<T>): void => {
    this.#taker = undefined;
    if (answer === 'ended') this.#host.end();
    if (typeof answer === 'string') return;
    this.#host.receive(answer);
    // At once, so that a burst of puts finds a taker for each free worker.
    if (this.#host.demand() > 0) this.#dispatcher.rejoin(this.#newTaker());
  };

  readonly #failed = (makeError: ErrorFactory): void => this.#host.fail(makeError);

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
      if (!dispatcher.status.ended) this.#host.wake();
      else if (dispatcher.status.error === undefined) this.#host.end();
      else this.#host.fail(() => dispatcher.status.error);
    };
    const observer = Waiter.internal<void, QueueState>(reached, this.#failed, state);
    this.#observer = observer;
    dispatcher.observe(observer, 'consume', undefined, this.#nextAccess());
  }

  #nextAccess(): Access {
    const access = this.#access;
    this.#access = PERSISTENT_WRITE;
    return access;
  }
}
