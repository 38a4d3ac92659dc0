import { STORE } from '../collections/base/store.js';
import { SkipList } from '../collections/skip-list/skip-list.js';
import type { OrderOptions } from '../order/compare.js';
import type { OverflowPolicy } from '../work/work-queue.js';
import { BaseQueue } from './base-queue.js';
import { Dispatcher } from './dispatcher.js';
import type { QueueOptions } from './options.js';
import { PriorityBuffer } from './priority-buffer.js';

/** The options of a priority queue. */
export interface PriorityQueueOptions<T> extends QueueOptions<T>, OrderOptions<T> {
  /** By default `'wait'`. */
  overflow?: Exclude<OverflowPolicy, 'drop-oldest'> | undefined;
}

/**
 * A queue that delivers the smallest buffered value first, and equal ones in the order in which they were put. A nacked
 * value goes ahead of its equals. Putting and taking are O(log n); a put whose value the comparator refuses rejects and
 * changes nothing.
 *
 * If the comparator throws for a `nack()`, the call rejects and the lease stays open. Inside `consume` or after a delay
 * nobody could try again, so the value then goes to the very front. The comparator may run in another call's async
 * context: that of the call which made room for a waiting put, or of the timer which released a delayed value.
 * @example
 * ```ts
 * const words = new AsyncPriorityQueue<string>({ compare: byKey((word) => word.length) });
 * await words.putAll(['later', 'now']);
 * console.log(await words.take()); // now
 * ```
 */
export class AsyncPriorityQueue<T> extends BaseQueue<T, SkipList<T>> {
  constructor(options?: PriorityQueueOptions<T>) {
    const list = new SkipList<T>([], options);
    const policies = ['wait', 'reject', 'drop-newest'] as const;
    super(new Dispatcher(list, (gate) => new PriorityBuffer(list[STORE], gate), options, policies));
  }
}
