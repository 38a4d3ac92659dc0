import { checkFlag, checkOptions, checkSignal, refuseOptions } from '../checks.js';
import type { Predicate } from '../collections/base/callbacks.js';
import { inspectCollection } from '../collections/base/collection.js';
import type { ReadView } from '../collections/base/view.js';
import type { LinkedList } from '../collections/list/linked-list.js';
import type { SkipList } from '../collections/skip-list/skip-list.js';
import { hide, INSPECT, type InspectArguments, type ClosableAsyncIterator } from '../interop.js';
import { WRITE } from '../lock/access.js';
import { GUARD, Lockable } from '../lock/lockable.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import {
  refusePaused,
  type BatchConsumeOptions,
  type BatchOptions,
  type ConsumeOptions,
} from '../work/consume-options.js';
import {
  startConsumer,
  type AnyConsumeOptions,
  type AnyHandler,
  type QueueConsumer,
} from '../work/consumer.js';
import type { Handler } from '../work/delivery.js';
import type { PortableQueue } from '../work/portable-queue.js';
import { checkPutAll, putAll } from '../work/put-all.js';
import type { Consumable } from '../work/supplier.js';
import type { Lease, PutOptions, TakeManyOptions, TakeResult } from '../work/work-queue.js';
import type { Dispatcher } from './dispatcher.js';
import { IDLE } from './hand-off.js';
import { MemoryLease } from './memory-lease.js';
import { MemorySupplier } from './memory-supplier.js';
import type { QueueIterationOptions } from './options.js';
import { takeOne, taking } from './take-requests.js';

/** The key of a queue's dispatcher. */
export const DISPATCHER = '[[dispatcher]]';

/**
 * What {@link AsyncQueue} and {@link AsyncPriorityQueue} have in common; `V` is the view of the buffer inside `withLock`. Waiters
 * are served in arrival order, and the lock is never held while one waits for a value or for room. A queue has ended
 * once it is closed, and has no buffered, delayed or leased value.
 *
 * `withLock` can add to the buffer past the capacity, or after the queue has ended. Loops that have finished do not see
 * such values.
 */
export abstract class BaseQueue<T, V extends LinkedList<T> | SkipList<T>>
  extends Lockable<V, ReadView<V>>
  implements PortableQueue<T>
{
  /** @internal */
  declare readonly [DISPATCHER]: Dispatcher<T>;

  /** @internal */
  constructor(dispatcher: Dispatcher<T, V>) {
    super(dispatcher.guard);
    hide(this, DISPATCHER, dispatcher);
  }

  /** The number of buffered values. Leased and delayed values do not count. Does not wait. */
  get size(): number {
    return this[DISPATCHER].counts.size;
  }

  /** Whether no value is buffered. Does not wait. */
  get isEmpty(): boolean {
    return this.size === 0;
  }

  /** The number of open leases. Does not wait. */
  get leased(): number {
    return this[DISPATCHER].counts.leased;
  }

  /** The number of values that wait for their delay to pass. Does not wait. */
  get delayed(): number {
    return this[DISPATCHER].counts.delayed;
  }

  /** The weight of the buffered and delayed values. Without `weigh`, each value weighs 1. Does not wait. */
  get weight(): number {
    return this[DISPATCHER].counts.weight;
  }

  /** The most values, or with `weigh` the most weight, that puts will buffer. */
  get capacity(): number {
    return this[DISPATCHER].counts.capacity;
  }

  /** Whether `close` has taken effect. Does not wait. */
  get closed(): boolean {
    return this[DISPATCHER].status.closed;
  }

  /** A signal that aborts when the queue is closed or aborted. Pass it to whatever feeds the queue. */
  get closedSignal(): AbortSignal {
    return this[DISPATCHER].closedSignal;
  }

  /** The number of puts that wait for room. Calls that wait for the lock do not count. */
  get waitingProducers(): number {
    return this[DISPATCHER].waiting.producers;
  }

  /** The number of calls that wait for a value. A consumer counts once. Calls that wait for the lock do not count. */
  get waitingConsumers(): number {
    return this[DISPATCHER].waiting.consumers;
  }

  /**
   * Adds a value. If the queue is full, it waits for room or follows the `overflow` policy.
   *
   * Cancel safety: the value of a rejected put was never added.
   * @throws QueueClosedError, with the unsent `value`, once the queue is closed.
   * @example
   * ```ts
   * const queue = new AsyncQueue<string>();
   * await queue.put('later', { delay: 5 });
   * await queue.put('now');
   * console.log(await queue.take(), await queue.take()); // now later
   * ```
   */
  put(value: T, options?: PutOptions): Promise<void> {
    return this[DISPATCHER].put('put', value, false, options);
  }

  /**
   * Adds a value if there is room or a waiting consumer, and resolves with whether it did. It never drops a value, and
   * waits for the lock only.
   * @throws QueueClosedError once the queue is closed.
   * @example
   * ```ts
   * const queue = new AsyncQueue<number>({ capacity: 1 });
   * console.log(await queue.tryPut(1), await queue.tryPut(2)); // true false
   * ```
   */
  tryPut(value: T): Promise<boolean> {
    return this[DISPATCHER].tryPut(value);
  }

  /**
   * A synchronous `put`, for callbacks such as event listeners. Returns `true` if the value was accepted, or a drop
   * policy dealt with it. Returns `false` if the queue is closed or full, or its lock is busy. It overtakes no waiting
   * call.
   *
   * It throws only what `weigh` or a comparator throws. A waiting `when` does not make the lock busy, so it sees only
   * the state after a run of synchronous offers.
   * @example
   * ```ts
   * const latest = new AsyncQueue<number>({ capacity: 1, overflow: 'drop-oldest' });
   * for (const reading of [1, 2, 3]) latest.offer(reading);
   * console.log(await latest.take()); // 3
   * ```
   */
  offer(value: T): boolean {
    return this[DISPATCHER].offer(value);
  }

  /**
   * Puts the values of a sync or async source, reading no further than there is room. An array is copied when the call
   * is made. The values of a sync source that fit are added in one step. It does not close the queue. `timeout` bounds
   * the whole call.
   *
   * For the rest of its values, the call takes turns with the other waiting puts. With `timeout: 0`, an async source
   * has until the event loop turns.
   *
   * Cancel safety: values already put stay. The source is closed, and a value that was read but not put is the `value`
   * of the {@link QueueClosedError} or {@link QueueFullError}, or else goes to `onDrop`.
   * @example
   * ```ts
   * const queue = new AsyncQueue<number>();
   * await queue.putAll([1, 2, 3]);
   * console.log(queue.size); // 3
   * ```
   */
  async putAll(source: Iterable<T> | AsyncIterable<T>, options?: WaitOptions): Promise<void> {
    checkPutAll(this, source, options);
    this[DISPATCHER].checkEntry('putAll');
    await putAll(this[DISPATCHER], source, options);
  }

  /**
   * Removes the next value, waiting for one.
   *
   * Cancel safety: a rejected take has removed nothing. Racing it against a timer does lose values, since the
   * losing take stays in line; pass `timeout`.
   * @throws QueueClosedError, or the error given to `close`, once the queue has ended.
   * @example
   * ```ts
   * const queue = new AsyncQueue<string>();
   * const next = queue.take({ timeout: 1000 });
   * await queue.put('hello');
   * console.log(await next); // hello
   * ```
   */
  take(options?: WaitOptions): Promise<Awaited<T>> {
    return this[DISPATCHER].take('take', takeOne<T>(), options);
  }

  /**
   * Removes the next value if there is one. It waits for the lock only. The reason `'closed'` means that the queue is
   * closed and no value can come any more.
   * @example
   * ```ts
   * console.log(await new AsyncQueue().tryTake()); // { ok: false, reason: 'empty' }
   * ```
   */
  tryTake(): Promise<TakeResult<T>> {
    return this[DISPATCHER].tryTake();
  }

  /**
   * Waits for one value, then removes as many as there are, up to `max`. With `linger` it waits for more,
   * and later takes wait behind it.
   *
   * Cancel safety: a rejected call has removed nothing.
   * @throws QueueClosedError, or the error given to `close`, once the queue has ended.
   * @example
   * ```ts
   * const queue = new AsyncQueue<number>();
   * await queue.putAll([1, 2, 3]);
   * console.log(await queue.takeMany(2)); // [ 1, 2 ]
   * ```
   */
  takeMany(max: number, options?: TakeManyOptions): Promise<T[]> {
    return this[DISPATCHER].takeMany(max, options);
  }

  /**
   * Borrows the next value, waiting for one. The value no longer counts against the capacity, and comes back if the
   * lease is nacked.
   *
   * Cancel safety: a rejected call has borrowed nothing.
   * @throws QueueClosedError, or the error given to `close`, once the queue has ended.
   * @example
   * ```ts
   * const jobs = new AsyncQueue<string>();
   * await jobs.put('resize');
   * await (await jobs.lease()).nack();
   * await using lease = await jobs.lease(); // Nacks on leaving the scope, unless acked.
   * console.log(lease.value, lease.attempt); // resize 2
   * await lease.ack();
   * ```
   */
  lease(options?: WaitOptions): Promise<Lease<T>> {
    const dispatcher = this[DISPATCHER];
    return dispatcher.take(
      'lease',
      taking('lease', (values) => new MemoryLease(dispatcher, values)),
      options,
    );
  }

  /**
   * As `consume` over single values, but `handler` gets batches.
   * @example
   * ```ts
   * const rows = new AsyncQueue<number>();
   * await rows.putAll([1, 2, 3]).then(() => rows.close());
   * const sizes: number[] = [];
   * await rows.consume((batch) => sizes.push(batch.length), { batch: { max: 2 } });
   * console.log(sizes); // [ 2, 1 ]
   * ```
   */
  consume(handler: Handler<T[]>, options: BatchConsumeOptions<T>): Promise<void>;
  /**
   * Runs `handler` on each value, in `concurrency` workers, and resolves when the queue ends. A failed value is tried
   * again, up to `maxAttempts` times, and then goes to `onFailure`. Without `onFailure` the value is put back, running
   * handlers finish, and the call rejects with the handler's error.
   *
   * Cancel safety: after an abort no further value is taken; running handlers finish, then the call rejects. A value
   * whose handler fails from that abort goes back, and the attempt does not count.
   * @example
   * ```ts
   * const mails = new AsyncQueue<string>();
   * await mails.put('ops').then(() => mails.close());
   * await mails.consume(
   *   async (to, { attempt }) => {
   *     if (attempt === 1) throw new Error('busy');
   *     console.log(to, attempt); // ops 2
   *   },
   *   { concurrency: 4, maxAttempts: 3, backoff: 5 },
   * );
   * ```
   */
  consume(handler: Handler<T>, options?: ConsumeOptions<T> & { batch?: undefined }): Promise<void>;
  /** For options that may or may not have a `batch`. */
  consume(
    handler: Handler<T | T[]>,
    options?: ConsumeOptions<T> & { batch?: BatchOptions | undefined },
  ): Promise<void>;
  /** The form for single values again, since `Parameters` and `call` see only the last. */
  consume(handler: Handler<T>, options?: ConsumeOptions<T> & { batch?: undefined }): Promise<void>;
  async consume(handler: AnyHandler<T>, options?: AnyConsumeOptions<T>): Promise<void> {
    refusePaused(options);
    await this.startConsumer(handler as Handler<T>, options as ConsumeOptions<T>).done; // Either overload.
  }

  /** As `startConsumer` over single values, but `handler` gets batches. */
  startConsumer(handler: Handler<T[]>, options: BatchConsumeOptions<T>): QueueConsumer;
  /**
   * As `consume`, but returns at once with the controls to pause, resize and stop it. Bad options are thrown.
   * @example
   * ```ts
   * const [queue, seen] = [new AsyncQueue<number>(), [] as number[]];
   * const consumer = queue.startConsumer((n) => seen.push(n));
   * await queue.put(1);
   * await consumer.flush();
   * await consumer.stop();
   * console.log(seen); // [ 1 ]
   * ```
   */
  startConsumer(handler: Handler<T>, options?: ConsumeOptions<T> & { batch?: undefined }): QueueConsumer;
  /** For options that may or may not have a `batch`. */
  startConsumer(
    handler: Handler<T | T[]>,
    options?: ConsumeOptions<T> & { batch?: BatchOptions | undefined },
  ): QueueConsumer;
  /** The form for single values again, since `Parameters` and `call` see only the last. */
  startConsumer(handler: Handler<T>, options?: ConsumeOptions<T> & { batch?: undefined }): QueueConsumer;
  startConsumer(handler: AnyHandler<T>, options?: AnyConsumeOptions<T>): QueueConsumer {
    const dispatcher = this[DISPATCHER];
    refuseOptions('consume', options, 'deadLetter');
    const { pacer, counts } = dispatcher;
    const openSupplier: Consumable<T>['openSupplier'] = (host) => new MemorySupplier(dispatcher, host);
    return startConsumer({ pacer, weighs: counts.weighs, openSupplier }, handler, options);
  }

  /**
   * Consumes values until the queue ends, and then throws the error given to `close`, if any. Each value goes
   * to one consumer. `break` ends this loop only, unless `abortOnReturn` is set.
   *
   * Cancel safety: a step that `signal` or `return()` ends takes nothing.
   * @example
   * ```ts
   * const queue = new AsyncQueue<number>();
   * await queue.putAll([1, 2]);
   * for await (const n of queue.values({ abortOnReturn: true })) if (n === 1) break;
   * console.log(queue.closed, queue.size); // true 0
   * ```
   */
  values(options?: QueueIterationOptions): ClosableAsyncIterator<T> {
    const dispatcher = this[DISPATCHER];
    const aborts = checkFlag('abortOnReturn', checkOptions(options).abortOnReturn);
    const onClose = (): void => {
      if (aborts && !dispatcher.status.ended) dispatcher.abortAndDrop(undefined);
    };
    return dispatcher.values(checkSignal(options), onClose);
  }

  /** Consumes values until the queue ends. */
  [Symbol.asyncIterator](): ClosableAsyncIterator<T> {
    return this.values();
  }

  /**
   * Rejects waiting and later puts. Buffered values are still delivered. After that, loops end and takes reject; if
   * `error` is given, both throw it. Only the first call counts. The call waits for the lock, but `lockTimeout` and a
   * cancelled mutex do not fail it.
   * @example
   * ```ts
   * const queue = new AsyncQueue<string>();
   * await queue.put('last');
   * await queue.close();
   * console.log(await queue.take(), await queue.tryTake()); // last { ok: false, reason: 'closed' }
   * ```
   */
  close(error?: unknown): Promise<void> {
    return this[DISPATCHER].close(error);
  }

  /**
   * Ends the queue now, also after `close`, and resolves with its buffered and delayed values. Takes, loops and
   * consumers reject with `reason`, by default an `AbortError`, and puts reject with {@link QueueClosedError}. The signals of
   * running handlers abort, and a leased value that comes back goes to `onDrop`. It waits for the lock as `close` does.
   * @example
   * ```ts
   * const queue = new AsyncQueue<number>();
   * await queue.putAll([1, 2]);
   * console.log(await queue.abort()); // [ 1, 2 ]
   * ```
   */
  abort(reason?: unknown): Promise<T[]> {
    return this[DISPATCHER].abort(reason);
  }

  /**
   * Resolves once nothing is buffered, delayed, leased or waiting to be put. The rest of a sync `putAll` counts as waiting.
   *
   * Cancel safety: it changes nothing.
   * @example
   * ```ts
   * const queue = new AsyncQueue<number>();
   * await queue.put(3);
   * void queue.consume(async (n) => n > 0 && (await queue.put(n - 1)));
   * await queue.whenIdle();
   * console.log(queue.size, queue.leased); // 0 0
   * ```
   */
  whenIdle(options?: WaitOptions): Promise<void> {
    const { promise, resolve, reject } = withResolvers<void>();
    this[DISPATCHER].observe(new Waiter(resolve, reject, IDLE), 'whenIdle', options, WRITE);
    return promise;
  }

  /** Resolves with the next buffered value without removing it; `undefined` if there is none. */
  peek(): Promise<Awaited<T> | undefined> {
    return this[GUARD].read('peek', (buffer) => buffer.peekFront());
  }

  /** Resolves with the buffered values, the next one first. O(n). */
  toArray(): Promise<T[]> {
    return this[GUARD].read('toArray', (buffer) => buffer.toArray());
  }

  /**
   * Removes the values that pass `predicate`, and resolves with them, the buffered before the delayed. Waiting puts
   * then fill the room.
   */
  removeWhere(predicate: Predicate<T>): Promise<T[]> {
    return this[DISPATCHER].removeWhere('removeWhere', predicate);
  }

  /** Removes all buffered and delayed values, and resolves with them. Waiting puts then fill the room. */
  clear(): Promise<T[]> {
    return this[DISPATCHER].removeWhere('clear', () => true);
  }

  /** Makes `JSON.stringify` write the buffered values as an array. Does not wait. */
  toJSON(): T[] {
    return this[GUARD].value.toJSON();
  }

  /** Returns the buffered values as text, such as `[1, 2, 3]`. Does not wait. */
  override toString(): string {
    return this[GUARD].value.toString();
  }

  /** @internal */
  [INSPECT](...context: InspectArguments): string {
    return (
      inspectCollection(this.constructor.name, this[GUARD].value, context) + (this.closed ? ' closed' : '')
    );
  }
}
