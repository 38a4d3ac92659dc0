import { isThenable } from '../checks.js';
import { brand, type ClosableAsyncIterator } from '../interop.js';
import { ignore } from '../wait/waiter.js';
import { finished, type NextResult } from '../wait/waiting-iterator.js';
import type { Source } from './source.js';

/** One operator, as one pass runs it. */
export interface Stage {
  /** What the callback's result means: the new value, whether to keep the value, or whether to go on at all. */
  readonly kind: 'map' | 'keep' | 'while';
  readonly call: (value: unknown, index: number) => unknown;
  /** How many values it lets through before the sequence ends, with no further read. */
  readonly limit: number;
}

/**
 * Runs a source through its stages in one loop, which awaits only the answers that are promises. It settles
 * overlapping calls in order, and closes the source at any end.
 */
export class SeqIterator<T> implements ClosableAsyncIterator<T> {
  readonly #source: Source<unknown>;
  readonly #stages: readonly Stage[];
  /** How many values each stage has seen. */
  readonly #seen: number[];
  #over: boolean;
  #pending = 0;
  /** The latest call, while any is pending. */
  #latest: Promise<unknown> | undefined;

  constructor(source: Source<unknown>, stages: readonly Stage[]) {
    this.#source = source;
    this.#stages = stages;
    this.#seen = stages.map(() => 0);
    this.#over = stages.some((stage) => stage.limit === 0);
  }

  next(): Promise<NextResult<T>> {
    const result = this.#pending++ === 0 ? this.#step() : this.#stepLater();
    if (this.#pending > 0) this.#latest = result;
    return result;
  }

  async return(): Promise<NextResult<T>> {
    await this.#close();
    // A consumer may take the end of `return()` to mean that no value is still on its way.
    await this.#latest?.catch(ignore);
    return finished();
  }

  /** As `return`. Without it, `yield*` would replace the error with a `TypeError`. */
  async throw(error: unknown): Promise<never> {
    await this.return().catch(ignore);
    throw error;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async #stepLater(): Promise<NextResult<T>> {
    await this.#latest?.catch(ignore);
    return await this.#step();
  }

  async #step(): Promise<NextResult<T>> {
    const stages = this.#stages;
    const seen = this.#seen;
    try {
      reading: while (!this.#over) {
        const read = this.#source.next();
        const result = isThenable(read) ? await read : read;
        if (result.done) break;
        let { value } = result;
        for (let i = 0; i < stages.length; i++) {
          const { kind, call, limit } = stages[i];
          let answer = call(value, seen[i]++);
          if (seen[i] === limit) this.#over = true;
          if (isThenable(answer)) answer = await answer;
          if (kind === 'map') value = answer;
          else if (!answer && kind === 'keep') continue reading;
          else if (!answer) break reading;
        }
        return { value: value as T, done: false }; // The last stage returns a T.
      }
      await this.#close();
      return finished();
    } catch (error) {
      await this.#close().catch(ignore);
      throw error;
    } finally {
      if (--this.#pending === 0) this.#latest = undefined;
    }
  }

  #close(): Promise<void> {
    this.#over = true;
    return this.#source.close();
  }
}

brand(SeqIterator);
