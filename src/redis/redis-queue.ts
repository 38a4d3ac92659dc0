/// <reference lib="esnext.disposable" preserve="true" />
import {
  checkCount,
  checkFlag,
  checkFunction,
  checkLimit,
  checkOptions,
  checkSignal,
  readAll,
  refuseOptions,
  type SignalOptions,
} from '../checks.js';
import { ASYNC_DISPOSE, brand, hide, type ClosableAsyncIterator } from '../interop.js';
import { checkDuration } from '../wait/timer.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { Waiter } from '../wait/waiter.js';
import { finished, WaitingIterator, type NextResult } from '../wait/waiting-iterator.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { refusePaused, type BatchOptions } from '../work/consume-options.js';
import {
  startConsumer,
  type AnyConsumeOptions,
  type AnyHandler,
  type QueueConsumer,
} from '../work/consumer.js';
import type { Handler } from '../work/delivery.js';
import { Linger } from '../work/linger.js';
import type { PortableQueue } from '../work/portable-queue.js';
import { checkPutAll, putAll } from '../work/put-all.js';
import { checkRate } from '../work/rate-limiter.js';
import type { PutOptions, TakeManyOptions, TakeResult } from '../work/work-queue.js';
import type { AnyRedisClient } from './clients/client.js';
import { Hints } from './clients/hints.js';
import { largestValue, warnOfEviction } from './clients/server-limits.js';
import { checkCodec, checkText, jsonCodec } from './codec.js';
import { QueueMismatchError } from './errors.js';
import { inspect } from './inspect.js';
import { HeldLease, type RedisLease } from './leases/leases.js';
import { RedisSupplier } from './leases/redis-supplier.js';
import { locate } from './locate.js';
import type {
  DeadLetter,
  DeadLetterOptions,
  Inspection,
  PrefixOptions,
  QueueStats,
  RedisBatchConsumeOptions,
  RedisConsumeOptions,
  RedisPutAllOptions,
  RedisQueueOptions,
} from './options.js';
import type { Claim, Take, Taker } from './pumps/claim-pump.js';
import { submitTake, takeOrFail, taking } from './pumps/take-requests.js';
import * as scripts from './scripts/index.js';
import { BATCH } from './scripts/limits.js';
import { Session } from './session.js';
import { warnOf } from './warnings.js';

const SESSION = '[[session]]';

/**
 * A `WorkQueue` that several processes share through Redis 7 or later. Leases are at-least-once. While Redis is
 * out of reach, calls wait for the client to reconnect, bounded by their `signal` and `timeout`.
 *
 * Calls also wait while Redis has too many clients, and while it answers `LOADING`, `BUSY`, `READONLY`, `MASTERDOWN`,
 * `NOREPLICAS`, `MISCONF`, `TRYAGAIN`, `CLUSTERDOWN` or `NOTREADY`. Any other error reply fails the call. An `ack` that
 * is sent again after a lost reply cannot tell that its lease was lost, and resolves.
 * @example
 * ```ts
 * await using mails = await RedisQueue.open<string>(client, 'mails', { capacity: 1000 });
 * await mails.put('ops');
 * console.log(await mails.take()); // ops
 * ```
 */
export class RedisQueue<T> implements PortableQueue<T>, AsyncDisposable {
  /** @internal */
  declare readonly [SESSION]: Session<T>;

  private constructor(
    session: unknown,
    /** The name that it was opened with. */
    readonly name: string,
  ) {
    hide(this, SESSION, session); // Typed loosely to keep the class out of the declarations.
  }

  /** The most values that may be ready or delayed at once, as of this process's last put or take. */
  get capacity(): number {
    return this[SESSION].runner.capacity;
  }

  /**
   * Opens the queue of that name on a client of ioredis or a connected one of node-redis, and creates it if there is none.
   *
   * In an outage it rejects after five seconds, though its request may still arrive. If that is after a `delete`, it
   * creates an empty queue.
   * @throws QueueMismatchError if it exists with another capacity or in an unknown format.
   */
  static async open<T = unknown>(
    client: AnyRedisClient,
    name: string,
    options?: RedisQueueOptions<T>,
  ): Promise<RedisQueue<T>> {
    const {
      capacity,
      leaseTime = 30_000,
      maxAttempts = Infinity,
      maxLeased = Infinity,
      rate,
      dedupeWindow = 300_000,
      codec = jsonCodec<T>(),
    } = checkOptions(options);
    const stated = capacity === undefined ? '' : String(checkLimit('capacity', capacity, 1));
    const settings = {
      leaseTime: checkCount('leaseTime', leaseTime, 1),
      maxAttempts: checkLimit('maxAttempts', maxAttempts, 1),
      maxLeased: checkLimit('maxLeased', maxLeased, 1),
      rate: rate === undefined ? undefined : checkRate('rate', rate),
      dedupeWindow: checkCount('dedupeWindow', dedupeWindow, 1),
      codec: checkCodec(codec),
    };
    return await locate(
      client,
      name,
      options,
      [scripts.open, stated],
      async ({ runner, reply, isUnprefixed }) => {
        const stored = Number(reply[0]);
        runner.capacity = stored;
        runner.identity = reply[1];
        if (capacity !== undefined && stored !== capacity) {
          throw new QueueMismatchError(
            `The queue ${JSON.stringify(name)} has capacity ${stored}, but open() was given ${capacity}. Pass the ` +
              'same capacity or none, or use another name.',
          );
        }
        if (isUnprefixed) warnOf('UNPREFIXED_QUEUE', JSON.stringify(name));
        if (!Number(reply[2])) Hints.of(runner.connection).refused(runner.names.channel);
        const [largest] = await runner.abandonable(
          Promise.all([largestValue(runner), warnOfEviction(runner)]),
        );
        return new RedisQueue<T>(new Session(runner, { ...settings, largestValue: largest }), name);
      },
    );
  }

  /**
   * Resolves with the counts, the capacity and the first `count` values (by default 10) of each state; `undefined` if
   * there is no such queue. It lists at most 4 MiB of values for a state, unless that is one value. It writes nothing and
   * does not open the queue, so it works for a read-only user, and while writes are refused.
   * @throws QueueMismatchError if the queue is in an unknown format.
   * @example
   * ```ts
   * await using reports = await RedisQueue.open<string>(client, 'reports');
   * await reports.put('daily');
   * const state = await RedisQueue.inspect(client, 'reports');
   * console.log(state?.ready, state?.values.ready[0].payload); // 1 "daily"
   * ```
   */
  static async inspect(
    client: AnyRedisClient,
    name: string,
    options?: PrefixOptions & { count?: number | undefined },
  ): Promise<Inspection | undefined> {
    const { count = 10 } = checkOptions(options);
    return await inspect(client, name, options, checkLimit('count', count, 0));
  }

  /**
   * Deletes a queue with all its values, which frees the name of a closed one. Every `RedisQueue` that has it open
   * fails from then on.
   *
   * In an outage it rejects after five seconds, though its request may still arrive.
   */
  static async delete(client: AnyRedisClient, name: string, options?: PrefixOptions): Promise<void> {
    await locate(client, name, options, [scripts.identify], ({ runner, reply }) => {
      runner.identity = reply[0];
      return runner.run(scripts.remove, []);
    });
  }

  /**
   * Adds a value, waiting for room.
   *
   * Where `CONFIG GET` is refused, the server's limit on size is unknown. A value past that limit then costs the client
   * its connection before this one put fails, and ioredis may resend it by itself.
   *
   * Cancel safety: a put that is aborted or times out with its request under way may have happened. Give it an `id` to
   * make it safe to repeat.
   * @throws QueueClosedError once the queue is closed; TypeError if the value cannot be encoded; RangeError if it is
   * too large.
   * @example
   * ```ts
   * await using orders = await RedisQueue.open<string>(client, 'orders');
   * await orders.put('tea', { id: 'order 7' });
   * await orders.put('tea', { id: 'order 7' }); // A repeat adds nothing.
   * console.log((await orders.stats()).ready); // 1
   * ```
   */
  async put(
    value: T,
    options?: PutOptions & {
      /**
       * Any text. If the queue has accepted a put with this id in the last `dedupeWindow` ms, the call resolves and adds
       * nothing, even if the queue is full or closed. The result does not say whether it was such a repeat. A put that
       * waits for room looks its id up again about once a second, or less often beside thousands of others, so keep the
       * window well above that.
       */
      id?: string | undefined;
    },
  ): Promise<void> {
    await this[SESSION].put('put', [value], options, 'many');
  }

  /**
   * Adds a value if there is room, and resolves with whether there was.
   * @throws QueueClosedError once the queue is closed; TypeError if the value cannot be encoded.
   */
  tryPut(value: T): Promise<boolean> {
    return this[SESSION].put('tryPut', [value], undefined, 'one');
  }

  /**
   * Puts the values of a sync or async source. An array is encoded at the call, goes in batches, and stays ahead of
   * this process's later puts. It does not close the queue. `timeout` bounds the whole call.
   *
   * Cancel safety: values already put stay, and so may those of a request under way. The source is closed, and a
   * value that was read but not put is the `value` of the `QueueClosedError`, or else goes to `onDrop`.
   */
  async putAll(source: Iterable<T> | AsyncIterable<T>, options?: RedisPutAllOptions<T>): Promise<void> {
    checkPutAll(this, source, options);
    await putAll(
      this[SESSION].putTarget(options?.onDrop && checkFunction('onDrop', options.onDrop)),
      source,
      options,
    );
  }

  /**
   * Removes the next value, waiting for one. It is acked as it is delivered, so a crash can lose it.
   *
   * Cancel safety: a value that arrives for a cancelled take goes back to the front.
   * @throws QueueClosedError, or the error given to `close`, once the queue has ended.
   */
  async take(options?: WaitOptions): Promise<Awaited<T>> {
    return await takeOrFail(this[SESSION], 'take', 1, ([claim]) => this[SESSION].keep(claim), options);
  }

  /**
   * Removes the next value if there is one, as `take` does. The reason `'closed'` means that the queue is closed and no
   * value can come any more. The reason is also `'empty'` while `maxLeased` or `rate` holds ready values back.
   */
  tryTake(): Promise<TakeResult<T>> {
    const take: Take<T, TakeResult<T>> = {
      max: () => 1,
      take: ([claim]) => ({ ok: true, value: this[SESSION].keep(claim) }),
      end: (taker) => taker.resolve({ ok: false, reason: 'closed' }),
    };
    return submitTake(this[SESSION], 'tryTake', take, undefined, { ok: false, reason: 'empty' });
  }

  /**
   * Waits for one value, then removes up to `max`, as `take` does: at most 500, and 4 MiB unless it is one.
   *
   * Cancel safety: values that arrive for a cancelled call go back to the front.
   * @throws QueueClosedError, or the error given to `close`, once the queue has ended.
   */
  async takeMany(max: number, options?: TakeManyOptions): Promise<T[]> {
    const keepAll = (claims: Claim<T>[]): T[] => claims.map((claim) => this[SESSION].keep(claim));
    return await takeOrFail(
      this[SESSION],
      'takeMany',
      checkLimit('max', max, 1),
      keepAll,
      options,
      Linger.of(options),
    );
  }

  /**
   * Borrows the next value for `leaseTime`, waiting for one.
   *
   * Cancel safety: a value that arrives for a cancelled call goes back to the front, and the attempt does not count.
   * @throws QueueClosedError, or the error given to `close`, once the queue has ended.
   * @example
   * ```ts
   * await using videos = await RedisQueue.open<string>(client, 'videos');
   * await videos.put('intro');
   * const lease = await videos.lease();
   * await lease.extend(60_000);
   * console.log(lease.value); // intro
   * await lease.ack();
   * ```
   */
  lease(options?: WaitOptions): Promise<RedisLease<T>> {
    return takeOrFail(
      this[SESSION],
      'lease',
      1,
      ([claim]) => new HeldLease(this[SESSION].leaseContext, claim),
      options,
    );
  }

  /** As `consume` over single values, but `handler` gets batches. */
  consume(handler: Handler<T[]>, options: RedisBatchConsumeOptions<T>): Promise<void>;
  /**
   * As `AsyncQueue.consume`. Leases are renewed while handlers run, and a handler's `delivery.signal` aborts if
   * its lease is lost all the same.
   *
   * Cancel safety: after an abort no further value is taken; running handlers finish, then the call rejects.
   * @example
   * ```ts
   * await using texts = await RedisQueue.open<string>(client, 'texts');
   * await texts.putAll(['1', '{']).then(() => texts.close());
   * await texts.consume((text) => JSON.parse(text), { maxAttempts: 3, deadLetter: true });
   * console.log((await texts.stats()).dead); // 1
   * ```
   */
  consume(handler: Handler<T>, options?: RedisConsumeOptions<T> & { batch?: undefined }): Promise<void>;
  /** For options that may or may not have a `batch`. */
  consume(
    handler: Handler<T | T[]>,
    options?: RedisConsumeOptions<T> & { batch?: BatchOptions | undefined },
  ): Promise<void>;
  /** The form for single values again, since `Parameters` and `call` see only the last. */
  consume(handler: Handler<T>, options?: RedisConsumeOptions<T> & { batch?: undefined }): Promise<void>;
  async consume(handler: AnyHandler<T>, options?: AnyConsumeOptions<T>): Promise<void> {
    refusePaused(options);
    await this.startConsumer(handler as Handler<T>, options as RedisConsumeOptions<T>).done; // Either overload.
  }

  /** As `startConsumer` over single values, but `handler` gets batches. */
  startConsumer(handler: Handler<T[]>, options: RedisBatchConsumeOptions<T>): QueueConsumer;
  /** As `consume`, but returns at once with the controls to pause, resize and stop it. Bad options are thrown. */
  startConsumer(handler: Handler<T>, options?: RedisConsumeOptions<T> & { batch?: undefined }): QueueConsumer;
  /** For options that may or may not have a `batch`. */
  startConsumer(
    handler: Handler<T | T[]>,
    options?: RedisConsumeOptions<T> & { batch?: BatchOptions | undefined },
  ): QueueConsumer;
  /** The form for single values again, since `Parameters` and `call` see only the last. */
  startConsumer(handler: Handler<T>, options?: RedisConsumeOptions<T> & { batch?: undefined }): QueueConsumer;
  startConsumer(handler: AnyHandler<T>, options?: AnyConsumeOptions<T> & DeadLetterOptions): QueueConsumer {
    const deadLetter = checkFlag('deadLetter', checkOptions(options).deadLetter) ?? false;
    return startConsumer(
      { weighs: false, openSupplier: (host) => new RedisSupplier(this[SESSION], host, deadLetter) },
      handler,
      options,
    );
  }

  /**
   * Resolves once Redis has no ready, delayed or leased value, and this process has none that waits to be put.
   *
   * Cancel safety: it changes nothing.
   */
  whenIdle(options?: WaitOptions): Promise<void> {
    const { promise, resolve, reject } = withResolvers<void>();
    this[SESSION].idlers.submit(new Waiter(resolve, reject, undefined), 'whenIdle', options);
    return promise;
  }

  /**
   * Consumes values, as `take` does, until the queue ends.
   *
   * Cancel safety: a value that arrives for a step that `signal` or `return()` ended goes back to the front.
   */
  values(options?: SignalOptions): ClosableAsyncIterator<T> {
    const session = this[SESSION];
    const signal = checkSignal(options);
    refuseOptions('values', options, 'abortOnReturn');
    const resultOf = ([claim]: Claim<T>[]): NextResult<T> => ({
      value: session.keep(claim),
      done: false,
    });
    return new WaitingIterator({
      request: taking(1, resultOf, (taker) => taker.resolve(finished())),
      now: () => undefined,
      wait: (waiter) => session.claims.submit(waiter as Taker<T>, 'next', { signal }),
    });
  }

  /** Consumes values until the queue ends. */
  [Symbol.asyncIterator](): ClosableAsyncIterator<T> {
    return this.values();
  }

  /**
   * Closes the queue for every process, for good. Other processes get an `Error` with the name and message of
   * `error`. Only the first call counts.
   */
  close(error?: unknown): Promise<void> {
    return this[SESSION].close(error);
  }

  /** Resolves with the counts. */
  stats(): Promise<Required<QueueStats>> {
    return this[SESSION].stats();
  }

  /** Lists dead letters, oldest first: `count` of them (by default 100), from the index `start` (by default 0). */
  async deadLetters(options?: {
    start?: number | undefined;
    count?: number | undefined;
  }): Promise<DeadLetter[]> {
    const { start = 0, count = 100 } = checkOptions(options);
    const end = checkCount('start', start, 0) + checkCount('count', count, 1);
    const letters: DeadLetter[] = [];
    for (let next = start; next < end; next = start + letters.length) {
      const range = [next, Math.min(end, next + BATCH) - 1];
      const rows = await this[SESSION].run<string[][]>(scripts.listDead, range.map(String));
      if (rows.length === 0) break;
      for (const [id, payload, attempts, reason] of rows)
        letters.push({ id, payload, attempts: Number(attempts), reason });
    }
    return letters;
  }

  /** Puts dead letters at the back with no attempts, even past capacity or after `close`. Resolves with their number. */
  requeueDeadLetters(ids: Iterable<string>): Promise<number> {
    return clearDead(this[SESSION], 'requeue', ids);
  }

  /** Deletes dead letters for good, and resolves with their number. */
  deleteDeadLetters(ids: Iterable<string>): Promise<number> {
    return clearDead(this[SESSION], 'delete', ids);
  }

  /**
   * Releases what this process holds, and leaves the queue and the client open. Waiting and later calls reject
   * with `QueueDisposedError`, and open leases are given back. It resolves within `timeout` (by default 2,000
   * ms) even if Redis is out of reach; leases then expire by themselves.
   */
  async dispose(options?: { timeout?: number | undefined }): Promise<void> {
    const { timeout = 2000 } = checkOptions(options);
    await this[SESSION].dispose(checkDuration('timeout', timeout));
  }

  /** As `dispose`. */
  declare [Symbol.asyncDispose]: () => Promise<void>;
}

brand(RedisQueue);
hide(RedisQueue.prototype, ASYNC_DISPOSE, function (this: RedisQueue<unknown>) {
  return this.dispose();
});

async function clearDead<T>(
  session: Session<T>,
  verb: 'requeue' | 'delete',
  ids: Iterable<string>,
): Promise<number> {
  if (typeof ids === 'string')
    throw new TypeError('ids must be a list of ids, but found one string. Pass [id].');
  const all = readAll(ids).map((id) => checkText('Each of ids', id));
  let count = 0;
  for (let start = 0; start === 0 || start < all.length; start += BATCH) {
    count += await session.clearDead(verb, all.slice(start, start + BATCH));
  }
  return count;
}
