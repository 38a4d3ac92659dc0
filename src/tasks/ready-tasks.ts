import { HeapStore } from '../collections/heap/heap-store.js';
import { Line } from '../wait/line.js';
import { tasksIn, turnOf, type Entry, type Task } from './task.js';

const WAITING_FOR_WORKER =
  'a worker. If the queue is not paused, check that no handler awaits run() on its own queue, or raise the concurrency.';
const FEWEST_TO_PRUNE = 64;

interface Level<T> {
  readonly priority: number;
  readonly line: Line<Entry<T>>;
}

/**
 * The tasks that lack only a worker: one line for each priority, so that a cancelled task leaves in O(1). Lines that
 * have become empty are dropped later.
 */
export class ReadyTasks<T> {
  readonly #levels = new Map<number, Level<T>>();
  #heap = heapOf<T>([]);
  #pruneAt = FEWEST_TO_PRUNE;
  #turns = 0;

  /** Returns the oldest task of the highest priority. */
  first(): Task<T> | undefined {
    for (const { items } = this.#heap; items.length > 0;) {
      const { priority, line } = items[0];
      // The last line is kept even if it is empty, since most queues use one priority only.
      if (line.head !== undefined || items.length === 1) return line.head?.request;
      this.#heap.pop();
      this.#levels.delete(priority);
    }
    return undefined;
  }

  /** Puts a task at the back of its line. */
  add(task: Task<T>): void {
    task.turn = ++this.#turns;
    task.moveTo(this.#lineFor(task.priority));
  }

  /** Puts a task back where it stood before. */
  restore(task: Task<T>): void {
    task.insertInto(this.#lineFor(task.priority), turnOf);
  }

  toArray(): Task<T>[] {
    return this.#heap.items.flatMap(({ line }) => tasksIn(line));
  }

  #lineFor(priority: number): Line<Entry<T>> {
    let level = this.#levels.get(priority);
    if (level === undefined) {
      if (this.#levels.size >= this.#pruneAt) this.#prune();
      this.#levels.set(priority, (level = { priority, line: new Line(WAITING_FOR_WORKER) }));
      this.#heap.push(level);
    }
    return level.line;
  }

  #prune(): void {
    for (const { priority, line } of this.#levels.values())
      if (line.size === 0) this.#levels.delete(priority);
    this.#heap = heapOf([...this.#levels.values()]);
    this.#pruneAt = FEWEST_TO_PRUNE + 2 * this.#levels.size;
  }
}

function heapOf<T>(levels: Level<T>[]): HeapStore<Level<T>> {
  return new HeapStore(levels, (a, b) => (a.priority > b.priority ? -1 : Number(a.priority < b.priority)));
}
