import { checkCount, checkLimit, checkOptions, outOfRange, readAll } from '../checks.js';
import { checkDuration } from '../wait/timer.js';
import { checkSignal, type SignalOptions, type WaitOptions } from '../wait/wait-options.js';
import { finished, WaitingIterator } from '../wait/waiting-iterator.js';
import { consume, type Work } from '../work/consume.js';
import { cannotTake } from '../work/queue-errors.js';
import type { ConsumeOptions, Handler, TakeResult, WorkQueue } from '../work/work-queue.js';
import type { Claim, Take } from './claim-pump.js';
import { checkClient, send, warnOfEviction, type RedisClient } from './client.js';
import { checkCodec, checkText, jsonCodec } from './codec.js';
import { QueueMismatchError } from './errors.js';
import type { RedisLease } from './leases.js';
import type { DeadLetter, QueueStats, RedisQueueOptions } from './options.js';
import { ScriptRunner } from './script-runner.js';
import { namesOf, scripts } from './scripts.js';
import { Session } from './session.js';

/**
 * A `WorkQueue` that several processes share through Redis 7 or later. Leases are at-least-once. While Redis is
 * out of reach, calls wait for the client to reconnect, bounded by their `signal` and `timeout`.
 */
export class RedisQueue<T> implements WorkQueue<T> {
  readonly #session: Session<T>;

  private constructor(
    session: unknown,
    /** The name that it was opened with. */
    readonly name: string,
    /** The most values that may be ready at once. */
    readonly capacity: number,
  ) {
    this.#session = session as Session<T>; // Typed loosely to keep the class out of the declarations.
  }

  /**
   * Opens the queue of that name on a connected node-redis client, and creates it if there is none.
   * @throws QueueMismatchError if it exists with another capacity or in an unknown format.
   */
  static async open<T = unknown>(
    client: RedisClient,
    name: string,
    options?: RedisQueueOptions<T>,
  ): Promise<RedisQueue<T>> {
    const {
      capacity,
      leaseTime = 30_000,
      maxAttempts = Infinity,
      codec = jsonCodec<T>(),
    } = checkOptions(options);
    const wanted = checkLimit('capacity', capacity ?? Infinity, 1);
    const settings = {
      leaseTime: checkCount('leaseTime', leaseTime, 1),
      maxAttempts: checkLimit('maxAttempts', maxAttempts, 1),
      codec: checkCodec(codec),
    };
    const runner = new ScriptRunner(checkClient(client), checkName(name));
    await Promise.all([runner.load(), warnOfEviction(client)]);
    const stored = Number(await runner.runOnce(scripts.open, [String(wanted)]));
    if (capacity !== undefined && stored !== capacity) {
      throw new QueueMismatchError(
        `The queue ${JSON.stringify(name)} has capacity ${stored}, but open() was given ${capacity}. Pass the ` +
          'same capacity or none, or use another name.',
      );
    }
    return new RedisQueue(new Session(runner, settings), name, stored);
  }

  /** Deletes a queue with all its values, which frees the name of a closed one. Open copies then fail. */
  static async delete(client: RedisClient, name: string): Promise<void> {
    await send(checkClient(client), ['UNLINK', ...namesOf(checkName(name)).keys]);
  }

  /**
   * Adds a value, waiting for room.
   *
   * Cancel safety: a put that is aborted or times out with its request under way may have happened.
   * @throws QueueClosedError once the queue is closed; TypeError if the value cannot be encoded.
   */
  async put(value: T, options?: WaitOptions): Promise<void> {
    await this.#session.put('put', value, options, false);
  }

  /**
   * Adds a value if there is room, and tells whether there was.
   * @throws QueueClosedError once the queue is closed; TypeError if the value cannot be encoded.
   */
  tryPut(value: T): Promise<boolean> {
    return this.#session.put('tryPut', value, undefined, true);
  }

  /**
   * Removes the next value, waiting for one. It is acked as it is delivered, so a crash can lose it.
   *
   * Cancel safety: a value that arrives for a cancelled take goes back to the front.
   * @throws QueueClosedError, or the error given to `close`, once the queue has ended.
   */
  async take(options?: WaitOptions): Promise<Awaited<T>> {
    return await this.#take('take', 1, ([claim]) => this.#session.keep(claim), options);
  }

  /** Removes the next value if there is one, as `take` does. `'closed'` means ended. */
  tryTake(): Promise<TakeResult<T>> {
    const take: Take<T, TakeResult<T>> = {
      max: 1,
      take: ([claim]) => ({ ok: true, value: this.#session.keep(claim) }),
      end: () => ({ ok: false, reason: 'closed' }),
    };
    return this.#session.take('tryTake', take, undefined, { ok: false, reason: 'empty' });
  }

  /**
   * Waits for one value, then removes up to `max`, and at most 500, as `take` does.
   *
   * Cancel safety: values that arrive for a cancelled call go back to the front.
   * @throws QueueClosedError, or the error given to `close`, once the queue has ended.
   */
  async takeMany(max: number, options?: WaitOptions): Promise<T[]> {
    const keepAll = (claims: Claim<T>[]): T[] => claims.map((claim) => this.#session.keep(claim));
    return this.#take('takeMany', checkLimit('max', max, 1), keepAll, options);
  }

  /**
   * Borrows the next value for `leaseTime`, waiting for one.
   *
   * Cancel safety: a value that arrives for a cancelled call goes back to the front, at no cost in attempts.
   * @throws QueueClosedError, or the error given to `close`, once the queue has ended.
   */
  lease(options?: WaitOptions): Promise<RedisLease<T>> {
    return this.#take('lease', 1, ([claim]) => this.#session.lend(claim), options);
  }

  /**
   * As `AsyncQueue.consume`. Leases are renewed while handlers run, and a handler's `delivery.signal` aborts if
   * its lease is lost all the same.
   *
   * Cancel safety: after an abort no further value is taken; running handlers finish, then the call rejects.
   */
  async consume(handler: Handler<T>, options?: ConsumeOptions<T>): Promise<void> {
    const session = this.#session;
    const work = taking<T, Work<T> | undefined>(
      1,
      ([claim]) => session.lend(claim).asWork(),
      () => undefined,
    );
    try {
      await consume((signal) => session.take('consume', work, { signal }), handler, options);
    } finally {
      session.flush();
    }
  }

  /**
   * Consumes values, as `take` does, until the queue ends.
   *
   * Cancel safety: a value that arrives for a step that `signal` or `return()` ended goes back to the front.
   */
  values(options?: SignalOptions): AsyncIterableIterator<T, undefined> {
    const session = this.#session;
    const signal = checkSignal(options);
    const step = ([claim]: Claim<T>[]): IteratorResult<T, undefined> => ({
      value: session.keep(claim),
      done: false,
    });
    return new WaitingIterator({
      request: taking(1, step, finished),
      now: () => undefined,
      wait: (waiter) => session.submitTake(waiter, 'next', { signal }),
    });
  }

  /** Consumes values until the queue ends. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T, undefined> {
    return this.values();
  }

  /**
   * Closes the queue for every process, for good. Other processes get an `Error` with the name and message of
   * `error`. Only the first call counts.
   */
  close(error?: unknown): Promise<void> {
    return this.#session.close(error);
  }

  /** Gives the counts. */
  async stats(): Promise<QueueStats> {
    const [ready, leased, dead, closed] = await this.#session.run<number[]>(scripts.stats, []);
    return { ready, leased, dead, closed: closed === 1 };
  }

  /** Lists dead letters, oldest first: `count` of them (by default 100), from the index `start` (by default 0). */
  async deadLetters(options?: {
    start?: number | undefined;
    count?: number | undefined;
  }): Promise<DeadLetter[]> {
    const { start = 0, count = 100 } = checkOptions(options);
    const range = [checkCount('start', start, 0), start + checkCount('count', count, 1) - 1];
    const rows = await this.#session.run<string[][]>(scripts.listDead, range.map(String));
    return rows.map(([id, payload, attempts, reason]) => ({
      id,
      payload,
      attempts: Number(attempts),
      reason,
    }));
  }

  /** Puts dead letters at the back with no attempts, even past capacity or after `close`. Gives their number. */
  requeueDeadLetters(ids: Iterable<string>): Promise<number> {
    return this.#clearDead('requeue', ids);
  }

  /** Deletes dead letters for good, and gives their number. */
  deleteDeadLetters(ids: Iterable<string>): Promise<number> {
    return this.#clearDead('delete', ids);
  }

  /**
   * Releases what this process holds, and leaves the queue and the client open. Waiting and later calls reject
   * with `QueueDisposedError`, and open leases are given back. It resolves within `timeout` (by default 2,000
   * ms) even if Redis is out of reach; leases then expire by themselves.
   */
  async dispose(options?: { timeout?: number | undefined }): Promise<void> {
    const { timeout = 2000 } = checkOptions(options);
    await this.#session.dispose(checkDuration('timeout', timeout));
  }

  #take<R>(
    action: string,
    max: number,
    take: (claims: Claim<T>[]) => R,
    options: WaitOptions | undefined,
  ): Promise<R> {
    const end = (): never => {
      throw cannotTake(action);
    };
    return this.#session.take(action, taking(max, take, end), options);
  }

  async #clearDead(verb: 'requeue' | 'delete', ids: Iterable<string>): Promise<number> {
    if (typeof ids === 'string')
      throw new TypeError('ids must be a list of ids, but found one string. Pass [id].');
    const all = readAll(ids).map((id) => checkText('Each of ids', id));
    return this.#session.run(scripts.clearDead, [verb, ...all]);
  }
}

/** A way of taking that throws the error given to `close`, and otherwise ends with `end`. */
function taking<T, R>(max: number, take: (claims: Claim<T>[]) => R, end: () => R): Take<T, R> {
  return {
    max,
    take,
    end(error) {
      if (error !== undefined) throw error;
      return end();
    },
  };
}

function checkName(name: string): string {
  if (checkText('name', name) === '') throw outOfRange('name', 'at least one character long', name);
  return name;
}
