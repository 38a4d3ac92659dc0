/// <reference lib="esnext.disposable" preserve="true" />
import {
  checkCallback,
  checkChoice,
  checkFunction,
  checkLimit,
  checkOptions,
  outOfRange,
  refuseOptions,
  refusePromise,
  wrongType,
} from '../checks.js';
import { ASYNC_DISPOSE, brand, hide, INSPECT } from '../interop.js';
import { nextTurn } from '../wait/next-turn.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { ignore, Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { checkConsume, type ConsumeOptions, type StopOptions } from '../work/consume-options.js';
import type { Delivery, Handler } from '../work/delivery.js';
import { checkRate, checkSpan, RateLimiter, type Rate } from '../work/rate-limiter.js';
import type { OverflowPolicy } from '../work/work-queue.js';
import type { KeyLimits } from './lanes.js';
import { warnOfFailure } from './messages.js';
import { Scheduler, type TaskPlan } from './scheduler.js';
import { Task } from './task.js';

/** The limits that apply to each key of a `TaskQueue` separately. */
export interface PerKeyOptions {
  /** How many tasks of one key may run at once, up to `Infinity`; by default 1. The queue's `concurrency` still holds. */
  concurrency?: number | undefined;
  /** Limits the handler starts for one key, retries included. */
  rate?: Rate | undefined;
}

/** The options of a `TaskQueue`. `onFailure` gets only the tasks of `put`, since the caller of `run` gets the error. */
export interface TaskQueueOptions<T> extends Omit<ConsumeOptions<T>, 'retryInPlace'> {
  /**
   * The most tasks that may wait; by default `Infinity`. A call that could start at once needs no room, unless an earlier
   * call waits for room. At 0, one task is also accepted beside a free worker if it has to wait for its key or its cost.
   */
  capacity?: number | undefined;
  /** What a call does when the queue is full: `'wait'` for room, the default, or `'reject'` with `QueueFullError`. */
  overflow?: 'wait' | 'reject' | undefined;
  /**
   * No span of `per` milliseconds starts tasks that cost more than `limit` together. Only a higher priority overtakes a
   * costly task, and one that costs more than `limit` starts alone in its span.
   */
  budget?:
    | {
        /** More than 0. */
        limit: number;
        /** Milliseconds, more than 0. */
        per: number;
        /**
         * Returns a finite number of at least 0; any other result fails that call alone. It is called once for each task,
         * and paid at each attempt.
         */
        cost: (value: T) => number;
      }
    | undefined;
  /** Gets each accepted `put` task that is given up because the queue ends. An error from it is reported as uncaught. */
  onDrop?: ((value: T) => void) | undefined;
  /** Returns a task's key. Tasks of one key start in call order, within `perKey`. Keys are compared as in a `Map`. */
  key?: ((value: T) => unknown) | undefined;
  /** The limits for each key. By default one task of a key runs at a time. */
  perKey?: PerKeyOptions | undefined;
}

/** What the constructor takes, which may be the options of an `AsyncQueue` too. */
type SharedOptions<T> = Omit<TaskQueueOptions<T>, 'overflow'> & {
  /** A `TaskQueue` drops nothing, so a drop policy means `'wait'`. */
  overflow?: OverflowPolicy | undefined;
};

/** The options of one task. */
export interface TaskOptions extends WaitOptions {
  /** Among the tasks that could start, a higher one goes first; by default 0. It never changes the order within a key. */
  priority?: number | undefined;
}

/** One task, as `TaskQueue.toArray` shows it. */
export interface TaskInfo<T> {
  /** The value that the task was made with. */
  value: T;
  /** The number of the attempt that is running, or that the task waits for. */
  attempt: number;
  /** Whether it has a worker. */
  running: boolean;
}

const STATE = '[[state]]';

interface State<T> {
  readonly scheduler: Scheduler<T>;
  readonly key: ((value: T) => unknown) | undefined;
  readonly cost: ((value: T) => number) | undefined;
  readonly done: Promise<void>;
  /** Whether the program has asked for a promise that tells it of a failure. */
  isWatched: boolean;
}

/**
 * A queue with its own consumer, for callers who want an answer. It runs `handler` on each value, within limits for
 * the whole queue and for each key. The handler runs in the async context of the call that made the task.
 * @example
 * ```ts
 * const pages = new TaskQueue(async (url: URL) => url.pathname, {
 *   concurrency: 32,
 *   key: (url) => url.host,
 *   perKey: { concurrency: 2 },
 * });
 * console.log(await pages.run(new URL('https://example.com/a'))); // /a
 * ```
 */
export class TaskQueue<T, R = unknown> implements AsyncDisposable {
  /** @internal */
  declare readonly [STATE]: State<T>;

  constructor(handler: (value: T, delivery: Delivery) => R, options?: SharedOptions<T>) {
    const scheduler = new Scheduler(checkPlan(handler, options));
    const state: State<T> = {
      scheduler,
      key: options?.key,
      cost: options?.budget?.cost,
      done: scheduler.controls.start(),
      isWatched: false,
    };
    void reportEnd(state);
    hide(this, STATE, state);
  }

  /** How many accepted tasks wait: for a worker, their key, a rate or a retry. */
  get size(): number {
    return this[STATE].scheduler.size;
  }

  /** How many tasks have a worker. */
  get running(): number {
    return this[STATE].scheduler.running;
  }

  /** The most tasks that may wait. */
  get capacity(): number {
    return this[STATE].scheduler.plan.capacity;
  }

  /** Whether the queue refuses new tasks: after `close` or `stop`, an abort of its signal, or a failure. */
  get closed(): boolean {
    return this[STATE].scheduler.isClosed;
  }

  /** How many handlers may run at once. It can be set at any time; lowering it interrupts nothing. */
  get concurrency(): number {
    return this[STATE].scheduler.controls.concurrency;
  }

  /** Changes the limit. */
  set concurrency(value: number) {
    this[STATE].scheduler.controls.resize(value);
  }

  /** Whether it has been paused, by `pause` or by the option, and not resumed. */
  get paused(): boolean {
    return this[STATE].scheduler.controls.paused;
  }

  /**
   * Resolves when the queue has ended, after `close` or `stop`. It rejects with the reason of the option `signal`, or
   * with the error of a `put` task that failed without an `onFailure`.
   *
   * It also rejects if `onFailure` throws, or if `retryIf` or `backoff` fails for a `put` task.
   */
  get done(): Promise<void> {
    this[STATE].isWatched = true;
    return this[STATE].done;
  }

  /**
   * Waits for room, runs the task, and settles with the handler's result or its last error.
   *
   * After a failed attempt, the `cause` of a `TimeoutError` is the handler's last error. If `retryIf` or `backoff`
   * fails, this call alone rejects, with the handler's error as the `cause`.
   *
   * Cancel safety: `signal` and `timeout` remove a task that waits. If it is running, they reject the call and abort the
   * handler's signal; the task is not retried, and its worker stays taken until the handler ends.
   * @throws QueueClosedError if the queue is closed, or stops before the task has finished.
   * @throws QueueFullError if the queue is full, with `overflow: 'reject'`.
   * @example
   * ```ts
   * const squares = new TaskQueue((n: number) => n ** 2);
   * console.log(await squares.run(3, { priority: 1, timeout: 1000 })); // 9
   * ```
   */
  run(value: T, options?: TaskOptions): Promise<Awaited<R>> {
    return submit(this[STATE], value, options, 'run');
  }

  /**
   * Resolves once the task is accepted, which holds a producer back. If the task fails, it goes to `onFailure`; without
   * that the queue stops, and `done` rejects.
   *
   * Cancel safety: the task of a rejected call was never accepted.
   * @throws QueueClosedError once the queue is closed.
   * @throws QueueFullError if the queue is full, with `overflow: 'reject'`.
   * @example
   * ```ts
   * const saved: number[] = [];
   * const writer = new TaskQueue((row: number) => saved.push(row), { capacity: 1 });
   * for (const row of [1, 2, 3]) await writer.put(row);
   * await writer.close();
   * console.log(saved); // [ 1, 2, 3 ]
   * ```
   */
  put(value: T, options?: TaskOptions): Promise<void> {
    return submit(this[STATE], value, options, 'put');
  }

  /** Starts no more handlers. Resolves when none is running. */
  pause(): Promise<void> {
    return this[STATE].scheduler.controls.pause();
  }

  /** Undoes `pause`. */
  resume(): void {
    this[STATE].scheduler.controls.resume();
  }

  /**
   * Starts no task for `ms` milliseconds, as a server's `Retry-After` asks. A handler may call it. It only ever lengthens
   * a pause, and is independent of `pause` and `resume`. A negative `ms` is no pause. A pause keeps no idle process alive.
   * @example
   * ```ts
   * const started: string[] = [];
   * const calls = new TaskQueue((name: string) => started.push(name));
   * calls.pauseFor(20);
   * await Promise.all([calls.run('routine'), calls.run('urgent', { priority: 1 })]);
   * console.log(started); // [ 'urgent', 'routine' ]
   * ```
   */
  pauseFor(ms: number): void {
    if (checkPause(ms) > 0) this[STATE].scheduler.pauseFor(ms);
  }

  /**
   * As `pauseFor`, for the tasks of one key, which occupy no worker meanwhile. It works on a key that has no tasks yet.
   * @throws TypeError if the queue does not have the option `key`.
   * @example
   * ```ts
   * const started: string[] = [];
   * const calls = new TaskQueue((host: string) => started.push(host), { key: (host) => host });
   * calls.pauseKey('busy', 20);
   * await Promise.all([calls.run('busy'), calls.run('idle')]);
   * console.log(started); // [ 'idle', 'busy' ]
   * ```
   */
  pauseKey(key: unknown, ms: number): void {
    const state = this[STATE];
    if (state.key === undefined) throw new TypeError('pauseKey() needs the option key.');
    if (checkPause(ms) > 0) state.scheduler.pauseKey(key, ms);
  }

  /**
   * Resolves once no task waits or runs. If the queue stops first, it settles as `done` does.
   *
   * Cancel safety: it changes nothing.
   */
  async whenIdle(options?: WaitOptions): Promise<void> {
    const { scheduler } = this[STATE];
    checkWait(options);
    if (scheduler.controls.isStopping && scheduler.running === 0) return await this.done;
    const { promise, resolve, reject } = withResolvers<void>();
    const idler = new Waiter(resolve, reject, undefined);
    scheduler.idlers.push(idler);
    scheduler.update();
    idler.limit('whenIdle', options);
    await promise;
  }

  /** Returns the running tasks, and then the waiting ones in call order. O(n log n). */
  toArray(): TaskInfo<T>[] {
    const { scheduler } = this[STATE];
    const infoOf =
      (running: boolean) =>
      ({ value, attempt }: Task<T>): TaskInfo<T> => ({ value, attempt, running });
    return [...scheduler.runningTasks().map(infoOf(true)), ...scheduler.waitingTasks().map(infoOf(false))];
  }

  /**
   * Removes the accepted tasks that wait and pass `predicate`, those in backoff included, and returns their values in
   * call order. Their `run` calls reject with an `AbortError`. Calls that wait for room then fill it. O(n log n).
   * @example
   * ```ts
   * const tasks = new TaskQueue((n: number) => n, { paused: true });
   * for (const n of [1, 2, 3]) await tasks.put(n);
   * console.log(tasks.removeWhere((n) => n > 1)); // [ 2, 3 ]
   * ```
   */
  removeWhere(predicate: (value: T) => unknown): T[] {
    return this[STATE].scheduler.removeWhere(checkFunction('predicate', predicate));
  }

  /** As `removeWhere`, for all accepted tasks that wait. */
  clear(): T[] {
    return this[STATE].scheduler.removeWhere(() => true);
  }

  /** Changes the priority of the accepted tasks that wait and pass `predicate`, and returns how many. O(n log n). */
  setPriority(predicate: (value: T) => unknown, priority: number): number {
    return this[STATE].scheduler.setPriority(checkFunction('predicate', predicate), checkPriority(priority));
  }

  /** Refuses new tasks and the calls that wait for room, and finishes the accepted tasks. Returns `done`. */
  close(): Promise<void> {
    this[STATE].scheduler.close();
    return this.done;
  }

  /**
   * As `close`, but it gives up the tasks that wait, whose calls reject with {@link QueueClosedError}. Running handlers have
   * until `timeout`. Resolves with the values of the accepted tasks that did not finish, in call order.
   *
   * A task that fails during the stop with attempts left is not retried: its `run` rejects with a `QueueClosedError`
   * whose `cause` is the handler's error. Its event is `'return'`, as for a cancelled `run`.
   * @example
   * ```ts
   * const tasks = new TaskQueue((name: string) => name, { paused: true });
   * await tasks.put('unsent');
   * console.log(await tasks.stop({ timeout: 5000 })); // [ 'unsent' ]
   * ```
   */
  async stop(options?: StopOptions): Promise<T[]> {
    const { scheduler } = this[STATE];
    await scheduler.controls.stop(options);
    return scheduler.unfinished.sort((a, b) => a.serial - b.serial).map((task) => task.value);
  }

  /** As `stop`. */
  declare [Symbol.asyncDispose]: () => Promise<void>;

  /** @internal */
  [INSPECT](): string {
    return `${this.constructor.name}(${this.running} running, ${this.size} waiting)`;
  }
}

brand(TaskQueue);
hide(TaskQueue.prototype, ASYNC_DISPOSE, function (this: TaskQueue<unknown>) {
  return this.stop().then(ignore);
});

/** A program that only awaits its calls learns of the end from those, so a rejection of `done` is never unhandled. */
async function reportEnd<T>(state: State<T>): Promise<void> {
  const { idlers, controls, unfinished } = state.scheduler;
  try {
    await state.done;
    idlers.settleAll((idler) => idler.resolve());
  } catch (error) {
    state.isWatched ||= idlers.size > 0;
    idlers.settleAll((idler) => idler.reject(error));
    if (controls.failure === undefined || state.isWatched) return;
    // The program may be about to ask, as when it calls `close()` after its last `put`.
    await nextTurn();
    if (!state.isWatched) warnOfFailure(error, unfinished.length - 1);
  }
}

function submit<T, R>(
  { scheduler, key, cost }: State<T>,
  value: T,
  options: TaskOptions | undefined,
  action: 'run' | 'put',
): Promise<R> {
  const { promise, resolve, reject } = withResolvers<R>();
  try {
    checkWait(options);
    const priority = checkPriority(options?.priority ?? 0);
    if (options !== undefined) refuseOptions(action, options, 'delay');
    const taskKey = key && refusePromise('key', key(value));
    const taskCost = cost === undefined ? 0 : checkCost(cost(value));
    scheduler.submit(
      new Task(scheduler, action, value, taskKey, taskCost, priority, resolve, reject),
      options,
    );
  } catch (error) {
    reject(error);
  }
  return promise;
}

function checkPause(ms: number): number {
  if (Number.isFinite(ms)) return ms;
  throw outOfRange('ms', 'a finite number of milliseconds', ms);
}

function checkPriority(priority: number): number {
  if (typeof priority === 'number' && !Number.isNaN(priority)) return priority;
  throw outOfRange('priority', 'a number', priority);
}

function checkPlan<T>(handler: Handler<T>, options: SharedOptions<T> | undefined): TaskPlan<T> {
  const { capacity = Infinity, overflow = 'wait', budget, onDrop, key, perKey } = checkOptions(options);
  const isDropPolicy = overflow === 'drop-oldest' || overflow === 'drop-newest';
  refuseOptions('TaskQueue', options, 'batch', 'deadLetter', 'retryInPlace');
  return {
    capacity: checkLimit('capacity', capacity, 0),
    overflow: isDropPolicy ? 'wait' : checkChoice('overflow', overflow, ['wait', 'reject']),
    budget: budget === undefined ? undefined : new RateLimiter(checkBudget(budget)),
    onDrop: checkCallback('onDrop', onDrop),
    perKey: checkPerKey(checkCallback('key', key), perKey),
    ...checkConsume(handler, options),
  };
}

function checkBudget<T>(budget: NonNullable<TaskQueueOptions<T>['budget']>): Rate {
  if (typeof budget !== 'object' || budget === null)
    throw wrongType('budget', 'an object with limit, per and cost', budget);
  const { limit, per, cost } = budget;
  if (!(Number.isFinite(limit) && limit > 0))
    throw outOfRange('budget.limit', 'a finite number above 0', limit);
  checkFunction('budget.cost', cost);
  return { limit, per: checkSpan('budget.per', per) };
}

function checkCost(cost: number): number {
  refusePromise('budget.cost', cost);
  if (Number.isFinite(cost) && cost >= 0) return cost;
  throw outOfRange('The result of budget.cost', 'a finite number of at least 0', cost);
}

function checkPerKey(key: unknown, perKey: PerKeyOptions | undefined): KeyLimits | undefined {
  if (key === undefined && perKey !== undefined) throw new TypeError('perKey needs the option key.');
  if (key === undefined) return undefined;
  if (perKey !== undefined && (typeof perKey !== 'object' || perKey === null))
    throw wrongType('perKey', 'an object such as { concurrency: 2 }', perKey);
  const { concurrency = 1, rate } = perKey ?? {};
  return {
    concurrency: checkLimit('perKey.concurrency', concurrency, 1),
    rate: rate === undefined ? undefined : checkRate('perKey.rate', rate),
  };
}
