// What can happen to a task of a `TaskQueue`, and who decides it. `#setState` makes every move:
//
//   From       To         When
//   new        waiting    The queue has room. Otherwise the task becomes blocked, or ends if the queue is closed.
//   blocked    waiting    `#schedule` finds room, or that the task needs none because it could start at once. This
//                         accepts the task, and resolves a `put`.
//   blocked    ended      The task is still blocked at the end of its call, and `overflow` is 'reject'.
//   waiting    starting   `#schedule` finds a worker, the rate and the budget free, and `lanes.ts` says it is next.
//   starting   running    A microtask later, in the async context of the task's caller.
//   starting   waiting    The queue or the key is paused, or the concurrency is lowered, before that.
//   running    backoff    The attempt ends with a retry that has a delay. Without one, the task is waiting at once.
//   backoff    waiting    The delay has passed.
//   running    ended      The attempt ends in any other way (`attemptEnded`), or the deadline of `stop` comes.
//   any other  ended      The call is cancelled (`#callCancelled`), the user removes the task (`removeWhere`), or the
//                         queue stops (`limitChanged`).
//
// Always true: `#setState` keeps the counts, the slots of keys, the rates and the timers in step with the states. After
// any move, `#schedule` runs before control returns to the event loop.

import { isThenable, verdict } from '../checks.js';
import { abortError, isAbortOf, reasonOf } from '../signals.js';
import { inContext } from '../wait/context-task.js';
import { Line } from '../wait/line.js';
import { BackoffTimer, now, timeUntil } from '../wait/timer.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { timedOut, type Waiter } from '../wait/waiter.js';
import { Attempt, type AttemptOwner, type Outcome, type Verdict } from '../work/attempt.js';
import type { ConsumePlan } from '../work/consume-options.js';
import { Controls, STARTS_PER_ROUND, type Controlled } from '../work/controls.js';
import { notify } from '../work/notify.js';
import { queueIsFull } from '../work/queue-errors.js';
import type { RateLimiter } from '../work/rate-limiter.js';
import { Lanes, type KeyLimits, type Lane } from './lanes.js';
import { callbackFailed, givenUp, refused, WAITING_FOR } from './messages.js';
import { OrderedSet } from '../work/ordered-set.js';
import type { Task, TaskOwner, TaskState } from './task.js';

export interface TaskPlan<T> extends ConsumePlan<T> {
  readonly capacity: number;
  readonly overflow: 'wait' | 'reject';
  readonly budget: RateLimiter | undefined;
  readonly onDrop: ((value: T) => void) | undefined;
  readonly perKey: KeyLimits | undefined;
}

export class Scheduler<T> implements Controlled, AttemptOwner<T, Task<T>>, TaskOwner<T> {
  readonly controls: Controls;
  /** The number of tasks that are waiting or in backoff. */
  size = 0;
  /** The calls of `whenIdle`. */
  readonly idlers = new Line<Waiter<void>>('the queue to be idle.');
  /** The accepted tasks that were given up because the queue stopped. */
  readonly unfinished: Task<T>[] = [];

  // The tasks in each state.
  readonly #blocked = new OrderedSet<Task<T>>();
  readonly #waiting: Lanes<Task<T>>;
  readonly #starting = new OrderedSet<Task<T>>();
  readonly #running = new OrderedSet<Task<T>>();
  readonly #inBackoff = new OrderedSet<Task<T>>();

  /** The end of `pauseFor`, until it is seen to have passed. */
  #pausedUntil: number | undefined;
  /** Whether the lanes list their starting tasks, for `pauseKey`. That slows a start, so it waits for the first call. */
  #listsStartsByLane = false;
  #ranks = 0;
  #isScheduling = false;
  #wasCloseCalled = false;

  constructor(readonly plan: TaskPlan<T>) {
    this.controls = new Controls(this, plan);
    this.#waiting = new Lanes(plan.perKey, () => this.#schedule());
  }

  /** Whether new tasks are refused. */
  get isClosed(): boolean {
    return this.#wasCloseCalled || this.controls.isStopping;
  }

  /** The number of tasks that have a worker. */
  get running(): number {
    return this.#starting.size + this.#running.size;
  }

  runningTasks(): Task<T>[] {
    return [...this.#running.toArray(), ...this.#starting.toArray()];
  }

  /** Returns the tasks that `size` counts, in call order. */
  waitingTasks(): Task<T>[] {
    return [...this.#waiting.toArray(), ...this.#inBackoff.toArray()].sort((a, b) => a.serial - b.serial);
  }

  // The calls of the user

  submit(task: Task<T>, options: WaitOptions | undefined): void {
    if (this.isClosed) {
      this.#refuse(task);
      return;
    }
    const { onDrop } = this.plan;
    if (onDrop !== undefined && task.action === 'put') task.reportDrop = reporterOf(onDrop, task.value);
    if (this.#blocked.size === 0 && this.size < this.plan.capacity) this.#accept(task);
    else this.#setState(task, 'blocked');
    this.#schedule();
    if (task.state === 'blocked' && this.plan.overflow === 'reject') {
      this.#setState(task, 'ended');
      task.takeCall()?.fail(() => queueIsFull(task.action, task.value, this.plan.capacity));
      this.#schedule();
    }
    const { call } = task;
    if (call === undefined) return;
    if (options !== undefined) call.observer = this.#callCancelled.bind(this, task, options);
    call.limit(task.action, options);
  }

  close(): void {
    this.#wasCloseCalled = true;
    this.#refuseBlocked();
    this.#schedule();
  }

  pauseFor(ms: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil ?? -Infinity, now() + ms);
    while (this.#starting.tail !== undefined) this.#setState(this.#starting.tail, 'waiting');
    this.#schedule();
  }

  pauseKey(key: unknown, ms: number): void {
    if (this.controls.isStopping) return;
    if (!this.#listsStartsByLane) this.#starting.toArray().forEach(listInLane);
    this.#listsStartsByLane = true;
    const { starting = [] } = this.#waiting.pause(key, ms);
    for (const task of [...starting].reverse()) this.#setState(task, 'waiting');
    this.#schedule();
  }

  removeWhere(predicate: (value: T) => unknown): T[] {
    const tasks = this.#select(predicate);
    for (const task of tasks) {
      this.#setState(task, 'ended');
      task.takeCall()?.fail(() => abortError('run() failed: the task was removed from its TaskQueue.'));
    }
    this.#schedule();
    return tasks.map((task) => task.value);
  }

  setPriority(predicate: (value: T) => unknown, priority: number): number {
    const tasks = this.#select(predicate);
    for (const task of tasks) {
      if (task.state === 'waiting') this.#waiting.setPriority(task, priority);
      else task.priority = priority;
    }
    this.#schedule();
    return tasks.length;
  }

  /** Tests all waiting tasks before anything changes. The predicate itself may start or cancel some of them. */
  #select(predicate: (value: T) => unknown): Task<T>[] {
    return this.waitingTasks()
      .filter((task) => verdict('predicate', predicate(task.value)))
      .filter(({ state }) => state === 'waiting' || state === 'backoff');
  }

  /** The call's signal or timeout has rejected it. */
  #callCancelled(task: Task<T>, { signal, timeout = 0 }: WaitOptions): void {
    if (task.state === 'running') {
      // Its worker and its key's slot stay taken until the handler ends.
      task.current?.abort(signal?.aborted ? reasonOf(signal) : timedOut('run', timeout, WAITING_FOR.handler));
      return;
    }
    this.#setState(task, 'ended');
    this.#schedule();
  }

  describeWait(task: Task<T>): string {
    const { state } = task;
    if (state === 'starting' || state === 'running') return WAITING_FOR.handler;
    if (state === 'backoff') return WAITING_FOR.retry;
    if (state === 'blocked') return WAITING_FOR.room;
    if (this.controls.paused) return WAITING_FOR.resume;
    if (this.#pauseLeft() > 0) return WAITING_FOR.pause;
    const obstacle = this.#waiting.obstacleOf(task);
    if (obstacle !== undefined) return WAITING_FOR[obstacle];
    const { rate, budget } = this.plan;
    if (rate?.allowance === 0) return WAITING_FOR.rate;
    if (this.#delayForBudget() > 0) return WAITING_FOR.budget;
    if (this.running >= this.controls.limit) return WAITING_FOR.worker;
    // A worker is free, so the timer of a limit is due.
    if (rate !== undefined) return WAITING_FOR.rate;
    return budget === undefined ? WAITING_FOR.worker : WAITING_FOR.budget;
  }

  // The controls

  limitChanged(): void {
    const { controls } = this;
    while (this.#starting.tail !== undefined && this.running > controls.limit)
      this.#setState(this.#starting.tail, 'waiting');
    if (!controls.isStopping) return;
    this.#refuseBlocked();
    // Each failure during a stop comes here, and must not pay for all the keys of running tasks.
    if (this.size > 0) for (const task of this.waitingTasks()) this.#giveUp(task);
  }

  update(): void {
    this.#schedule();
  }

  interrupt(reason: unknown): void {
    for (const task of this.#running.toArray()) {
      task.current?.interrupt(reason);
      this.#giveUp(task);
    }
    this.#schedule();
  }

  // The moves

  #setState(task: Task<T>, state: TaskState): void {
    const from = task.state;
    const { rate, budget } = this.plan;
    task.state = state;
    switch (from) {
      case 'blocked':
        this.#blocked.delete(task);
        break;
      case 'waiting':
        this.#waiting.delete(task);
        this.size--;
        break;
      case 'starting':
        this.#starting.delete(task);
        task.lane?.starting?.delete(task);
        this.#starting.first()?.wake();
        if (state === 'running') break;
        rate?.release();
        budget?.release(task.cost);
        task.lane?.rate?.release();
        break;
      case 'running':
        this.#running.delete(task);
        task.current = undefined;
        break;
      case 'backoff':
        this.#inBackoff.delete(task);
        this.size--;
        task.timer?.stop();
    }
    switch (state) {
      case 'blocked':
        this.#blocked.add(task);
        break;
      case 'waiting':
        this.#waiting.add(task);
        this.size++;
        break;
      case 'starting':
        // If the task before this one sleeps, this one is woken only when it has become the first.
        if (!this.#starting.tail?.isAsleep) task.wake();
        this.#starting.add(task);
        if (this.#listsStartsByLane) listInLane(task);
        this.#waiting.takeSlot(task);
        rate?.reserve();
        budget?.reserve(task.cost);
        task.lane?.rate?.reserve();
        break;
      case 'running':
        this.#running.add(task);
        break;
      case 'backoff':
        this.#inBackoff.add(task);
        this.size++;
        break;
      case 'ended':
        this.#waiting.freeSlot(task);
    }
    // The youngest of the starting tasks goes back first, so each has to go ahead of the others.
    const place = from === 'starting' && state === 'waiting' ? 'front' : undefined;
    if (task.lane !== undefined) this.#waiting.update(task.lane, place);
  }

  /** Starts and accepts what the limits allow. A call from inside this method returns at once, since the loop goes on. */
  #schedule(): void {
    if (this.#isScheduling) return;
    const { controls } = this;
    this.#isScheduling = true;
    while (this.#startNext() || this.#acceptNext());
    this.#isScheduling = false;

    controls.wakeAfter(this.#delayBeforeNextMove());
    if (this.running > 0) return;
    if (controls.isStopping) this.#waiting.clear();
    else if (this.size + this.#blocked.size === 0) this.#becameIdle();
    controls.atRest();
  }

  #hasWorker(): boolean {
    return this.running < this.controls.limit && this.#delayForQueue() === 0;
  }

  #startNext(): boolean {
    // The bound on a round only saves memory, so it must not keep a call waiting for room.
    if (this.#starting.size >= STARTS_PER_ROUND && this.#blocked.size === 0) return false;
    const task = this.#hasWorker() ? this.#waiting.next() : undefined;
    if (task === undefined || this.#delayForBudget() > 0) return false;
    this.#setState(task, 'starting');
    return true;
  }

  #acceptNext(): boolean {
    const task = this.#blocked.first();
    if (task === undefined) return false;
    const hasRoom = this.size < this.plan.capacity || this.#delayWithoutRoom(task) === 0;
    if (hasRoom && !task.call?.cancelIfAborted()) this.#accept(task);
    return hasRoom;
  }

  /**
   * Returns the milliseconds until the oldest blocked task needs no room, because it could start at once. That is
   * `Infinity` if it waits for anything but time.
   */
  #delayWithoutRoom(task: Task<T>): number {
    if (this.running >= this.controls.limit) return Infinity;
    // At capacity 0, one task may wait beside a free worker, whatever its key or its cost.
    if (this.size === 0) return this.#delayForQueue();
    const next = this.#waiting.next();
    if (next !== undefined && next.priority >= task.priority) return Infinity;
    const forBudget = this.plan.budget?.delay(task.cost) ?? 0;
    return Math.max(this.#delayForQueue(), forBudget, this.#waiting.delayFor(task.key));
  }

  /** Returns the milliseconds until a task may start or be accepted, if one waits for nothing but time. */
  #delayBeforeNextMove(): number | undefined {
    // If tasks are starting, the first of them calls `#schedule` again.
    if (this.#starting.size > 0 || this.running >= this.controls.limit) return undefined;
    const blocked = this.#blocked.first();
    const delay = Math.min(
      this.#waiting.next() === undefined ? Infinity : Math.max(this.#delayForQueue(), this.#delayForBudget()),
      blocked === undefined ? Infinity : this.#delayWithoutRoom(blocked),
    );
    return delay < Infinity ? delay : undefined;
  }

  /** Returns the milliseconds for which no task may start. */
  #delayForQueue(): number {
    return Math.max(this.plan.rate?.delay() ?? 0, this.#pauseLeft());
  }

  #pauseLeft(): number {
    const left = this.#pausedUntil === undefined ? 0 : timeUntil(this.#pausedUntil);
    if (left <= 0) this.#pausedUntil = undefined;
    return left;
  }

  /** Only the next task is asked about, so cheaper tasks cannot starve a costly one. */
  #delayForBudget(): number {
    const { budget } = this.plan;
    const task = budget && this.#waiting.next();
    return task === undefined ? 0 : (budget?.delay(task.cost) ?? 0);
  }

  #becameIdle(): void {
    this.idlers.settleAll((idler) => idler.resolve());
    if (!this.isClosed) return;
    this.controls.halt();
    this.#waiting.clear();
  }

  #accept(task: Task<T>): void {
    this.#enqueue(task);
    if (task.action === 'put') task.takeCall()?.resolve(undefined);
  }

  /** Has a task wait behind the others of its priority. */
  #enqueue(task: Task<T>): void {
    task.rank = ++this.#ranks;
    this.#setState(task, 'waiting');
  }

  #refuseBlocked(): void {
    for (const task of this.#blocked.toArray()) this.#refuse(task);
  }

  #refuse(task: Task<T>): void {
    this.#setState(task, 'ended');
    task.takeCall()?.fail(() => refused(task.action, task.value, this.controls, this.#wasCloseCalled));
  }

  /**
   * Ends an accepted task that has not finished, because the queue stops or the caller has given up.
   * @param failure - What its handler threw, if that has just failed.
   */
  #giveUp(task: Task<T>, failure?: { error: unknown }): void {
    if (!task.isCancelled) this.unfinished.push(task);
    this.#setState(task, 'ended');
    task.takeCall()?.fail(() => givenUp(task.value, this.controls, failure));
    task.reportDrop?.();
  }

  // The attempts

  startInContext(task: Task<T>): void {
    if (task.state !== 'starting') {
      if (task.state === 'waiting') task.captureContext();
      return;
    }
    // Tasks start in order. While the event loop has its turn only the first waits for that, or each turn would cost O(n).
    const isFirst = this.#starting.first() === task;
    const turn = isFirst ? this.controls.pacer.pause() : undefined;
    if (!isFirst || turn !== undefined) {
      task.captureContext();
      void turn?.then(() => this.#starting.first()?.wake());
      return;
    }
    if (task.call?.cancelIfAborted() || this.controls.haltIfAborted()) return;
    const attempt = new Attempt<T, Task<T>>(this, task, task.value, task.attempt);
    this.#setState(task, 'running');
    task.current = attempt;
    attempt.start();
    this.#schedule();
  }

  handlerCalled(task: Task<T>): void {
    this.plan.rate?.started();
    this.plan.budget?.started(task.cost);
    task.lane?.rate?.started();
  }

  isCancelled(task: Task<T>, error: unknown): boolean {
    return task.isCancelled || isAbortOf(this.plan.signal, error);
  }

  review(_task: Task<T>, proposed: 'retry' | 'failure'): Verdict {
    return proposed === 'retry' && this.controls.isStopping ? 'return' : proposed;
  }

  attemptEnded(task: Task<T>, outcome: Outcome): void {
    switch (outcome.type) {
      case 'success':
        this.#setState(task, 'ended');
        task.takeCall()?.resolve(outcome.result);
        break;
      case 'retry':
        this.#retry(task, outcome.error, outcome.delay);
        break;
      case 'return':
        this.#giveUp(task, outcome);
        break;
      case 'failure':
        if (task.action === 'run') this.#reject(task, outcome.error);
        else void this.#reportFailure(task, outcome.error);
        break;
      case 'callback-error':
        if (task.action === 'run')
          this.#reject(task, callbackFailed(outcome.callback, outcome.thrown, outcome.error));
        else this.#failQueue(task, outcome.thrown);
    }
    this.#schedule();
  }

  #retry(task: Task<T>, error: unknown, delay: number | undefined): void {
    // `backoff` or `onEvent` may have stopped the queue or cancelled the call.
    if (this.controls.isStopping || task.isCancelled) {
      this.#giveUp(task, { error });
      return;
    }
    task.attempt++;
    task.lastFailure = { cause: error };
    task.captureContext(); // An attempt ends in the context in which it started.
    if (delay === undefined) this.#setState(task, 'waiting');
    else if (delay === 0) this.#enqueue(task);
    else {
      this.#setState(task, 'backoff');
      task.timer = new BackoffTimer(delay, () => {
        this.#enqueue(task);
        this.#schedule();
      });
    }
  }

  #reject(task: Task<T>, error: unknown): void {
    this.#setState(task, 'ended');
    task.takeCall()?.reject(error);
  }

  /** Passes a `put` task that is out of attempts to `onFailure`. The task keeps its worker meanwhile. */
  async #reportFailure(task: Task<T>, error: unknown): Promise<void> {
    const { onFailure } = this.plan;
    try {
      if (onFailure === undefined) throw error;
      const reporting = onFailure(task.value as never, error);
      // During a needless await, the deadline of `stop` could count a task as unfinished that has been reported.
      if (isThenable(reporting)) await reporting;
      if (task.state === 'running') this.#setState(task, 'ended');
    } catch (thrown) {
      if (task.state === 'running') this.#failQueue(task, thrown);
    }
    this.#schedule();
  }

  #failQueue(task: Task<T>, error: unknown): void {
    if (!isAbortOf(this.plan.signal, error)) this.controls.failWith(error);
    this.#giveUp(task);
  }
}

/** Separate from `submit`, which would otherwise allocate this closure's context at every call. */
function reporterOf<T>(onDrop: (value: T) => void, value: T): () => void {
  return inContext(() => notify(onDrop, value));
}

function listInLane<T>(task: Task<T>): void {
  const lane = task.lane as Lane<Task<T>>; // A starting task has been accepted.
  lane.starting ??= new Set();
  lane.starting.add(task);
}
