/// <reference lib="esnext.disposable" preserve="true" />
import { inspectCollection } from '../collections/base/collection.js';
import type { LinkedList } from '../collections/list/linked-list.js';
import {
  ASYNC_DISPOSE,
  brand,
  CONTENTS,
  hide,
  INSPECT,
  showContents,
  type InspectArguments,
  type ClosableAsyncIterator,
} from '../interop.js';
import type { WaitOptions } from '../wait/wait-options.js';
import type { OverflowPolicy, TakeManyOptions, TakeResult } from '../work/work-queue.js';
import { DISPATCHER } from './base-queue.js';
import type { Dispatcher } from './dispatcher.js';
import { unsubscribe } from './hub.js';
import { takeOne } from './take-requests.js';

/** The options of `Broadcast.subscribe`. */
export interface SubscribeOptions<T> {
  /** The most values to buffer for this subscriber: at least 1, and by default `Infinity`. */
  capacity?: number | undefined;
  /** As a queue's `weigh`: `capacity` then counts weight. If it throws, the publish fails and reaches nobody. */
  weigh?: ((value: T) => number) | undefined;
  /**
   * What a publish does when this subscriber is full: `'wait'` (the default) makes the publisher wait, the drop
   * policies lose a value for this subscriber alone, and `'reject'` ends it with `QueueFullError` after what it has
   * buffered.
   */
  overflow?: OverflowPolicy | undefined;
  /** Gets each value that a drop policy loses. An error from it is reported as uncaught. */
  onDrop?: ((value: T) => void) | undefined;
  /** Unsubscribes, as `close` does. After the buffered values, takes then reject with its reason. */
  signal?: AbortSignal | undefined;
}

/**
 * One subscriber's queue of a {@link Broadcast}. {@link select} accepts it.
 * @example
 * ```ts
 * const room = new Broadcast<string>();
 * const subscription = room.subscribe();
 * await room.publish('bye').then(() => room.close());
 * for await (const text of subscription) console.log(text); // bye
 * ```
 */
export class Subscription<T> implements AsyncIterable<T>, AsyncDisposable {
  /** @internal */
  declare readonly [DISPATCHER]: Dispatcher<T, LinkedList<T>>;

  /** @internal */
  constructor(dispatcher: Dispatcher<T, LinkedList<T>>) {
    hide(this, DISPATCHER, dispatcher);
    showContents(this);
  }

  /** The number of buffered values. */
  get size(): number {
    return this[DISPATCHER].counts.size;
  }

  /** The weight of the buffered values. Without `weigh`, each value weighs 1. */
  get weight(): number {
    return this[DISPATCHER].counts.weight;
  }

  /**
   * A signal that aborts when the subscription is closed, by either side. Values may still be buffered then, so end a
   * socket only after the loop. Destroy it early only if the reason is a `QueueFullError`: the subscriber is stuck.
   */
  get closedSignal(): AbortSignal {
    return this[DISPATCHER].closedSignal;
  }

  /**
   * Removes the next value, waiting for one.
   *
   * Cancel safety: a rejected take has removed nothing.
   * @throws QueueClosedError, or the error that ended the subscription, once it has no value left.
   */
  take(options?: WaitOptions): Promise<Awaited<T>> {
    return this[DISPATCHER].take('take', takeOne<T>(), options);
  }

  /**
   * Removes the next value if there is one. The reason `'closed'` means that the subscription is closed and no value
   * can come any more.
   */
  tryTake(): Promise<TakeResult<T>> {
    return this[DISPATCHER].tryTake();
  }

  /**
   * As a queue's `takeMany`.
   *
   * Cancel safety: a rejected call has removed nothing.
   */
  takeMany(max: number, options?: TakeManyOptions): Promise<T[]> {
    return this[DISPATCHER].takeMany(max, options);
  }

  /** Consumes values until the subscription ends. Leaving the loop unsubscribes. */
  [Symbol.asyncIterator](): ClosableAsyncIterator<T> {
    const dispatcher = this[DISPATCHER];
    return dispatcher.values(undefined, () => unsubscribe([dispatcher], undefined));
  }

  /** Unsubscribes. What is buffered can still be taken. */
  async close(): Promise<void> {
    unsubscribe([this[DISPATCHER]], undefined);
  }

  /** As `close`. */
  declare [Symbol.asyncDispose]: () => Promise<void>;

  /** @internal */
  [CONTENTS](): unknown {
    return this[DISPATCHER].guard.value.toArray();
  }

  /** @internal */
  [INSPECT](...context: InspectArguments): string {
    return inspectCollection('Subscription', this[DISPATCHER].guard.value, context);
  }
}

brand(Subscription);
hide(Subscription.prototype, ASYNC_DISPOSE, function (this: Subscription<unknown>) {
  return this.close();
});
