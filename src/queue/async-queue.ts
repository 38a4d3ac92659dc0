import { LinkedList } from '../collections/list/linked-list.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { BaseQueue } from './base-queue.js';
import { Dispatcher } from './dispatcher.js';
import { FifoBuffer } from './fifo-buffer.js';
import type { QueueOptions } from './options.js';
import { putValue, takeBy } from './put-and-take.js';
import { taking } from './take-requests.js';

/**
 * A first-in-first-out queue at which async producers and consumers meet, as at a Go channel. Each value goes
 * to exactly one consumer. Putting and taking are O(1).
 */
export class AsyncQueue<T> extends BaseQueue<T, LinkedList<T>> {
  constructor(options?: QueueOptions<T>) {
    const list = new LinkedList<T>();
    super(
      new Dispatcher(list, () => new FifoBuffer(list), options, [
        'wait',
        'reject',
        'drop-oldest',
        'drop-newest',
      ]),
    );
  }

  /**
   * As `put`, but the value goes ahead of the buffered ones. It waits for room in line with the other puts.
   *
   * Cancel safety: the value of a rejected put was never added.
   */
  putFront(value: T, options?: WaitOptions): Promise<void> {
    return putValue(this.dispatcher, 'putFront', value, true, options);
  }

  /**
   * As `take`, but gives the last buffered value.
   *
   * Cancel safety: a rejected take has removed nothing.
   */
  takeBack(options?: WaitOptions): Promise<Awaited<T>> {
    const take = taking<T, T>('takeBack', () => this.guard.value.popBack() as T); // The buffer is stocked.
    return takeBy(this.dispatcher, 'takeBack', take, options);
  }
}
