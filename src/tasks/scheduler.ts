// The source of work behind a `TaskQueue`. A task goes from line to line:
//
//   blocked (no room) -> its key's lane -> ready -> picked -> running -> backoff -> its key's lane ...
//
// Unlike other sources, this one does not wait to be asked for a job. A handler has to run in the async context of
// its task's caller, so the scheduler picks a task, gets into that context a microtask later, and starts a worker
// there. If the pool loses its room in between, `trim` puts the task back.

import { QueueClosedError } from '../errors.js';
import { reasonOf } from '../signals.js';
import { Line } from '../wait/line.js';
import { Timer } from '../wait/timer.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { timedOut, type Waiter } from '../wait/waiter.js';
import type { Rate } from '../work/consume-options.js';
import { cannotPut } from '../work/queue-errors.js';
import type { GiveBackOptions, WorkSource } from '../work/work-source.js';
import { STARTS_PER_ROUND, type WorkerPool } from '../work/worker-pool.js';
import { Lanes } from './lanes.js';
import { ReadyTasks } from './ready-tasks.js';
import { tasksIn, type Entry, type Task, type TaskOwner } from './task.js';

const WAITING_FOR_ROOM =
  'room. Check that no handler awaits a call on its own full queue, or raise the capacity.';
const WAITING_FOR_HANDLER = 'its handler.';

export interface KeyLimits {
  readonly concurrency: number;
  readonly rate: Rate | undefined;
}

export class Scheduler<T> implements WorkSource<T, Task<T>>, TaskOwner<T> {
  readonly pacer = undefined;
  /** The number of tasks in a lane, ready or in backoff. */
  size = 0;
  isClosed = false;
  readonly idlers = new Line<Waiter<void>>('the queue to be idle.');
  /** The accepted tasks that were given up because the pool stopped. */
  readonly unfinished: Task<T>[] = [];
  readonly #pool: WorkerPool<T>;
  readonly #blocked = new Line<Entry<T>>(WAITING_FOR_ROOM);
  readonly #ready = new ReadyTasks<T>();
  readonly #picked = new Line<Entry<T>>(WAITING_FOR_HANDLER);
  readonly #running = new Line<Entry<T>>(WAITING_FOR_HANDLER);
  readonly #inBackoff = new Line<Entry<T>>('its next attempt.');
  /** `undefined` without keys, and once the pool has stopped taking tasks. */
  #lanes: Lanes<T> | undefined;

  constructor(
    pool: WorkerPool<T>,
    readonly capacity: number,
    perKey: KeyLimits | undefined,
  ) {
    this.#pool = pool;
    this.#lanes = perKey && new Lanes(perKey.concurrency, perKey.rate, this.#ready, () => pool.update());
  }

  get running(): number {
    return this.#picked.size + this.#running.size;
  }

  runningTasks(): Task<T>[] {
    return [...tasksIn(this.#running), ...tasksIn(this.#picked)];
  }

  waitingTasks(): Task<T>[] {
    const tasks = [this.#ready.toArray(), this.#lanes?.toArray() ?? [], tasksIn(this.#inBackoff)];
    return tasks.flat().sort((a, b) => a.serial - b.serial);
  }

  // For the queue

  submit(task: Task<T>, options: WaitOptions | undefined): void {
    const { entry } = task;
    if (this.isClosed) return this.#refuse(task);
    if (this.#blocked.size === 0 && this.size < this.capacity) this.#accept(task);
    else task.moveTo(this.#blocked);
    this.#pool.update();
    if (options !== undefined && !entry.settled) entry.observer = this.#cancelled.bind(this, task, options);
    entry.limit(actionOf(task), options);
  }

  refuseNewTasks(): void {
    this.isClosed = true;
    for (const task of tasksIn(this.#blocked)) this.#refuse(task);
  }

  // For the pool

  next(): undefined {}

  wait(): boolean {
    const pool = this.#pool;
    let hasWorker: boolean;
    for (;;) {
      hasWorker = this.#picked.size < Math.min(pool.room(), STARTS_PER_ROUND);
      const ready = hasWorker ? this.#ready.first() : undefined;
      const blocked = this.#blocked.head;
      if (ready !== undefined) this.#pick(ready);
      // At capacity 0, a task is accepted when a worker is free.
      else if (blocked === undefined || this.size >= (hasWorker ? Math.max(1, this.capacity) : this.capacity))
        break;
      else if (!blocked.cancelIfAborted()) this.#accept(blocked.request);
    }
    if (this.size + this.running + this.#blocked.size === 0) this.#becameIdle();
    const couldStart = this.#ready.first() !== undefined || (this.#blocked.size > 0 && this.size === 0);
    return !hasWorker && couldStart && pool.freeWorkers() > this.#picked.size;
  }

  trim(count: number): undefined {
    for (let last; this.#picked.size > count && (last = this.#picked.tail);) this.#unpick(last.request);
    if (this.#pool.isStopping) this.#giveUpWaitingTasks();
  }

  giveBack(tasks: readonly Task<T>[], { delay, countAttempt }: GiveBackOptions): undefined {
    for (const task of tasks) {
      if (task.entry.line !== this.#running) continue;
      if (task.isCancelled) this.finished(task);
      else if (this.#pool.isStopping) this.#giveUp(task);
      else {
        if (countAttempt !== false) task.attempt++;
        this.#retry(task, delay);
      }
    }
  }

  close(): undefined {}

  // For the tasks

  startInContext(task: Task<T>): void {
    if (task.entry.line !== this.#picked) return task.captureContext();
    // `then` keeps the context. A task can get here early while older ones are returning from a pause.
    const turn =
      this.#pool.pacer.pause() ?? (this.#picked.head === task.entry ? undefined : Promise.resolve());
    if (turn !== undefined) return void turn.then(() => this.startInContext(task));
    if (task.entry.cancelIfAborted() || this.#pool.stopIfAborted()) return;
    task.moveTo(this.#running);
    this.#pool.startWorker(task);
    task.lane?.rate?.started();
    this.#pool.update();
  }

  finished(task: Task<T>): boolean {
    if (task.entry.line !== this.#running) return false;
    this.#running.remove(task.entry);
    if (task.lane !== undefined) this.#lanes?.removed(task, task.lane);
    return true;
  }

  #accept(task: Task<T>): void {
    if (!task.hasCaller) {
      task.detachCall().resolve(undefined);
      task.usePlaceholder();
    }
    this.size++;
    this.#enqueue(task);
  }

  #enqueue(task: Task<T>): void {
    if (this.#lanes === undefined) this.#ready.add(task);
    else this.#lanes.add(task);
  }

  #pick(task: Task<T>): void {
    this.size--;
    task.moveTo(this.#picked);
    if (task.lane !== undefined) this.#lanes?.picked(task, task.lane);
    task.wake();
  }

  #unpick(task: Task<T>): void {
    this.size++;
    this.#ready.restore(task);
    if (task.lane !== undefined) this.#lanes?.unpicked(task, task.lane);
  }

  #retry(task: Task<T>, delay: number | undefined): void {
    task.captureContext(); // This is the task's own worker.
    this.size++;
    if (delay === undefined && task.lane === undefined) return this.#ready.restore(task);
    if (!delay) return this.#enqueue(task);
    task.moveTo(this.#inBackoff);
    task.backoff = new Timer(delay, () => {
      this.#enqueue(task);
      this.#pool.update();
    });
  }

  /** The call's signal or timeout has rejected it, which has taken its entry out of its line. */
  #cancelled(task: Task<T>, { signal, timeout = 0 }: WaitOptions): void {
    const from = task.line;
    task.isCancelled = true;
    if (from === this.#running) {
      // Its worker and its key's slot stay taken until the handler ends.
      task.usePlaceholder();
      task.moveTo(this.#running);
      task.abortHandler?.(signal?.aborted ? reasonOf(signal) : timedOut('run', timeout, WAITING_FOR_HANDLER));
      return;
    }
    if (from === this.#picked) task.lane?.rate?.cancelStart();
    else if (from !== this.#blocked) this.size--;
    task.backoff?.stop();
    if (task.lane !== undefined) this.#lanes?.removed(task, task.lane);
    this.#pool.update();
  }

  #becameIdle(): void {
    if (this.idlers.size > 0) this.idlers.settleAll((idler) => idler.resolve());
    if (this.isClosed) this.#pool.end();
  }

  #giveUpWaitingTasks(): void {
    const tasks = this.waitingTasks();
    this.refuseNewTasks();
    this.#lanes?.clear();
    this.#lanes = undefined;
    this.size = 0;
    for (const task of tasks) this.#giveUp(task);
  }

  #giveUp(task: Task<T>): void {
    const { failure, abortReason } = this.#pool;
    const message = 'run() failed: the TaskQueue stopped before the task had finished.';
    task.backoff?.stop();
    this.unfinished.push(task);
    task
      .detachCall()
      .fail(
        abortReason ?? (() => new QueueClosedError(message, task.value, failure && { cause: failure() })),
      );
  }

  #refuse(task: Task<T>): void {
    const cause = this.#pool.failure ?? this.#pool.abortReason;
    task.detachCall().fail(() => cannotPut(actionOf(task), task.value, cause?.()));
  }
}

function actionOf<T>({ hasCaller }: Task<T>): string {
  return hasCaller ? 'run' : 'put';
}
