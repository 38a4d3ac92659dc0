// Order and limits for each key. The tasks of a key wait in its lane, in call order. At most one of them is among the
// ready tasks; when that one is picked, the next goes to the back of those. So keys take turns, and a task that waits
// for its key occupies no worker.

import { Line } from '../wait/line.js';
import { now, Timer, timeUntil } from '../wait/timer.js';
import type { Rate } from '../work/consume-options.js';
import { Fifo } from '../work/fifo.js';
import { RateLimiter } from '../work/rate-limiter.js';
import type { ReadyTasks } from './ready-tasks.js';
import { serialOf, tasksIn, type Entry, type Task } from './task.js';

const WAITING_FOR_KEY =
  'its key. Check that no handler awaits run() for its own key, or raise perKey.concurrency.';

export class Lane<T> {
  readonly line = new Line<Entry<T>>(WAITING_FOR_KEY);
  /** The lane's one task among the ready tasks. */
  ready: Task<T> | undefined = undefined;
  /** The number of its tasks that are running or will be retried. */
  slots = 0;
  /** Runs while a task waits for the rate. */
  timer: Timer | undefined = undefined;
  /** While the lane is listed as resting: when to look at it again. */
  restsUntil: number | undefined = undefined;

  constructor(
    readonly key: unknown,
    readonly rate: RateLimiter | undefined,
  ) {}

  get isIdle(): boolean {
    return this.slots + this.line.size === 0 && this.ready === undefined;
  }
}

export class Lanes<T> {
  readonly #lanes = new Map<unknown, Lane<T>>();
  /** The lanes that became idle while their rate still counted a start, the oldest first. */
  #resting = new Fifo<Lane<T>>();
  #sweepTimer: Timer | undefined;

  /** @param onReady - Called when a timer may have made a task ready. */
  constructor(
    readonly concurrency: number,
    readonly rate: Rate | undefined,
    readonly ready: ReadyTasks<T>,
    readonly onReady: () => void,
  ) {}

  /** Adds a new task, or one that is to be tried again. */
  add(task: Task<T>): void {
    const lane = (task.lane ??= this.#laneOf(task.key));
    task.insertInto(lane.line, serialOf);
    this.#advance(lane);
  }

  /** Must be called when a ready task has been picked for a worker. */
  picked(task: Task<T>, lane: Lane<T>): void {
    if (!task.hasSlot) lane.slots++;
    task.hasSlot = true;
    lane.ready = undefined;
    lane.rate?.starting();
    this.#advance(lane);
  }

  /** Undoes `picked`. The task must be among the ready tasks again. */
  unpicked(task: Task<T>, lane: Lane<T>): void {
    lane.ready?.insertInto(lane.line, serialOf);
    lane.ready = task;
    lane.rate?.cancelStart();
  }

  /** Must be called when a task has left the queue. */
  removed(task: Task<T>, lane: Lane<T>): void {
    if (task.hasSlot) lane.slots--;
    if (lane.ready === task) lane.ready = undefined;
    this.#advance(lane);
  }

  toArray(): Task<T>[] {
    return [...this.#lanes.values()].flatMap(({ line }) => tasksIn(line));
  }

  /** Stops all timers, and forgets all keys. */
  clear(): void {
    for (const lane of this.#lanes.values()) lane.timer?.stop();
    this.#sweepTimer?.stop();
    this.#lanes.clear();
    this.#resting = new Fifo();
  }

  #laneOf(key: unknown): Lane<T> {
    let lane = this.#lanes.get(key);
    if (lane === undefined)
      this.#lanes.set(key, (lane = new Lane(key, this.rate && new RateLimiter(this.rate))));
    return lane;
  }

  /** Makes the lane's next task ready if its limits allow that, or else waits for the rate. */
  #advance(lane: Lane<T>): void {
    const next = lane.ready === undefined ? lane.line.head?.request : undefined;
    const isNext = next !== undefined && (next.hasSlot || lane.slots < this.concurrency);
    const wait = isNext ? (lane.rate?.wait ?? 0) : 0;
    if (wait > 0) return void (lane.timer ??= new Timer(wait, this.#rateAllows.bind(this, lane)));
    lane.timer?.stop();
    lane.timer = undefined;
    if (isNext) this.ready.add((lane.ready = next));
    else if (lane.isIdle) this.#forget(lane);
  }

  #rateAllows(lane: Lane<T>): void {
    lane.timer = undefined;
    this.#advance(lane);
    this.onReady();
  }

  /** Forgets an idle lane, unless a new lane for its key could then exceed the rate. */
  #forget(lane: Lane<T>): void {
    const { rate } = lane;
    if (lane.restsUntil !== undefined) return;
    if (rate === undefined || rate.allowance === rate.rate.limit) return void this.#lanes.delete(lane.key);
    lane.restsUntil = now() + rate.rate.per;
    this.#resting.push(lane);
    this.#sweepLater();
  }

  #sweepLater(): void {
    const time = this.#resting.peek()?.restsUntil;
    if (time !== undefined) this.#sweepTimer ??= new Timer(timeUntil(time), () => this.#sweep()).unref();
  }

  #sweep(): void {
    for (let lane; (lane = this.#resting.peek()) && timeUntil(lane.restsUntil ?? 0) <= 0;) {
      this.#resting.shift();
      lane.restsUntil = undefined;
      if (lane.isIdle) this.#forget(lane);
    }
    this.#sweepTimer = undefined;
    this.#sweepLater();
  }
}
