import {
  checkFlag,
  checkFunction,
  checkLimit,
  checkOptions,
  checkSource,
  readAll,
  wrongType,
} from '../checks.js';
import { brand, hide, type ClosableAsyncIterator } from '../interop.js';
import { naturalOrder, ordering } from '../order/compare.js';
import { ignore } from '../wait/waiter.js';
import type { NextResult } from '../wait/waiting-iterator.js';
import { mapConcurrently, type ConcurrentCallback } from './map-concurrently.js';
import { merge } from './merge.js';
import { SeqIterator, type Stage } from './seq-iterator.js';
import { SeqReader } from './seq-reader.js';
import { open, type Source } from './source.js';

/** A callback of an `AsyncSeq`. It may be async, and is awaited before the next value is read. */
export type SeqCallback<T, R = unknown> = (value: T, index: number) => R | PromiseLike<R>;

/** A comparator for an `AsyncSeq`, which may be async. */
export type SeqComparator<T> = (a: T, b: T) => number | PromiseLike<number>;

/** Makes `map` run several calls at once. */
export interface MapOptions {
  /** How many calls may run at once, up to `Infinity`; by default 1. At most twice as many values are read ahead. */
  concurrency?: number | undefined;
  /** With `false`, results come as they are ready, and not in the order of their values. */
  ordered?: boolean | undefined;
}

/** The values of a sync or async iterable. */
export type ValueOf<S> = S extends AsyncIterable<infer T> ? T : S extends Iterable<infer T> ? T : never;

const RECIPE = '[[recipe]]';

/** How to make one pass. Stages are made afresh for each, since some have state. */
interface Recipe {
  readonly open: () => Source<unknown>;
  readonly stages: readonly (() => Stage)[];
}

/**
 * A lazy sequence over any sync or async iterable. Apart from `merge` and a `map` with options it never reads ahead,
 * and stopping it closes the source at once, so it can sit on a shared queue without taking values that nobody asked
 * for.
 * @example
 * ```ts
 * const squares = AsyncSeq.from([1, 2, 3]).map(async (n) => n ** 2, { concurrency: 2 });
 * console.log(await squares.filter((n) => n > 1).toArray()); // [ 4, 9 ]
 * ```
 */
export class AsyncSeq<T> implements AsyncIterable<T> {
  /** @internal */
  declare readonly [RECIPE]: Recipe;

  private constructor(recipe: unknown) {
    hide(this, RECIPE, recipe);
  }

  /** Wraps a source. Nothing is read until the sequence is iterated, and each iteration opens the source anew. */
  static from<T>(source: Iterable<T> | AsyncIterable<T>): AsyncSeq<T> {
    checkSource(source);
    return seqOf(() => open(source));
  }

  /**
   * Yields the values of several sources as they come, fairly, with one read under way for each. An error or
   * `return()` closes them all, and loses what was read: for shared queues use `select`.
   *
   * After an error it waits for the `finally` of a generator, unless the generator's pending step outlasts a turn of
   * the event loop.
   */
  static merge<const S extends Iterable<unknown> | AsyncIterable<unknown>>(
    sources: Iterable<S>,
  ): AsyncSeq<ValueOf<S>> {
    const all = readAll(sources).map(checkSource) as AsyncIterable<ValueOf<S>>[]; // Or sync ones of the same values.
    return seqOf(() => merge(all));
  }

  /**
   * Iterates over the sequence.
   *
   * Cancel safety: `return()` reaches the source at once. A value that the source had already handed over is
   * still delivered to the pending `next()`, and `return()` settles after that.
   */
  [Symbol.asyncIterator](): ClosableAsyncIterator<T> {
    const { open, stages } = this[RECIPE];
    return new SeqIterator(
      open(),
      stages.map((make) => make()),
    );
  }

  /** Opens the sequence for reading piece by piece. Close the reader, unless you read it to its end. */
  reader(): SeqReader<T> {
    return new SeqReader(this[Symbol.asyncIterator]());
  }

  /** Yields the awaited result of `transform` for each value. */
  map<R>(transform: SeqCallback<T, R>): AsyncSeq<R>;
  /**
   * As `map`, with several calls at once. After a failure nothing more starts, and the source is closed. It reads
   * ahead, so stopping early loses what was read: for a shared queue use `consume`.
   *
   * When a call fails, `map` does not wait for the other calls that are running, and drops the results that were not
   * yet due to be yielded. If the source itself fails, its error comes after the results of its earlier values. A
   * failed `map` waits for the `finally` of a generator, unless the generator's pending step outlasts a turn of the
   * event loop.
   *
   * It creates a signal for each call only if the callback names that parameter, since a signal takes Node microseconds
   * to create. A callback with one or two parameters shares one signal among its calls.
   */
  map<R>(transform: ConcurrentCallback<T, R>, options: MapOptions): AsyncSeq<R>;
  map<R>(transform: ConcurrentCallback<T, R>, options?: MapOptions): AsyncSeq<R> {
    checkFunction('transform', transform);
    if (options === undefined) return withStage(this, 'map', () => transform as SeqCallback<T, R>);
    const { concurrency = 1, ordered = true } = checkOptions(options);
    checkLimit('concurrency', concurrency, 1);
    checkFlag('ordered', ordered);
    return seqOf(() => mapConcurrently(sourceOf(this), transform, concurrency, ordered));
  }

  /** Yields the values that pass `predicate`. */
  filter<S extends T>(predicate: (value: T, index: number) => value is S): AsyncSeq<S>;
  /** Yields the values that pass `predicate`. */
  filter(predicate: SeqCallback<T>): AsyncSeq<T>;
  filter(predicate: SeqCallback<T>): AsyncSeq<T> {
    checkFunction('predicate', predicate);
    return withStage(this, 'keep', () => predicate);
  }

  /** Yields the first `count` values, and reads no further one. */
  take(count: number): AsyncSeq<T> {
    checkLimit('count', count, 0);
    return withStage(this, 'keep', () => () => true, count);
  }

  /** Skips the first `count` values. */
  drop(count: number): AsyncSeq<T> {
    checkLimit('count', count, 0);
    return withStage(this, 'keep', () => (_, index) => index >= count);
  }

  /** Yields values until one fails. That one has been read, so a queue no longer has it. */
  takeWhile(predicate: SeqCallback<T>): AsyncSeq<T> {
    checkFunction('predicate', predicate);
    return withStage(this, 'while', () => predicate);
  }

  /** Skips values until one fails, and yields that one and all after it. */
  dropWhile(predicate: SeqCallback<T>): AsyncSeq<T> {
    checkFunction('predicate', predicate);
    return withStage(this, 'keep', () => {
      let begun = false;
      return async (value, index) => {
        begun ||= !(await predicate(value, index));
        return begun;
      };
    });
  }

  /** Yields pairs until either side ends. This side is read first, so if `other` ends, one value goes unused. */
  zip<U>(other: Iterable<U> | AsyncIterable<U>): AsyncSeq<[T, U]> {
    checkSource(other);
    return seqOf(() => zip(sourceOf(this), other));
  }

  /** Yields each value with its index. */
  entries(): AsyncSeq<[index: number, value: T]> {
    return this.map((value, index): [number, T] => [index, value]);
  }

  /** Calls and awaits `callback` for each value. */
  async forEach(callback: SeqCallback<T>): Promise<void> {
    checkFunction('callback', callback);
    let index = 0;
    for await (const value of this) await callback(value, index++);
  }

  /** Resolves with the first value that passes `predicate`, or `undefined`, and reads no further. */
  async find(predicate: SeqCallback<T>): Promise<Awaited<T> | undefined> {
    const [found] = await this.filter(predicate).take(1).toArray();
    return await found;
  }

  /** Resolves with whether any value passes, and reads no further than the first that does. */
  async some(predicate: SeqCallback<T>): Promise<boolean> {
    return (await this.filter(predicate).take(1).count()) > 0;
  }

  /** Resolves with whether every value passes, and reads no further than the first that fails. */
  async every(predicate: SeqCallback<T>): Promise<boolean> {
    return (await this.dropWhile(predicate).take(1).count()) === 0;
  }

  /**
   * Folds the values into one, beginning with the first.
   * @throws TypeError if the sequence is empty.
   */
  reduce(combine: (total: T, value: T, index: number) => T | PromiseLike<T>): Promise<T>;
  /** Folds the values into one, beginning with `initial`. */
  reduce<R>(combine: (total: R, value: T, index: number) => R | PromiseLike<R>, initial: R): Promise<R>;
  async reduce(
    combine: (total: T, value: T, index: number) => T | PromiseLike<T>,
    ...start: T[]
  ): Promise<T> {
    checkFunction('combine', combine);
    await this.forEach(async (value, index) => {
      start[0] = start.length === 0 ? value : await combine(start[0], value, index);
    });
    if (start.length > 0) return start[0];
    throw new TypeError(
      'reduce() found an empty sequence and no initial value. Pass one as its second argument.',
    );
  }

  /** Adds up bigints. An empty sequence cannot tell its type, and so resolves with the number 0. */
  sum(this: AsyncSeq<bigint>): Promise<bigint | 0>;
  /**
   * Adds up numbers; 0 if there are none.
   * @throws TypeError unless the values are all numbers or all bigints.
   */
  sum(this: AsyncSeq<number>): Promise<number>;
  sum(this: AsyncSeq<number> | AsyncSeq<bigint>): Promise<number | bigint> {
    // `+` is the same for both types.
    return (this as AsyncSeq<number>).reduce((total, value, index) => {
      if (index === 0 && typeof value === 'bigint') return value;
      if (typeof value !== typeof total) throw wrongType('Each value of sum()', `a ${typeof total}`, value);
      return total + value;
    }, 0);
  }

  /** Resolves with the first least value, by default in the natural order; `undefined` if there is none. */
  min(compare: SeqComparator<T> = naturalOrder): Promise<Awaited<T> | undefined> {
    return extreme(this, compare, -1);
  }

  /** Resolves with the first greatest value, by default in the natural order; `undefined` if there is none. */
  max(compare: SeqComparator<T> = naturalOrder): Promise<Awaited<T> | undefined> {
    return extreme(this, compare, 1);
  }

  /** Counts the values. */
  count(): Promise<number> {
    return this.reduce((total) => total + 1, 0);
  }

  /** Resolves with whether `other` has equal values in the same order, by default under SameValueZero. */
  async equals<U = T>(
    other: Iterable<U> | AsyncIterable<U>,
    equals: (a: T, b: U) => boolean | PromiseLike<boolean> = (a, b) => [a as unknown].includes(b),
  ): Promise<boolean> {
    checkFunction('equals', equals);
    const theirs = open(checkSource(other));
    try {
      const matches = async (value: T): Promise<boolean> => {
        const result = await theirs.next();
        return !result.done && equals(value, result.value);
      };
      return (await this.every(matches)) && (await theirs.next()).done === true;
    } finally {
      await theirs.close().catch(ignore);
    }
  }

  /** Resolves with all the values in an array. */
  async toArray(): Promise<T[]> {
    const values: T[] = [];
    for await (const value of this) values.push(value);
    return values;
  }
}

brand(AsyncSeq);

function seqOf<T>(open: () => Source<T>, stages: Recipe['stages'] = []): AsyncSeq<T> {
  return Reflect.construct(AsyncSeq, [{ open, stages } satisfies Recipe]) as AsyncSeq<T>; // Its constructor is private.
}

function withStage<T, R>(
  seq: AsyncSeq<T>,
  kind: Stage['kind'],
  makeCall: () => SeqCallback<T>,
  limit = Infinity,
): AsyncSeq<R> {
  const { open, stages } = seq[RECIPE];
  // Each stage gets the output of the one before it.
  return seqOf(open as () => Source<R>, [
    ...stages,
    () => ({ kind, call: makeCall() as Stage['call'], limit }),
  ]);
}

/** Opens a sequence as the source of another. */
function sourceOf<T>(seq: AsyncSeq<T>): Source<T> {
  return seq[RECIPE].stages.length === 0 ? (seq[RECIPE].open() as Source<T>) : open(seq);
}

async function extreme<T>(
  seq: AsyncSeq<T>,
  compare: SeqComparator<T>,
  sign: number,
): Promise<Awaited<T> | undefined> {
  checkFunction('compare', compare);
  const best: T[] = [];
  await seq.forEach(async (value, index) => {
    if (index === 0 || sign * ordering(await compare(value, best[0])) > 0) best[0] = value;
  });
  return await best[0];
}

/** Pairs the values of two sources until either ends. The left one is read first. */
function zip<T, U>(left: Source<T>, other: Iterable<U> | AsyncIterable<U>): Source<[T, U]> {
  let right: Source<U>;
  try {
    right = open(other);
  } catch (error) {
    left.close().catch(ignore);
    throw error;
  }
  return {
    async next(): Promise<NextResult<[T, U]>> {
      const a = await left.next();
      if (a.done) return a;
      const b = await right.next();
      return b.done ? b : { value: [a.value, b.value], done: false };
    },
    async close() {
      await Promise.all([left.close(), right.close()]);
    },
  };
}
