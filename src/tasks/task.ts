import type { Line } from '../wait/line.js';
import type { Timer } from '../wait/timer.js';
import { ignore, Waiter, type AnyWaiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { Job } from '../work/work-source.js';
import type { Lane } from './lanes.js';

/** A task's place in a line. The line that it stands in is the task's state. */
export type Entry<T> = Waiter<unknown, Task<T>>;

/** What a task reports to. */
export interface TaskOwner<T> {
  /** Runs in the async context of the call that made the task. */
  startInContext(task: Task<T>): void;
  /** Takes a task out of the queue for good, and returns whether it was running. */
  finished(task: Task<T>): boolean;
}

let serials = 0;

export class Task<T> implements Job<T> {
  /** Orders tasks by their calls. */
  readonly serial = ++serials;
  /** Orders the tasks that are ready at one priority. */
  turn = 0;
  attempt = 1;
  /** The call of `run` until that settles, or of `put` until the task is accepted. After that, a placeholder. */
  entry: Entry<T>;
  /** The line that the entry stands in, or stood in until the call was cancelled. */
  line: Line<Entry<T>> | undefined = undefined;
  /** The lane of its key, once it is accepted. */
  lane: Lane<T> | undefined = undefined;
  /** Whether it counts against its key's concurrency: from when it is picked until it has finished. */
  hasSlot = false;
  isCancelled = false;
  backoff: Timer | undefined = undefined;
  #wake: (task: Task<T>) => void = ignore;
  abortHandler: ((reason: unknown) => void) | undefined = undefined;
  readonly #owner: TaskOwner<T>;

  constructor(
    owner: TaskOwner<T>,
    readonly value: T,
    readonly key: unknown,
    readonly priority: number,
    /** Whether the call is `run`, which gets the task's result or error. */
    readonly hasCaller: boolean,
    resolve: (result: never) => void,
    reject: (reason: unknown) => void,
  ) {
    this.#owner = owner;
    this.entry = new Waiter(resolve as (result: unknown) => void, reject, this);
    this.captureContext();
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
    this.#wake(this);
  }

  static #start<T>(this: void, task: Task<T>): void {
    task.#owner.startInContext(task);
  }

  get bury(): ((error: unknown) => undefined) | undefined {
    return this.hasCaller
      ? (error) => void (this.#owner.finished(this) && this.detachCall().reject(error))
      : undefined;
  }

  watch(abortHandler: (reason: unknown) => void): void {
    this.abortHandler = abortHandler;
  }

  finish(result: unknown): undefined {
    if (this.#owner.finished(this)) this.detachCall().resolve(result);
  }

  /** Returns the entry, for the queue itself to settle. The task then does not take that for a cancellation. */
  detachCall(): Entry<T> {
    this.entry.observer = undefined;
    return this.entry;
  }

  /** Replaces the entry of a call that has settled, so that the task can go on standing in lines. */
  usePlaceholder(): void {
    this.entry = Waiter.internal(ignore, ignore, this as Task<T>);
  }

  moveTo(line: Line<Entry<T>>): void {
    this.entry.line?.remove(this.entry);
    (this.line = line).push(this.entry);
  }

  /** As `moveTo`, for a line that is sorted by `serialOf` or `turnOf`. */
  insertInto(line: Line<Entry<T>>, keyOf: (entry: AnyWaiter) => number): void {
    this.entry.line?.remove(this.entry);
    (this.line = line).insertSorted(this.entry, keyOf);
  }
}

// These are given entries only.
export const serialOf = (entry: AnyWaiter): number => (entry.request as Task<unknown>).serial;
export const turnOf = (entry: AnyWaiter): number => (entry.request as Task<unknown>).turn;

export function tasksIn<T>(line: Line<Entry<T>>): Task<T>[] {
  return line.peek().map((entry) => entry.request);
}
