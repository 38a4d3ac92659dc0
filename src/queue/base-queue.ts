import { checkLimit } from '../checks.js';
import type { Predicate } from '../collections/base/callbacks.js';
import { inspectCollection } from '../collections/base/collection.js';
import { INSPECT, type InspectArguments } from '../collections/base/text.js';
import type { LinkedList } from '../collections/list/linked-list.js';
import type { SkipList } from '../collections/skip-list/skip-list.js';
import { Lockable } from '../lock/lockable.js';
import { checkSignal, type SignalOptions, type WaitOptions } from '../wait/wait-options.js';
import { WaitingIterator } from '../wait/waiting-iterator.js';
import { consume } from '../work/consume.js';
import { cannotPut } from '../work/queue-errors.js';
import type { ConsumeOptions, Handler, Lease, TakeResult, WorkQueue } from '../work/work-queue.js';
import type { Dispatcher } from './dispatcher.js';
import { putAll } from './put-all.js';
import { putValue, takeBy } from './put-and-take.js';
import { QueueSteps } from './queue-iterator.js';
import { takeLease, takeOne, takeUpTo, takeWork } from './take-requests.js';

/**
 * What `AsyncQueue` and `AsyncPriorityQueue` have in common; `V` is the view of the buffer that `withLock`
 * gives. Waiters are served in arrival order, and the lock is never held while one waits for a value or for
 * room. A queue has ended once it is closed, empty and has no open lease.
 */
export abstract class BaseQueue<T, V extends LinkedList<T> | SkipList<T>>
  extends Lockable<V>
  implements WorkQueue<T>
{
  /** @internal */
  declare readonly dispatcher: Dispatcher<T>;
  readonly #takeOne = takeOne<T>();

  /** @internal */
  constructor(dispatcher: Dispatcher<T, V>) {
    super(dispatcher.guard);
    Object.defineProperty(this, 'dispatcher', { value: dispatcher });
  }

  /** The number of buffered values. Leased values do not count. Does not wait. */
  get size(): number {
    return this.dispatcher.buffer.size;
  }

  /** Whether no value is buffered. Does not wait. */
  get isEmpty(): boolean {
    return this.size === 0;
  }

  /** The most values that puts will buffer. */
  get capacity(): number {
    return this.dispatcher.capacity;
  }

  /** Whether `close` has taken effect. Does not wait. */
  get closed(): boolean {
    return this.dispatcher.closed;
  }

  /** The number of puts that wait for room. Calls that wait for the lock do not count. */
  get waitingProducers(): number {
    return this.dispatcher.putters.size;
  }

  /** The number of calls that wait for a value. Calls that wait for the lock do not count. */
  get waitingConsumers(): number {
    return this.dispatcher.takers.size;
  }

  /**
   * Adds a value. If the queue is full, it waits for room or follows the `overflow` policy.
   *
   * Cancel safety: the value of a rejected put was never added.
   * @throws QueueClosedError, with the unsent `value`, once the queue is closed.
   */
  put(value: T, options?: WaitOptions): Promise<void> {
    return putValue(this.dispatcher, 'put', value, false, options);
  }

  /**
   * Adds a value if there is room or a waiting consumer, and tells whether it did. It never drops a value, and
   * waits for the lock only.
   * @throws QueueClosedError once the queue is closed.
   */
  tryPut(value: T): Promise<boolean> {
    return this.guard.run('tryPut', () => {
      if (this.dispatcher.closed) throw cannotPut('tryPut', value);
      return this.dispatcher.offer(value, false);
    });
  }

  /**
   * Puts the values of a sync or async source one by one, reading no further than there is room. It does not
   * close the queue. `timeout` bounds the whole call.
   *
   * Cancel safety: values already put stay. The source is closed, and a value that was read but not put is the
   * `value` of the `QueueClosedError` or `QueueFullError`, or else goes to `onDrop`.
   */
  putAll(source: Iterable<T> | AsyncIterable<T>, options?: WaitOptions): Promise<void> {
    return putAll(this.dispatcher, source, options);
  }

  /**
   * Removes the next value, waiting for one.
   *
   * Cancel safety: a rejected take has removed nothing. Racing it against a timer does lose values, since the
   * losing take stays in line; pass `timeout`.
   * @throws QueueClosedError, or the error given to `close`, once the queue has ended.
   */
  take(options?: WaitOptions): Promise<Awaited<T>> {
    return takeBy(this.dispatcher, 'take', this.#takeOne, options);
  }

  /** Removes the next value if there is one. It waits for the lock only. `'closed'` means ended. */
  tryTake(): Promise<TakeResult<T>> {
    const { dispatcher } = this;
    return this.guard.run('tryTake', (): TakeResult<T> => {
      if (dispatcher.stock()) return { ok: true, value: dispatcher.takeNow(this.#takeOne) };
      return { ok: false, reason: dispatcher.ended ? 'closed' : 'empty' };
    });
  }

  /**
   * Waits for one value, then removes as many as there are, up to `max`.
   *
   * Cancel safety: a rejected call has removed nothing.
   * @throws QueueClosedError, or the error given to `close`, once the queue has ended.
   */
  async takeMany(max: number, options?: WaitOptions): Promise<T[]> {
    return await takeBy(this.dispatcher, 'takeMany', takeUpTo(checkLimit('max', max, 1)), options);
  }

  /**
   * Borrows the next value, waiting for one. It frees its room, and comes back if the lease is nacked.
   *
   * Cancel safety: a rejected call has borrowed nothing.
   * @throws QueueClosedError, or the error given to `close`, once the queue has ended.
   */
  lease(options?: WaitOptions): Promise<Lease<T>> {
    return takeBy(this.dispatcher, 'lease', takeLease(), options);
  }

  /**
   * Runs `handler` on each value, in `concurrency` workers, and resolves when the queue ends. A failed value is
   * tried again at once, up to `maxAttempts` times, and then goes to `onFailure`. Without that it is put back,
   * running handlers finish, and the call rejects with the handler's error.
   *
   * Cancel safety: after an abort no further value is taken; running handlers finish, then the call rejects.
   */
  consume(handler: Handler<T>, options?: ConsumeOptions<T>): Promise<void> {
    const work = takeWork<T>();
    return consume((signal) => takeBy(this.dispatcher, 'consume', work, { signal }), handler, options);
  }

  /**
   * Consumes values until the queue ends, and then throws the error given to `close`, if any. Each value goes
   * to one consumer. `break` ends this loop only.
   *
   * Cancel safety: a step that `signal` or `return()` ends takes nothing.
   */
  values(options?: SignalOptions): AsyncIterableIterator<T, undefined> {
    return new WaitingIterator(new QueueSteps(this.dispatcher, checkSignal(options)));
  }

  /** Consumes values until the queue ends. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T, undefined> {
    return this.values();
  }

  /**
   * Rejects waiting and later puts. What is buffered is still delivered; then loops end and takes reject, or
   * both throw `error` if it is given. Only the first call counts. It waits its turn, but `lockTimeout` and a
   * cancelled mutex do not fail it.
   */
  close(error?: unknown): Promise<void> {
    return this.guard.runPersistently('close', () => this.dispatcher.close(error));
  }

  /**
   * Resolves once nothing is buffered, leased or waiting to be put.
   *
   * Cancel safety: it changes nothing.
   */
  whenIdle(options?: WaitOptions): Promise<void> {
    return this.guard.wait('whenIdle', options, undefined, this.dispatcher.awaitIdle);
  }

  /** Gives the next buffered value without removing it; `undefined` if there is none. */
  peek(): Promise<Awaited<T> | undefined> {
    return this.guard.run('peek', (buffer) => buffer.peekFront());
  }

  /** Gives the buffered values, the next one first. O(n). */
  toArray(): Promise<T[]> {
    return this.guard.run('toArray', (buffer) => buffer.toArray());
  }

  /** Removes and gives the buffered values that pass, and lets waiting puts fill the room. */
  removeWhere(predicate: Predicate<T>): Promise<T[]> {
    return this.#remove('removeWhere', predicate);
  }

  /** Removes and gives all buffered values, and lets waiting puts fill the room. */
  clear(): Promise<T[]> {
    return this.#remove('clear', () => true);
  }

  /** Makes `JSON.stringify` write the buffered values as an array. Does not wait. */
  toJSON(): T[] {
    return this.guard.value.toJSON();
  }

  /** Gives the buffered values as text, such as `[1, 2, 3]`. Does not wait. */
  override toString(): string {
    return this.guard.value.toString();
  }

  /** @internal */
  [INSPECT](...context: InspectArguments): string {
    return (
      inspectCollection(this.constructor.name, this.guard.value, context) + (this.closed ? ' closed' : '')
    );
  }

  #remove(action: string, predicate: Predicate<T>): Promise<T[]> {
    return this.guard.run(action, () => {
      const removed = this.dispatcher.buffer.removeWhere(predicate);
      this.dispatcher.serve();
      return removed;
    });
  }
}
