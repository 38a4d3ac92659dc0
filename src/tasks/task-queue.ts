/// <reference lib="esnext.disposable" preserve="true" />
import {
  checkCallback,
  checkLimit,
  checkOptions,
  outOfRange,
  refuseOptions,
  refusePromise,
  wrongType,
} from '../checks.js';
import { ASYNC_DISPOSE, brand, hide, INSPECT } from '../interop.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { ignore, Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { checkConsume, type ConsumeOptions, type Rate, type StopOptions } from '../work/consume-options.js';
import { checkRate } from '../work/rate-limiter.js';
import type { Delivery } from '../work/work-queue.js';
import { WorkerPool } from '../work/worker-pool.js';
import { Scheduler, type KeyLimits } from './scheduler.js';
import { Task } from './task.js';

/** The limits that apply to each key of a `TaskQueue` separately. */
export interface PerKeyOptions {
  /** How many tasks of one key may run at once, up to `Infinity`; by default 1. */
  concurrency?: number | undefined;
  /** Limits the handler starts for one key, retries included. */
  rate?: Rate | undefined;
}

/** The options of a `TaskQueue`. `onFailure` gets only the tasks of `put`, since the caller of `run` gets the error. */
export interface TaskQueueOptions<T> extends ConsumeOptions<T> {
  /** The most tasks that may wait; by default `Infinity`. Further calls wait for room. */
  capacity?: number | undefined;
  /** Returns a task's key. Tasks of one key start in call order, within `perKey`. Keys are compared as in a `Map`. */
  key?: ((value: T) => unknown) | undefined;
  /** The limits for each key. By default one task of a key runs at a time. */
  perKey?: PerKeyOptions | undefined;
}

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
  readonly pool: WorkerPool<T>;
  readonly scheduler: Scheduler<T>;
  readonly key: ((value: T) => unknown) | undefined;
  readonly done: Promise<void>;
}

/**
 * A queue with its own consumer, for callers who want an answer. It runs `handler` on each value, within limits for
 * the whole queue and for each key. The handler runs in the async context of the call that made the task.
 */
export class TaskQueue<T, R = unknown> implements AsyncDisposable {
  /** @internal */
  declare readonly [STATE]: State<T>;

  constructor(handler: (value: T, delivery: Delivery) => R, options?: TaskQueueOptions<T>) {
    const { capacity = Infinity, key, perKey } = checkOptions(options);
    refuseOptions('TaskQueue', options, 'batch', 'deadLetter');
    checkLimit('capacity', capacity, 0);
    const limits = checkPerKey(checkCallback('key', key), perKey);
    let scheduler!: Scheduler<T>; // The pool opens its source at once.
    const pool = new WorkerPool(
      (host) => (scheduler = new Scheduler(host, capacity, limits)),
      handler,
      checkConsume(options),
    );
    const done = pool.start();
    // A program that only awaits its calls learns of the end from those, and need not look at `done`.
    done.then(
      () => scheduler.idlers.settleAll((idler) => idler.resolve()),
      (error) => scheduler.idlers.settleAll((idler) => idler.reject(error)),
    );
    hide(this, STATE, { pool, scheduler, key, done } satisfies State<T>);
  }

  /** How many accepted tasks wait: for a worker, their key, a rate or a retry. */
  get size(): number {
    return this[STATE].scheduler.size;
  }

  /** How many tasks have a worker. */
  get running(): number {
    return this[STATE].scheduler.running;
  }

  /** How many handlers may run at once. It can be set at any time; lowering it interrupts nothing. */
  get concurrency(): number {
    return this[STATE].pool.concurrency;
  }

  /** Changes the limit. */
  set concurrency(value: number) {
    this[STATE].pool.concurrency = value;
  }

  /** Whether it has been paused, by `pause` or by the option, and not resumed. */
  get paused(): boolean {
    return this[STATE].pool.paused;
  }

  /**
   * Resolves when the queue has ended, after `close` or `stop`. It rejects with the reason of the option `signal`, or
   * with the error of a `put` task that failed without an `onFailure`.
   */
  get done(): Promise<void> {
    return this[STATE].done;
  }

  /**
   * Waits for room, runs the task, and settles with the handler's result or its last error.
   *
   * Cancel safety: `signal` and `timeout` remove a task that waits. If it is running, they reject the call and abort the
   * handler's signal; the task is not retried, and its worker stays taken until the handler ends.
   * @throws QueueClosedError if the queue is closed, or stops before the task has finished.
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
   */
  put(value: T, options?: TaskOptions): Promise<void> {
    return submit(this[STATE], value, options, 'put');
  }

  /** Starts no more handlers. Resolves when none is running. */
  pause(): Promise<void> {
    return this[STATE].pool.pause();
  }

  /** Undoes `pause`. */
  resume(): void {
    this[STATE].pool.resume();
  }

  /**
   * Resolves once no task waits or runs. If the queue stops first, it settles as `done` does.
   *
   * Cancel safety: it changes nothing.
   */
  async whenIdle(options?: WaitOptions): Promise<void> {
    const { pool, scheduler, done } = this[STATE];
    checkWait(options);
    if (pool.isStopping && scheduler.running === 0) return await done;
    const { promise, resolve, reject } = withResolvers<void>();
    const idler = new Waiter(resolve, reject, undefined);
    scheduler.idlers.push(idler);
    pool.update();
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

  /** Refuses new tasks and the calls that wait for room, and finishes the accepted tasks. Returns `done`. */
  close(): Promise<void> {
    const { pool, scheduler, done } = this[STATE];
    scheduler.refuseNewTasks();
    pool.update();
    return done;
  }

  /**
   * As `close`, but it gives up the tasks that wait, whose calls reject with `QueueClosedError`. Running handlers have
   * until `timeout`. Resolves with the values of the accepted tasks that did not finish, in call order.
   */
  async stop(options?: StopOptions): Promise<T[]> {
    const { pool, scheduler } = this[STATE];
    await pool.stop(options);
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

function submit<T, R>(
  { scheduler, key }: State<T>,
  value: T,
  options: TaskOptions | undefined,
  action: 'run' | 'put',
): Promise<R> {
  const { promise, resolve, reject } = withResolvers<R>();
  try {
    checkWait(options);
    const priority = options?.priority ?? 0;
    if (typeof priority !== 'number' || Number.isNaN(priority))
      throw outOfRange('priority', 'a number', priority);
    if (options !== undefined) refuseOptions(action, options, 'delay');
    const taskKey = key && refusePromise('key', key(value));
    scheduler.submit(
      new Task(scheduler, value, taskKey, priority, action === 'run', resolve, reject),
      options,
    );
  } catch (error) {
    reject(error);
  }
  return promise;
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
