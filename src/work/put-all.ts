import { checkSource, isAsyncIterable, refuseOptions } from '../checks.js';
import { QueueClosedError, QueueFullError } from '../errors.js';
import { throwIfAborted } from '../signals.js';
import { closeQuietly, openIterator } from '../sources.js';
import type { CallLimits } from '../wait/limits.js';
import { nextTurn } from '../wait/next-turn.js';
import { Pacer } from '../wait/pacer.js';
import type { ErrorFactory } from '../wait/raise.js';
import { now } from '../wait/timer.js';
import { checkLimits, type WaitOptions } from '../wait/wait-options.js';
import { timedOut, Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { Feed } from './feed.js';

const SOURCE = { waitingFor: 'its source.' };

/** What `putAll` needs from a queue. */
export interface PutTarget<T> {
  readonly pacer: Pacer | undefined;
  /** Puts one value of an async source. */
  putOne(value: T, limits: CallLimits): Promise<unknown>;
  /** Puts at least the current value of a sync source. Returns a promise unless that was done at once. */
  putFrom(feed: Feed<T>, limits: CallLimits): Promise<unknown> | undefined;
  /** Counts the calls over a sync source, whose values count as waiting to be put. */
  countFeed(change: 1 | -1): void;
  /** Calls `listener` once puts are refused, at once if they are already. Returns the function that cancels this. */
  onRefusal(listener: (refusal: ErrorFactory) => void): () => void;
  /** Passes a value that was read but not put to `onDrop`. */
  dropLater(value: T): void;
}

export function checkPutAll(
  queue: object,
  source: Iterable<unknown> | AsyncIterable<unknown>,
  options: WaitOptions | undefined,
): void {
  if (checkSource(source) === queue) throw new TypeError('putAll() cannot read the queue that it puts on.');
  checkLimits(options);
  refuseOptions('putAll', options, 'delay');
}

/** Streams a source into a queue. It reads each value only once the one before is in. */
export function putAll<T>(
  target: PutTarget<T>,
  source: Iterable<T> | AsyncIterable<T>,
  options: WaitOptions = {},
): Promise<void> {
  const call = new PutAll(target, options);
  return isAsyncIterable(source) ? call.fromAsync(source) : call.fromSync(source);
}

class PutAll<T> {
  readonly #target: PutTarget<T>;
  readonly #signal: AbortSignal | undefined;
  readonly #timeout: number;
  readonly #began = now();
  readonly #pacer: Pacer | undefined;
  /** The wait for an async source's latest value. */
  #reader: Waiter<IteratorResult<T>> | undefined;
  /** The async source, until it has ended, failed or been closed. */
  #iterator: AsyncIterator<T> | undefined;
  /** With `timeout: 0`, an async source has until the event loop turns. */
  #awaitsTurn = false;

  constructor(target: PutTarget<T>, { signal, timeout = Infinity }: WaitOptions) {
    this.#target = target;
    this.#signal = signal;
    this.#timeout = timeout;
    // An endless source must let the event loop turn, or the timeout or the signal could never end the call.
    const isLimited = signal !== undefined || timeout < Infinity;
    this.#pacer = (timeout === 0 ? undefined : target.pacer) ?? (isLimited ? new Pacer() : undefined);
  }

  async fromSync(source: Iterable<T>): Promise<void> {
    const target = this.#target;
    const feed = new Feed(source, this.#pacer);
    target.countFeed(1);
    try {
      throwIfAborted(this.#signal);
      while (!feed.isDone) {
        if (feed.pause !== undefined) await this.#pause(feed.pause);
        feed.pause = undefined;
        throwIfAborted(this.#signal);
        const waiting = feed.read() ? target.putFrom(feed, this.#limits()) : undefined;
        if (waiting !== undefined) await waiting;
      }
    } catch (error) {
      if (feed.hasValue) this.#handBack(feed.value, error);
      throw error;
    } finally {
      feed.close();
      target.countFeed(-1);
    }
    // A loop of short calls has to keep to the queue's `timeSlice` too.
    const pause = target.pacer?.pause();
    if (pause !== undefined) await pause;
  }

  async fromAsync(source: AsyncIterable<T>): Promise<void> {
    const iterator = openIterator(source) as AsyncIterator<T>;
    this.#iterator = iterator;
    let refusal: ErrorFactory | undefined;
    const stopListening = this.#target.onRefusal((makeError) => {
      refusal = makeError;
      this.#reader?.fail(makeError);
    });
    try {
      for (;;) {
        throwIfAborted(this.#signal);
        if (refusal !== undefined) throw refusal();
        // A function of its own, so that this one retains no value while the source is idle.
        if (!(await this.#putNext(iterator))) return;
        const pause = this.#pacer?.pause();
        if (pause !== undefined) await this.#pause(pause);
      }
    } finally {
      stopListening();
      this.#closeSource();
    }
  }

  /** Resolves with whether there was a value. */
  async #putNext(iterator: AsyncIterator<T>): Promise<boolean> {
    const result = await this.#read(iterator);
    if (result.done) return false;
    try {
      await this.#target.putOne(result.value, this.#limits());
      return true;
    } catch (error) {
      this.#handBack(result.value, error);
      throw error;
    }
  }

  /** Waits for the source's next value, unless the call ends first. */
  #read(iterator: AsyncIterator<T>): Promise<IteratorResult<T>> {
    const { promise, resolve, reject } = withResolvers<IteratorResult<T>>();
    const reader = new Waiter(resolve, reject, SOURCE, (_, result) => {
      this.#reader = undefined;
      // The step that cancels the wait closes the source, so that a source which is a queue hands over no value.
      if (result === undefined) this.#closeSource();
    });
    this.#reader = reader;
    reader.limit('putAll', this.#timeout === 0 ? { signal: this.#signal } : this.#limits());
    if (this.#timeout === 0 && !this.#awaitsTurn) void this.#timeOutAtNextTurn();
    if (!reader.settled) void this.#deliver(iterator, reader);
    return promise;
  }

  async #deliver(iterator: AsyncIterator<T>, reader: Waiter<IteratorResult<T>>): Promise<void> {
    try {
      const result = await iterator.next();
      if (result.done) this.#iterator = undefined;
      else if (reader.settled) this.#target.dropLater(result.value);
      reader.resolve(result);
    } catch (error) {
      this.#iterator = undefined;
      reader.reject(error);
    }
  }

  /** Not awaited, since a generator's `return()` waits behind a `next()` that may never end. */
  #closeSource(): void {
    const iterator = this.#iterator;
    this.#iterator = undefined;
    if (iterator !== undefined) void closeQuietly(iterator);
  }

  async #timeOutAtNextTurn(): Promise<void> {
    this.#awaitsTurn = true;
    await nextTurn();
    this.#awaitsTurn = false;
    this.#reader?.timeOut('putAll', 0);
  }

  async #pause(turn: Promise<unknown>): Promise<void> {
    if (this.#timeout > 0) await turn;
    if (now() - this.#began >= this.#timeout) throw timedOut('putAll', this.#timeout, SOURCE.waitingFor);
  }

  /** The limits of one wait. `timeout` bounds all waits together. */
  #limits(): CallLimits {
    const [signal, timeout] = [this.#signal, this.#timeout];
    return timeout === Infinity ? { signal } : { signal, timeout, spent: now() - this.#began };
  }

  /** A value that was read from its source but not put is the `value` of the error, or else goes to `onDrop`. */
  #handBack(value: T, error: unknown): void {
    const isRefusal = error instanceof QueueClosedError || error instanceof QueueFullError;
    if (!isRefusal || error === this.#signal?.reason) this.#target.dropLater(value);
  }
}
