import { checkLimit, checkOptions, checkPositive, checkSignal } from '../checks.js';
import { brand, hide, INSPECT } from '../interop.js';
import { abortError } from '../signals.js';
import { watchSignal } from '../wait/abort-watch.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { cannotPut } from '../work/queue-errors.js';
import { fifoDispatcher } from './async-queue.js';
import type { Callbacks } from './dispatcher.js';
import { Hub, unsubscribe } from './hub.js';
import { Subscription, type SubscribeOptions } from './subscription.js';

const HUB = '[[hub]]';

/** The options of a `Broadcast`. */
export interface BroadcastOptions {
  /** How many of the latest values a new subscriber gets first; by default 0. If fewer fit, it gets the newest. */
  replay?: number | undefined;
}

/**
 * Fan-out: every subscriber gets every value that is published while it is subscribed, and all in one order.
 * @example
 * ```ts
 * const room = new Broadcast<string>();
 * const [phone, laptop] = [room.subscribe(), room.subscribe()];
 * await room.publish('hello');
 * console.log(await phone.take(), await laptop.take()); // hello hello
 * ```
 */
export class Broadcast<T> {
  /** @internal */
  declare readonly [HUB]: Hub<T>;

  constructor(options?: BroadcastOptions) {
    const { replay = 0 } = checkOptions(options);
    hide(this, HUB, new Hub(checkLimit('replay', replay, 0)));
  }

  /** The number of subscribers. */
  get subscribers(): number {
    return this[HUB].subscribers.size;
  }

  /** Whether `close` has been called. */
  get closed(): boolean {
    return this[HUB].closed;
  }

  /**
   * Returns a queue of the replayed values, and then of those published from now on. After `close` it is closed.
   * @example
   * ```ts
   * const prices = new Broadcast<number>({ replay: 1 });
   * await prices.publish(7);
   * await using late = prices.subscribe({ capacity: 10, overflow: 'drop-oldest' });
   * console.log(await late.take()); // 7
   * ```
   */
  subscribe(options?: SubscribeOptions<T>): Subscription<T> {
    const hub = this[HUB];
    const { capacity = Infinity, overflow, onDrop, weigh } = checkOptions(options);
    const signal = checkSignal(options);
    // Unlike a queue, a subscription needs room for a value.
    if (weigh === undefined) checkLimit('capacity', capacity, 1);
    else checkPositive('capacity', capacity);
    const dispatcher = fifoDispatcher({ capacity, overflow, onDrop, weigh });
    hub.add(dispatcher);
    const watch = watchSignal(signal, (reason) => unsubscribe([dispatcher], reason ?? abortError()));
    dispatcher.onClose(() => watch.stop());
    if (hub.closed) unsubscribe([dispatcher], hub.error);
    return new Subscription(dispatcher);
  }

  /**
   * Delivers a value to every subscriber. It first waits until each subscriber whose policy is `'wait'` has room. With
   * no subscriber it keeps nothing but what `replay` asks for. O(subscribers).
   *
   * Cancel safety: the value of a rejected call has reached no subscriber.
   * @throws QueueClosedError, with the unsent `value`, once the broadcast is closed.
   * @example
   * ```ts
   * const room = new Broadcast<string>();
   * const archive = room.subscribe({ capacity: 1 }); // Holds the publisher back while it is full.
   * await room.publish('hello', { timeout: 1000 });
   * console.log(archive.size); // 1
   * ```
   */
  async publish(value: T, options?: WaitOptions): Promise<void> {
    const hub = this[HUB];
    checkWait(options);
    if (hub.closed) throw cannotPut('publish', value, hub.error);
    const { promise, resolve, reject } = withResolvers<Callbacks>();
    const publisher = new Waiter(resolve, reject, value);
    hub.publish(publisher);
    publisher.limit('publish', options);
    for (const callback of await promise) callback();
  }

  /**
   * A synchronous `publish`, for callbacks. The value reaches all subscribers or none. Returns `false` if the broadcast
   * is closed, a publish is waiting, or a subscriber whose policy is `'wait'` is full.
   */
  offer(value: T): boolean {
    const callbacks = this[HUB].offer(value);
    for (const callback of callbacks ?? []) callback();
    return callbacks !== undefined;
  }

  /**
   * Rejects waiting and later publishes. Each subscriber still gets what it has buffered, and then the end, or
   * `error` if that is given. Only the first call counts.
   */
  async close(error?: unknown): Promise<void> {
    this[HUB].close(error);
  }

  /** @internal */
  [INSPECT](): string {
    return `${this.constructor.name}(${this.subscribers} subscribers)${this.closed ? ' closed' : ''}`;
  }
}

brand(Broadcast);
