import { checkChoice, checkInteger, checkLimit, checkOptions } from '../../checks.js';

/**
 * What an iterator does when its collection changes during the iteration: `'fail-fast'` throws
 * `ConcurrentModificationError`, `'snapshot'` yields the contents as of its first step, `'live'` follows the changes.
 */
export type IterationMode = 'fail-fast' | 'snapshot' | 'live';

/** Says which values an iterator visits, and how. */
export interface IterationOptions {
  /** By default `'fail-fast'`. */
  mode?: IterationMode | undefined;
  /** Goes from back to front. */
  reverse?: boolean | undefined;
  /** The index of the first value; a negative one counts from the back. */
  start?: number | undefined;
  /** The most values to yield. */
  count?: number | undefined;
}

/** The iteration options of a collection that has node handles. */
export interface NodeIterationOptions<N> extends IterationOptions {
  /** The node to begin at, in place of `start`. If it is not in the list, the first step throws. */
  from?: N | undefined;
}

/** The iteration options of a `Heap` or a `Ring`, which have no stable positions for a live iterator. */
export interface FixedIterationOptions extends IterationOptions {
  /** By default `'fail-fast'`. */
  mode?: 'fail-fast' | 'snapshot' | undefined;
}

/** Iteration options, checked and with their defaults. */
export interface Plan {
  readonly mode: IterationMode;
  readonly reverse: boolean;
  readonly start: number | undefined;
  readonly from: unknown;
  readonly count: number;
  /** Set by a store that has no mode `'live'`. */
  fixed?: true;
}

/** The key of a collection's store. */
export const STORE = '[[store]]';

export const END = Symbol('end');

/** One pass over a store. Between steps it refers to no value, so that it cannot retain a removed one. */
export interface Walk<T> {
  step(): T | typeof END;
  /** The index of the first step. Valid only before that step. */
  origin(): number;
  close?(): void;
}

export interface Versioned {
  readonly version: number;
}

/** The state of a collection. The public classes are handles on it, so that a `withLock` view can be another. */
export interface Store<T> extends Versioned {
  readonly size: number;
  clear(): void;
  toArray(): T[];
  walk(plan: Plan): Walk<T>;
  /** Returns what to print in place of the values, if those are too many. */
  summary?(): Map<T, unknown> | undefined;
}

export function planOf(options: NodeIterationOptions<unknown> | undefined): Plan {
  const { mode = 'fail-fast', reverse, start, from, count = Infinity } = checkOptions(options);
  if (start !== undefined && from !== undefined) {
    throw new TypeError('An iteration can begin at start or at from, but found both. Pass one of them.');
  }
  return {
    mode: checkChoice('mode', mode, ['fail-fast', 'snapshot', 'live']),
    reverse: Boolean(reverse),
    start: start === undefined ? undefined : checkInteger('start', start),
    from,
    count: checkLimit('count', count, 0),
  };
}

/** The index at which a plan begins: from -1 to `size`, where either extreme means that there is no value. */
export function startIndex({ reverse, start }: Plan, size: number): number {
  if (start === undefined) return reverse ? size - 1 : 0;
  const index = start < 0 ? start + size : start;
  return reverse ? Math.max(-1, Math.min(index, size - 1)) : Math.max(0, Math.min(index, size));
}

/** As `startIndex`, for a collection that has no node handles. It refuses the option `from`. */
export function startIndexWithoutNodes(plan: Plan, size: number): number {
  if (plan.from === undefined) return startIndex(plan, size);
  throw new TypeError('This collection has no nodes to iterate from. Pass start.');
}

/** Walks a store that can be read by index, and that does not change meanwhile. */
export function walkByIndex<T>(plan: Plan, size: number, at: (index: number) => T): Walk<T> {
  const stride = plan.reverse ? -1 : 1;
  let index = startIndexWithoutNodes(plan, size) - stride;
  return {
    origin: () => index + stride,
    step() {
      index += stride;
      return index >= 0 && index < size ? at(index) : END;
    },
  };
}

export function mapWalk<T, R>(walk: Walk<T>, change: (value: T) => R): Walk<R> {
  return {
    origin: () => walk.origin(),
    close: () => walk.close?.(),
    step() {
      const value = walk.step();
      return value === END ? END : change(value);
    },
  };
}

export function refuseLive(plan: Plan, name: string): void {
  plan.fixed = true;
  if (plan.mode !== 'live') return;
  throw new RangeError(`${name} has no stable positions for mode 'live'. Use 'snapshot' or 'fail-fast'.`);
}
