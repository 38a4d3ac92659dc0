import { checkLimit, checkOptions, checkSignal } from '../checks.js';
import { brand, hide, INSPECT } from '../interop.js';
import { abortError } from '../signals.js';
import { Line } from '../wait/line.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { ignore, Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { cannotPut, WAITING_FOR_ROOM } from '../work/queue-errors.js';
import { reportDrop } from '../work/report-drop.js';
import { fifoDispatcher } from './async-queue.js';
import type { Dispatcher, QueueState } from './dispatcher.js';
import { Subscription, type SubscribeOptions } from './subscription.js';

const HUB = '[[hub]]';

/** Reports the drops of one publish. They wait until it has reached everyone, since an `onDrop` may publish. */
type Drops = (() => void)[];

const NOT_BLOCKING: QueueState = { waitingFor: WAITING_FOR_ROOM, holds: (dispatcher) => !blocks(dispatcher) };

function blocks<T>({ overflow, closed, accepts }: Dispatcher<T>): boolean {
  return overflow === 'wait' && !closed && !accepts;
}

/** The state of a `Broadcast`. Nobody can hold a subscription's lock, so this works on their queues directly. */
class Hub<T> {
  readonly subscribers = new Set<Dispatcher<T>>();
  readonly publishers = new Line<Waiter<Drops, T>>(WAITING_FOR_ROOM, () => this.#publisherLeft());
  closed = false;
  error: unknown = undefined;
  /** One observer for each full subscriber that the first publisher waits for. */
  readonly #observers = new Set<Waiter<void>>();

  /** Delivers the values of waiting publishers, until one finds a subscriber full. */
  serve(): void {
    for (let publisher; this.#observers.size === 0 && (publisher = this.publishers.first());) {
      for (const each of this.subscribers) if (blocks(each)) this.#awaitRoom(each);
      if (this.#observers.size === 0) publisher.resolve(this.#deliver(publisher.request));
    }
  }

  #deliver(value: T): Drops {
    const drops: Drops = [];
    for (const each of this.subscribers) {
      if (each.tryAdd(value, false)) continue;
      if (each.overflow === 'reject') each.shut(each.fullError('publish', value));
      else {
        const [{ onDrop }, lost] = [
          each,
          each.displace({ action: 'publish', value, atFront: false, delay: 0 }),
        ];
        if (onDrop !== undefined) drops.push(() => reportDrop(onDrop, lost));
      }
    }
    return drops;
  }

  #awaitRoom(subscriber: Dispatcher<T>): void {
    const hasRoom = (): void => void (this.#observers.delete(observer) && this.serve());
    const observer = Waiter.internal<void, undefined>(hasRoom, ignore, undefined);
    this.#observers.add(observer);
    subscriber.observe(NOT_BLOCKING, observer);
  }

  #publisherLeft(): void {
    if (this.publishers.size > 0) return;
    const observers = [...this.#observers];
    this.#observers.clear();
    for (const observer of observers) observer.withdraw();
  }
}

/** Fan-out: every subscriber gets every value that is published while it is subscribed, and all in one order. */
export class Broadcast<T> {
  /** @internal */
  declare readonly [HUB]: Hub<T>;

  constructor() {
    hide(this, HUB, new Hub());
  }

  /** The number of subscribers. */
  get subscribers(): number {
    return this[HUB].subscribers.size;
  }

  /** Whether `close` has been called. */
  get closed(): boolean {
    return this[HUB].closed;
  }

  /** Gives, at once, a queue of the values that are published from now on. After `close` it has already ended. */
  subscribe(options?: SubscribeOptions<T>): Subscription<T> {
    const hub = this[HUB];
    const { capacity = Infinity, overflow, onDrop } = checkOptions(options);
    const signal = checkSignal(options);
    const dispatcher = fifoDispatcher({ capacity: checkLimit('capacity', capacity, 1), overflow, onDrop });
    const leave = (): void => void hub.subscribers.delete(dispatcher);
    const membership = Waiter.internal<void, undefined>(
      leave,
      (reason) => (leave(), dispatcher.shut(reason() ?? abortError())),
      undefined,
    );
    hub.subscribers.add(dispatcher);
    dispatcher.watchClosing(() => membership.resolve());
    membership.limit('subscribe', { signal });
    if (hub.closed) dispatcher.shut(hub.error);
    return new Subscription(dispatcher);
  }

  /**
   * Gives a value to every subscriber, once each whose policy is `'wait'` has room. With no subscriber it keeps
   * nothing. O(subscribers).
   *
   * Cancel safety: the value of a rejected call has reached no subscriber.
   * @throws QueueClosedError, with the unsent `value`, once the broadcast is closed.
   */
  async publish(value: T, options?: WaitOptions): Promise<void> {
    const hub = this[HUB];
    checkWait(options);
    if (hub.closed) throw cannotPut('publish', value, hub.error);
    const { promise, resolve, reject } = withResolvers<Drops>();
    const publisher = new Waiter(resolve, reject, value);
    hub.publishers.push(publisher);
    hub.serve();
    publisher.limit('publish', options);
    for (const report of await promise) report();
  }

  /**
   * Rejects waiting and later publishes. Each subscriber still gets what it has buffered, and then the end, or
   * `error` if that is given. Only the first call counts.
   */
  async close(error?: unknown): Promise<void> {
    const hub = this[HUB];
    if (hub.closed) return;
    hub.closed = true;
    hub.error = error ?? undefined;
    hub.publishers.settleAll((each) =>
      each.cancel(undefined, () => cannotPut('publish', each.request, hub.error)),
    );
    for (const subscriber of hub.subscribers) subscriber.shut(error);
  }

  /** @internal */
  [INSPECT](): string {
    return `${this.constructor.name}(${this.subscribers} subscribers)${this.closed ? ' closed' : ''}`;
  }
}

brand(Broadcast);
