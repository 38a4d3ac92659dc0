import { refuseOptions } from '../checks.js';
import { STORE } from '../collections/base/store.js';
import { LinkedList } from '../collections/list/linked-list.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { BaseQueue, DISPATCHER } from './base-queue.js';
import { Dispatcher } from './dispatcher.js';
import { FifoBuffer } from './fifo-buffer.js';
import type { QueueOptions } from './options.js';
import { taking } from './take-requests.js';

/**
 * A first-in-first-out queue at which async producers and consumers meet, as at a Go channel. Each value goes
 * to exactly one consumer. Putting and taking are O(1).
 * @example
 * ```ts
 * const queue = new AsyncQueue<number>({ capacity: 1 });
 * void queue.putAll([1, 2]).then(() => queue.close());
 * for await (const n of queue) console.log(n); // 1, then 2
 * ```
 */
export class AsyncQueue<T> extends BaseQueue<T, LinkedList<T>> {
  constructor(options?: QueueOptions<T>) {
    super(fifoDispatcher(options));
  }

  /**
   * As `put`, but the value goes ahead of the buffered ones. It waits for room in line with the other puts.
   *
   * Cancel safety: the value of a rejected put was never added.
   */
  async putFront(value: T, options?: WaitOptions): Promise<void> {
    refuseOptions('putFront', options, 'delay');
    await this[DISPATCHER].put('putFront', value, true, options);
  }

  /**
   * As `take`, but removes the last buffered value.
   *
   * Cancel safety: a rejected take has removed nothing.
   */
  takeBack(options?: WaitOptions): Promise<Awaited<T>> {
    const take = taking<T, T>('takeBack', (values) => values.pop());
    return this[DISPATCHER].take('takeBack', take, options);
  }
}

export function fifoDispatcher<T>(options: QueueOptions<T> | undefined): Dispatcher<T, LinkedList<T>> {
  const list = new LinkedList<T>();
  return new Dispatcher(list, () => new FifoBuffer(list[STORE]), options);
}
