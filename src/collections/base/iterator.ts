import { checkOptions, hasMethod } from '../../checks.js';
import { brand, type ClosableIterator } from '../../interop.js';
import { checkUnchanged } from './callbacks.js';
import { END, mapWalk, planOf, STORE, type Plan, type Versioned, type Walk } from './store.js';

/**
 * The collection or view that an iterator belongs to. Each step reads its store, which throws if a view has expired.
 */
interface Owner {
  readonly [STORE]: Versioned;
}

/** Applies `mode` and `count` to a walk, which it opens at its first step. */
class CollectionIterator<T> implements Iterator<T, undefined> {
  readonly #owner: Owner;
  readonly #plan: Plan;
  readonly #failFast: boolean;
  readonly #count: number;
  readonly #moreAdvice: string;
  /** Set until the first step. */
  #open: (() => Walk<T>) | undefined;
  /** Set from the first step until the end. */
  #walk: Walk<T> | undefined;
  #version = 0;
  #yielded = 0;

  constructor(owner: Owner, plan: Plan, open: () => Walk<T>, moreAdvice: string) {
    const { mode, count } = plan;
    this.#moreAdvice = moreAdvice;
    this.#plan = plan;
    this.#owner = owner;
    this.#failFast = mode === 'fail-fast';
    this.#count = count;
    this.#open = mode === 'snapshot' ? () => snapshotOf(open(), count) : open;
  }

  next(): IteratorResult<T, undefined> {
    const { version } = this.#owner[STORE];
    const walk = this.#walk ?? this.#begin(version);
    if (version !== this.#version && this.#failFast && walk !== undefined) this.#fail();
    const value = walk !== undefined && this.#yielded++ < this.#count ? walk.step() : END;
    const done = value === END;
    if (done) this.return();
    // One literal for both outcomes, which lets the engine drop the allocation from an inlined loop.
    return { value: done ? undefined : value, done } as IteratorResult<T, undefined>;
  }

  return(): IteratorResult<T, undefined> {
    this.#walk?.close?.();
    this.#walk = undefined;
    this.#open = undefined;
    return { value: undefined, done: true };
  }

  /** Without it, `yield*` would replace the error with a `TypeError`. */
  throw(error: unknown): never {
    this.return();
    throw error;
  }

  #begin(version: number): Walk<T> | undefined {
    const open = this.#open;
    this.#open = undefined;
    this.#version = version;
    this.#walk = open?.();
    return this.#walk;
  }

  #fail(): void {
    this.return();
    const removers = ['drain', 'removeWhere'].filter((name) => hasMethod(this.#owner, name));
    const advice =
      `To change it inside the loop, iterate with ${this.#plan.fixed ? '' : "values({ mode: 'live' }) or "}` +
      `values({ mode: 'snapshot' })${removers.length > 0 ? `; to remove as you go, use ${removers.join('() or ')}()` : ''}.`;
    checkUnchanged(this.#owner[STORE], this.#version, 'during iteration', advice + this.#moreAdvice);
  }
}

// The built-in iterator prototype brings `[Symbol.iterator]`, and the helpers where the runtime has them.
Object.setPrototypeOf(
  CollectionIterator.prototype,
  Object.getPrototypeOf(Object.getPrototypeOf([][Symbol.iterator]())) as object,
);

brand(CollectionIterator);

/** @param moreAdvice - Ends the message of a `ConcurrentModificationError`. */
export function iterate<T>(
  owner: Owner,
  plan: Plan,
  open: () => Walk<T>,
  moreAdvice = '',
): ClosableIterator<T> {
  return new CollectionIterator(owner, plan, open, moreAdvice) as Iterator<T> as ClosableIterator<T>;
}

/** Says which end `drain` removes from. */
export interface DrainOptions {
  /** Removes from the back. */
  reverse?: boolean | undefined;
}

/** Yields what `pop` removes until the store is empty. */
export function drainOf<T>(
  owner: { readonly [STORE]: Versioned & { readonly size: number } },
  pop: () => T | undefined,
): ClosableIterator<T> {
  const step = (): T | typeof END => (owner[STORE].size === 0 ? END : (pop() as T));
  return iterate(owner, planOf({ mode: 'live' }), () => ({ step, origin: () => 0 }));
}

export function refuseReverse(options: DrainOptions | undefined): void {
  if (checkOptions(options).reverse)
    throw new TypeError('This collection can only be walked forward, but found reverse. Use a LinkedList.');
}

/** Pairs each value with its index: that of the first value, plus or minus the steps taken since. */
export function withIndexes<T>(walk: Walk<T>, reverse: boolean): Walk<[number, T]> {
  let index = walk.origin();
  return mapWalk(walk, (value) => [reverse ? index-- : index++, value]);
}

/** Returns the first `count` values of a walk, and closes it. */
export function collect<T>(walk: Walk<T>, count: number): T[] {
  const values: T[] = [];
  while (values.length < count) {
    const value = walk.step();
    if (value === END) break;
    values.push(value);
  }
  walk.close?.();
  return values;
}

function snapshotOf<T>(walk: Walk<T>, count: number): Walk<T> {
  // Popping releases each value to the garbage collector as it is yielded.
  const rest = collect(walk, count).reverse();
  return { origin: () => 0, step: () => (rest.length === 0 ? END : (rest.pop() as T)) };
}
