// The loops over a guarded list, which with the option `until` wait for more values.
//
// A step that finds no value waits in one of the list's two lines, and holds no lock. Each change of the list ends by
// serving those lines: first every live loop, and then the oldest `drain` loops for as long as there are values. When
// `until` comes, the end of a waiting loop joins the line of the lock, behind the changes that were called before.
//
// Always true while the lock is free: a step waits only if there is no value for it. So a new step overtakes nobody.

import { checkSignal, type SignalOptions } from '../checks.js';
import { iterate } from '../collections/base/iterator.js';
import {
  END,
  planOf,
  startIndex,
  STORE,
  type IterationOptions,
  type Plan,
  type Store,
  type Versioned,
  type Walk,
} from '../collections/base/store.js';
import type { ClosableAsyncIterator } from '../interop.js';
import { PERSISTENT_READ, READ, WRITE } from '../lock/access.js';
import type { Guard } from '../lock/guard.js';
import { Watcher } from '../wait/abort-watch.js';
import { Line } from '../wait/line.js';
import { untilOf, type Until } from '../wait/until.js';
import type { Waiter } from '../wait/waiter.js';
import { finished, WaitingIterator, type NextResult, type Results } from '../wait/waiting-iterator.js';
import { guardedIterator } from './guarded-iterator.js';

/** What the loops over a guarded list take besides the usual options. */
export interface LoopOptions extends SignalOptions {
  /**
   * Has the loop wait for more values when it reaches the end, until this promise settles or this signal aborts. The
   * loop then yields what is left, and ends. If the promise rejects, the loop throws its reason after what is left; that
   * rejection counts as handled, even if every loop has been left by then.
   *
   * What is left includes the changes that still wait for the list's lock, but not a call that waits for its `when` or
   * for another lock. It is for `drain`, and for `mode: 'live'` without `reverse`.
   */
  until?: PromiseLike<unknown> | AbortSignal | undefined;
}

type ListGuard = Guard<{ readonly [STORE]: Store<unknown> }>;
/** One call of `next`. */
type Step<T> = Waiter<NextResult<T>, Loop<T>>;
/** A walk that goes on after `END`, once the list has more values. */
type OpenWalk<T> = Pick<Walk<T>, 'step' | 'close'>;

const WAITING_FOR_VALUE = 'a value. The loop ends when its option until settles or aborts.';
const ADVICE_FOR_CONSUMERS =
  ' Those loops end when they catch up. To wait for producers, use drain({ until }) or an AsyncQueue.';

/** Returns the iterator of `values`, `entries` or `nodes`. */
export function walkingLoop<T>(
  guard: ListGuard,
  options: (IterationOptions & LoopOptions) | undefined,
  walk: (plan: Plan) => Walk<T>,
): ClosableAsyncIterator<T> {
  const plan = planOf(options);
  if (options?.until === undefined) {
    const iterator = iterate(guard.value, plan, () => walk(plan), ADVICE_FOR_CONSUMERS);
    return guardedIterator(guard, iterator, options);
  }
  if (plan.mode !== 'live')
    throw new TypeError(
      `until needs mode: 'live', but found '${plan.mode}'. Pass that mode, or use drain().`,
    );
  if (plan.reverse) throw new TypeError('until cannot wait on a live loop in reverse. Leave out reverse.');
  const open = (): Walk<T> => {
    const { size } = guard.value[STORE];
    if (size === 0 || startIndex(plan, size) < size) return walk(plan);
    // A walk that begins past the end stands on no node, and would go on from the front.
    const fromLast = walk({ ...plan, start: -1 });
    fromLast.step();
    return fromLast;
  };
  return new WaitingIterator(new Loop(guard, 'live', options.until, checkSignal(options), open, plan.count));
}

/** Returns the iterator of `drain`, over that of the plain list. */
export function drainingLoop<T>(
  guard: ListGuard,
  options: LoopOptions | undefined,
  drain: Iterator<T, undefined>,
): ClosableAsyncIterator<T> {
  if (options?.until === undefined) return guardedIterator(guard, drain, options, WRITE);
  // The plain iterator would end for good at an empty list.
  const step = (): T | typeof END => (guard.value[STORE].size === 0 ? END : (drain.next().value as T));
  return new WaitingIterator(new Loop(guard, 'drain', options.until, checkSignal(options), () => ({ step })));
}

/** The waiting steps of one list. */
class WaitingSteps {
  readonly live = new Line<Step<unknown>>(WAITING_FOR_VALUE);
  readonly drain = new Line<Step<unknown>>(WAITING_FOR_VALUE);
  /** The list's version when the lines were last served. Reads call `serve` too, and must not pay for the live loops. */
  #version: number | undefined;

  private constructor(readonly list: Versioned) {}

  static of(guard: ListGuard): WaitingSteps {
    guard.waitingLoops ??= new WaitingSteps(guard.value[STORE]);
    return guard.waitingLoops as WaitingSteps; // Only this method sets it.
  }

  serve(): void {
    if (this.list.version === this.#version) return;
    this.#version = this.list.version;
    if (this.live.size > 0)
      for (const step of this.live.peek())
        if (!step.settled && !step.cancelIfAborted()) step.request.serve(step);
    let oldest = this.drain.first();
    while (oldest?.request.serve(oldest)) oldest = this.drain.first();
  }
}

/** One loop that has an `until`. It watches that only while a step waits, so nothing retains a loop that has left. */
class Loop<T> extends Watcher implements Results<T, Loop<T>> {
  readonly request = this;
  readonly #guard: ListGuard;
  readonly #kind: 'live' | 'drain';
  readonly #until: Until;
  readonly #limits: SignalOptions | undefined;
  readonly #open: () => OpenWalk<T>;
  #walk: OpenWalk<T> | undefined;
  /** How many more values it may yield. */
  #left: number;
  /** Its steps in the list's line, the oldest first. There are several only if calls of `next` overlap. */
  readonly #waiting: Step<T>[] = [];

  constructor(
    guard: ListGuard,
    kind: 'live' | 'drain',
    until: PromiseLike<unknown> | AbortSignal,
    signal: AbortSignal | undefined,
    open: () => OpenWalk<T>,
    count = Infinity,
  ) {
    super();
    this.#guard = guard;
    this.#kind = kind;
    this.#until = untilOf(until);
    this.#limits = signal && { signal };
    this.#open = open;
    this.#left = count;
  }

  now(): NextResult<T> | undefined {
    return this.#mayStepNow ? this.#nextResult() : undefined;
  }

  wait(step: Step<T>): void {
    if (this.#mayStepNow) {
      // `now` has just found no value.
      this.#park(step);
      step.limit('next', this.#limits);
      return;
    }
    const stepUnderLock = (): void => {
      if (!this.serve(step)) this.#park(step);
    };
    this.#guard.submit(step, 'next', this.#limits, stepUnderLock, this.#kind === 'live' ? READ : WRITE);
  }

  close(): void {
    this.#waiting.length = 0;
    this.stop();
    this.#until.watch.letGo();
    this.#walk?.close?.();
  }

  /** Resolves a step if there is a result for it, and returns whether there was. The lock must be held. */
  serve(step: Step<T>): boolean {
    const result = this.#nextResult();
    if (result === undefined) return false;
    this.#waiting.shift();
    if (this.#waiting.length === 0) this.stop();
    step.resolve(result);
    return true;
  }

  /** Called when `until` has come while a step waits. */
  protected aborted(): void {
    const end = (): void => {
      const { failure } = this.#until;
      // The iterator ends the later steps.
      if (failure === undefined) this.#waiting.at(0)?.resolve(finished());
      else this.#waiting.at(0)?.reject(failure.error);
    };
    void this.#guard.schedule(end, PERSISTENT_READ);
  }

  get #mayStepNow(): boolean {
    return this.#guard.gate.isQuiet && !this.#limits?.signal?.aborted;
  }

  #nextResult(): NextResult<T> | undefined {
    this.#walk ??= this.#open();
    if (this.#left === 0) return finished();
    const value = this.#walk.step();
    if (value === END) return undefined;
    this.#left--;
    return { value, done: false };
  }

  #park(step: Step<T>): void {
    const { watch } = this.#until;
    // The line is typed for any value; each step only ever gets the values of its own loop.
    WaitingSteps.of(this.#guard)[this.#kind].push(step as Step<unknown>);
    this.#waiting.push(step);
    watch.keepBriefly();
    this.watch(watch);
  }
}
