import { PERSISTENT_WRITE, WRITE, type Access } from '../lock/access.js';
import type { ErrorFactory } from '../wait/raise.js';
import { ignore, Waiter } from '../wait/waiter.js';
import { WAITING_FOR_VALUE } from '../work/queue-errors.js';
import type { Consumable, Returned, Settling, SupplierHost, Supplier } from '../work/supplier.js';
import type { Dispatcher } from './dispatcher.js';
import type { QueueState, Take, Taker } from './hand-off.js';
import { MemoryLease } from './memory-lease.js';
import { weightOf } from './weighed-buffer.js';

const ENDED: QueueState = { waitingFor: WAITING_FOR_VALUE, holds: ({ lifecycle }) => lifecycle.ended };
const DRAINED: QueueState = { waitingFor: WAITING_FOR_VALUE, holds: ({ hasBacklog }) => !hasBacklog };

/** What a supplier's taker is resolved with. */
type Answer<T> = MemoryLease<T> | 'ended' | 'withdrawn';

export function consumableOf<T>(dispatcher: Dispatcher<T>): Consumable<T> {
  const { pacer, contents } = dispatcher;
  return { pacer, weighs: contents.weighs, openSupplier: (host) => new MemorySupplier(dispatcher, host) };
}

/**
 * The leases of an in-memory queue, for one consumer. While the consumer has a free worker, the supplier stands in the
 * queue's line of takers. It is handed one lease at a time, and then goes to the back of that line.
 */
class MemorySupplier<T> implements Supplier<MemoryLease<T>> {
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
    this.#stopWatching = dispatcher.lifecycle.addListener(() =>
      dispatcher.lifecycle.aborted ? host.abort(dispatcher.lifecycle.error) : host.wake(),
    );
    this.#request = {
      take: () => new MemoryLease(dispatcher),
      end: (taker) => taker.resolve('ended'),
      // The supplier stays in line while the rate holds its consumer back, so that an idle consumer needs no timer.
      declines: (taker) => {
        if (host.demand() > 0) return false;
        taker.resolve('withdrawn');
        host.wake();
        return true;
      },
    };
  }

  get size(): number {
    return this.#dispatcher.contents.buffer.size;
  }

  get isClosed(): boolean {
    return this.#dispatcher.lifecycle.closed;
  }

  /** Puts that wait for the lock come before a step that is scheduled now. */
  refresh(): Settling {
    const { guard } = this.#dispatcher;
    return guard.gate.hasWaiters ? guard.schedule(ignore) : undefined;
  }

  take(): MemoryLease<T> | undefined {
    const dispatcher = this.#dispatcher;
    if (!dispatcher.guard.gate.isQuiet || !dispatcher.handOff.canTake()) return undefined;
    return dispatcher.handOff.takeNow(this.#request) as MemoryLease<T>; // As the request's `take` returns.
  }

  nextWeight(): number | undefined {
    const { guard } = this.#dispatcher;
    const { buffer } = this.#dispatcher.contents;
    return guard.gate.isQuiet && buffer.size > 0 ? weightOf(buffer.infoOfNext()) : undefined;
  }

  listen(): boolean {
    const dispatcher = this.#dispatcher;
    const host = this.#host;
    // Even if the queue has ended, since a running `withLock` callback may add values.
    if (this.#taker === undefined && this.#wantsToTake) this.#submit(this.#newTaker(), dispatcher.takeStep);
    const isHeldBack = this.#taker === undefined && host.hasFreeWorker();
    if (isHeldBack || (host.watchesSize() && dispatcher.handOff.hasBacklog)) this.#observe(DRAINED);
    else this.#observe(this.#taker === undefined && host.isIdle() ? ENDED : undefined);
    return isHeldBack;
  }

  withdraw(): void {
    this.#taker?.withdraw('withdrawn');
  }

  giveBack(leases: readonly Returned<MemoryLease<T>>[], delay: number | undefined): Settling {
    const restore = (): void => MemoryLease.restoreAll(leases, delay);
    if (!this.#dispatcher.isAborting) return this.#dispatcher.guard.schedule(restore);
    restore();
    return undefined;
  }

  close(): undefined {
    this.#observe(undefined);
    this.#stopWatching();
  }

  get #wantsToTake(): boolean {
    return this.#host.demand() > 0 || (this.#host.hasFreeWorker() && !this.#dispatcher.handOff.hasBacklog);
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
    // At once, so that a burst of puts finds a taker for each free worker. `serve` is running, and goes on with it.
    if (this.#host.demand() > 0) this.#dispatcher.handOff.addTaker(this.#newTaker());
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
      if (!dispatcher.lifecycle.ended) this.#host.wake();
      else if (dispatcher.lifecycle.error === undefined) this.#host.end();
      else this.#host.fail(() => dispatcher.lifecycle.error);
    };
    const observer = Waiter.internal<void, QueueState>(reached, this.#failed, state);
    this.#observer = observer;
    this.#submit(observer, () => dispatcher.handOff.observe(state, observer));
  }

  #submit<W extends Waiter<never>>(waiter: W, step: (waiter: W) => void): void {
    const access = this.#access;
    this.#access = PERSISTENT_WRITE;
    this.#dispatcher.guard.submit(waiter, 'consume', undefined, step, access);
  }
}
