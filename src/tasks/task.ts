import type { BackoffTimer } from '../wait/timer.js';
import { Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { Attempt } from '../work/attempt.js';
import type { Lane, LaneTask } from './lanes.js';

/** `scheduler.ts` says what each state means, and is the only file that changes it. */
export type TaskState = 'new' | 'blocked' | 'waiting' | 'starting' | 'running' | 'backoff' | 'ended';

/** What a task reports to. */
export interface TaskOwner<T> {
  /** Runs in the async context of the call that made the task. */
  startInContext(task: Task<T>): void;
  describeWait(task: Task<T>): string;
}

let serials = 0;

/** The record of one task. It decides nothing. */
export class Task<T> implements LaneTask<Task<T>> {
  state: TaskState = 'new';
  readonly serial = ++serials;
  rank = 0;
  /** The number of the attempt that is running, or that the task waits for. */
  attempt = 1;
  /** What the handler last threw, for the call's `TimeoutError`. */
  lastFailure: { cause: unknown } | undefined;
  lane: Lane<Task<T>> | undefined;
  hasSlot = false;
  previous: Task<T> | undefined;
  next: Task<T> | undefined;
  heapIndex = -1;
  /** The call of `run` or `put`. That of `put` is let go when the task is accepted. */
  call: Waiter<unknown, Task<T>> | undefined;
  /** Set in the state `'running'`. */
  current: Attempt<T, Task<T>> | undefined;
  /** Set in the state `'backoff'`. */
  timer: BackoffTimer | undefined;
  /** Passes the value of a `put` to `onDrop`, in the async context of that call. */
  reportDrop: (() => void) | undefined;
  readonly #owner: TaskOwner<T>;
  /** `undefined` once it has been used, since Node is slow to resolve a promise a second time. */
  #wake: ((task: Task<T>) => void) | undefined;

  constructor(
    owner: TaskOwner<T>,
    readonly action: 'run' | 'put',
    readonly value: T,
    readonly key: unknown,
    readonly cost: number,
    public priority: number,
    resolve: (result: never) => void,
    reject: (reason: unknown) => void,
  ) {
    this.#owner = owner;
    this.call = new Waiter(resolve as (result: unknown) => void, reject, this);
    this.captureContext();
  }

  /** Ends the message of the call's `TimeoutError`. */
  get waitingFor(): string {
    return this.#owner.describeWait(this);
  }

  /** Whether the caller of `run` has given up. The task must not have ended. */
  get isCancelled(): boolean {
    return this.call?.settled === true;
  }

  /** Whether it will not run until `wake` is called. */
  get isAsleep(): boolean {
    return this.#wake !== undefined;
  }

  /** Returns the call, for the queue itself to settle. That is then not taken for a cancellation. */
  takeCall(): Waiter<unknown> | undefined {
    const { call } = this;
    this.call = undefined;
    if (call !== undefined) call.observer = undefined;
    return call;
  }

  /**
   * Sets `wake` up to run in the current async context, as a `ContextTask` does. That class renews itself at every
   * run and needs two closures more, which makes a queue of many tasks much slower.
   */
  captureContext(): void {
    const { promise, resolve } = withResolvers<Task<T>>();
    this.#wake = resolve;
    void promise.then(Task.#start);
  }

  /** Has the owner start the task, a microtask later. It works once for each `captureContext`. */
  wake(): void {
    const wake = this.#wake;
    this.#wake = undefined;
    wake?.(this);
  }

  static #start<T>(this: void, task: Task<T>): void {
    task.#owner.startInContext(task);
  }
}
