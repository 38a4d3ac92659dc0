/// <reference lib="esnext.disposable" preserve="true" />
import { checkLimit } from '../checks.js';
import { ASYNC_DISPOSE, brand, hide, type ClosableAsyncIterator } from '../interop.js';
import { oneAtATime } from '../wait/one-at-a-time.js';
import type { Waiter } from '../wait/waiter.js';
import { finished, WaitingIterator, type NextResult } from '../wait/waiting-iterator.js';

/**
 * Reads a sequence piece by piece, and stays where it has stopped: `break` and `AsyncSeq.from(reader).find(…)` leave
 * it open. Overlapping calls take effect in call order.
 * @example
 * ```ts
 * await using lines = AsyncSeq.from(['header', 'a', 'b']).reader();
 * await lines.skip(1);
 * console.log(await lines.take(5)); // [ 'a', 'b' ]
 * ```
 */
export class SeqReader<T> implements AsyncIterable<T>, AsyncDisposable {
  readonly #iterator: ClosableAsyncIterator<T>;
  /** The values that have been read from the source and not yet consumed, the next one last. */
  #ahead: T[] = [];
  readonly #serially = oneAtATime();
  /** An error of the source that no call has consumed yet, because it was met by `peek` or by a loop that had been left. */
  #failure: { readonly error: unknown; readonly wasPeeked?: true } | undefined;
  #count = 0;

  /** @internal */
  constructor(iterator: ClosableAsyncIterator<T>) {
    this.#iterator = iterator;
  }

  /** How many values have been consumed or skipped. */
  get count(): number {
    return this.#count;
  }

  /** Consumes the next value. */
  next(): Promise<IteratorResult<T, undefined>> {
    return this.#serially(async () => this.#consume(await this.#peek()));
  }

  /**
   * Settles as `next` would, and consumes nothing. It rejects with an error of the source once, and from then on reports
   * the end. The next call that consumes still rejects with that error.
   */
  peek(): Promise<IteratorResult<T, undefined>> {
    return this.#serially(async () => {
      if (this.#failure?.wasPeeked) return finished();
      try {
        return await this.#peek();
      } catch (error) {
        this.#failure = { error, wasPeeked: true };
        throw error;
      }
    });
  }

  /** Resolves with whether there is another value. It has to `peek` for that. */
  async hasNext(): Promise<boolean> {
    return !(await this.peek()).done;
  }

  /** Consumes the next `count` values, or fewer at the end. If the source fails, the values before that stay. */
  async take(count: number): Promise<T[]> {
    checkLimit('count', count, 0);
    return await this.#serially(async () => {
      const values: T[] = [];
      try {
        while (values.length < count) {
          const result = await this.#peek();
          if (result.done) break;
          values.push(result.value);
          this.#ahead.pop();
        }
      } catch (error) {
        this.#ahead = values.reverse();
        throw error;
      }
      this.#count += values.length;
      return values;
    });
  }

  /** Skips the next `count` values, or fewer at the end, and resolves with how many it skipped. */
  async skip(count: number): Promise<number> {
    checkLimit('count', count, 0);
    return await this.#serially(async () => {
      let skipped = 0;
      while (skipped < count && !this.#consume(await this.#peek()).done) skipped++;
      return skipped;
    });
  }

  /** Closes the source. A value that has been peeked at can still be consumed. */
  async close(): Promise<void> {
    await this.#iterator.return();
  }

  /** As `close`. */
  declare [Symbol.asyncDispose]: () => Promise<void>;

  /**
   * Consumes the values. Leaving the loop leaves the reader open.
   *
   * Cancel safety: a step that `return()` ends consumes nothing.
   */
  [Symbol.asyncIterator](): ClosableAsyncIterator<T> {
    return new WaitingIterator<T, undefined>({
      request: undefined,
      now: () => undefined,
      wait: (waiter) => {
        void this.#serially(() => this.#serve(waiter));
      },
    });
  }

  async #serve(waiter: Waiter<NextResult<T>>): Promise<void> {
    try {
      const result = waiter.settled ? finished() : await this.#peek();
      if (!waiter.settled) waiter.resolve(this.#consume(result));
    } catch (error) {
      if (waiter.settled) this.#failure = { error };
      waiter.reject(error);
    }
  }

  async #peek(): Promise<NextResult<T>> {
    const [ahead, failure] = [this.#ahead, this.#failure];
    if (ahead.length > 0) return { value: ahead[ahead.length - 1], done: false };
    this.#failure = undefined;
    if (failure !== undefined) throw failure.error;
    const result = await this.#iterator.next();
    if (!result.done) ahead.push(result.value);
    return result;
  }

  #consume(result: NextResult<T>): NextResult<T> {
    if (result.done) return result;
    this.#ahead.pop();
    this.#count++;
    return result;
  }
}

brand(SeqReader);
hide(SeqReader.prototype, ASYNC_DISPOSE, function (this: SeqReader<unknown>) {
  return this.close();
});
