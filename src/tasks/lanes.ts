// The waiting tasks of a `TaskQueue`, and which of them is next.
//
// The tasks of a key wait in its lane, in call order. A lane is ready when its key's limits allow its first task to
// start. Of the ready lanes, the one whose first task has the highest priority is next, and among equals the one that
// has been ready longest. After a start the lane goes to the back, so keys take turns.
//
// A queue without keys has one lane with no limits, whose tasks are ordered by priority.
//
// Always true: a lane is in `#ready` exactly while it is ready, and is forgotten only when a new lane for its key
// would behave the same.

import { KeyTable } from '../key-table.js';
import { Alarm } from '../wait/alarm.js';
import { now, timeUntil } from '../wait/timer.js';
import { RateLimiter, type Rate } from '../work/rate-limiter.js';
import { OrderedSet, type Member } from '../work/ordered-set.js';

export interface KeyLimits {
  readonly concurrency: number;
  readonly rate: Rate | undefined;
}

/** What the lanes need of a task. */
export interface LaneTask<K extends LaneTask<K>> extends Member<K> {
  readonly key: unknown;
  /** Orders tasks by their calls. */
  readonly serial: number;
  priority: number;
  /** Orders the tasks of one priority in a queue without keys. */
  readonly rank: number;
  // Only `Lanes` writes these two.
  /** Set from when the task is accepted. */
  lane: Lane<K> | undefined;
  /** Whether it counts against its key's concurrency: from its first start until it ends, so order survives retries. */
  hasSlot: boolean;
}

export class Lane<K extends LaneTask<K>> implements Member<Lane<K>> {
  previous: Lane<K> | undefined;
  next: Lane<K> | undefined;
  heapIndex = -1;
  /** The set that it is in, and its place there: by `priority`, and then by `rank`. */
  set: OrderedSet<Lane<K>> | undefined;
  priority = 0;
  rank = 0;
  /** The number of its tasks that have a slot. */
  slots = 0;
  /** The lane's tasks that are about to start. The scheduler keeps this set from its first `pauseKey` on. */
  starting: Set<K> | undefined;
  /** The time before which none of its tasks may start. */
  pausedUntil: number | undefined;
  /** Runs while its first task waits for time to pass. */
  alarm: Alarm | undefined;

  constructor(
    readonly key: unknown,
    readonly tasks: OrderedSet<K>,
    readonly rate: RateLimiter | undefined,
  ) {}
}

export class Lanes<K extends LaneTask<K>> {
  readonly #limits: KeyLimits;
  readonly #onReady: () => void;
  /** The lane of a queue without keys. */
  readonly #only: Lane<K> | undefined;
  #lanes = new KeyTable<unknown, Lane<K>>();
  readonly #ready = new OrderedSet<Lane<K>>(byPriority);
  /** The lanes without tasks whose rate or pause still counts. Their `rank` is the time when they can be forgotten. */
  readonly #idle = new OrderedSet<Lane<K>>(byPriority);
  readonly #sweepAlarm = new Alarm(() => this.#sweep());
  #ranks = 0;

  /** @param onReady - Called when a timer may have made a lane ready. */
  constructor(limits: KeyLimits | undefined, onReady: () => void) {
    this.#limits = limits ?? { concurrency: Infinity, rate: undefined };
    this.#onReady = onReady;
    this.#only = limits ? undefined : new Lane(undefined, new OrderedSet<K>(byPriority), undefined);
  }

  /** Returns the task that is next, if its key lets any start. */
  next(): K | undefined {
    return (this.#only ?? this.#ready.first())?.tasks.first();
  }

  /** Returns which of its key's limits holds a waiting task back, if one does. */
  obstacleOf(task: K): 'keyPause' | 'keyConcurrency' | 'keyRate' | undefined {
    const lane = laneOf(task);
    if (lane === this.#only || lane.set === this.#ready) return undefined;
    if (pauseLeft(lane) > 0) return 'keyPause';
    if (!this.#hasSlotFor(lane.tasks.first() ?? task, lane)) return 'keyConcurrency';
    return lane.rate === undefined ? 'keyPause' : 'keyRate';
  }

  /** Returns the milliseconds until a key lets a new task start; `Infinity` if that waits for the key's other tasks. */
  delayFor(key: unknown): number {
    const lane = this.#lanes.get(key);
    if (lane === undefined) return 0;
    return lane.tasks.size > 0 || lane.slots >= this.#limits.concurrency ? Infinity : delayOf(lane);
  }

  toArray(): K[] {
    return (this.#only ? [this.#only] : this.#lanes.values()).flatMap((lane) => lane.tasks.toArray());
  }

  /** Keeps the tasks of a key from starting for at least `ms`, and returns its lane. */
  pause(key: unknown, ms: number): Lane<K> {
    const lane = this.#laneFor(key);
    lane.pausedUntil = Math.max(lane.pausedUntil ?? -Infinity, now() + ms);
    this.update(lane);
    return lane;
  }

  setPriority(task: K, priority: number): void {
    this.delete(task);
    task.priority = priority;
    this.add(task);
    this.update(laneOf(task));
  }

  // `add`, `delete`, `takeSlot` and `freeSlot` change a lane. `update` must follow them.

  add(task: K): void {
    task.lane ??= this.#only ?? this.#laneFor(task.key);
    task.lane.tasks.add(task);
  }

  delete(task: K): void {
    laneOf(task).tasks.delete(task);
  }

  takeSlot(task: K): void {
    const lane = laneOf(task);
    if (!task.hasSlot) lane.slots++;
    task.hasSlot = true;
    this.#leaveSet(lane);
  }

  freeSlot(task: K): void {
    if (task.hasSlot) laneOf(task).slots--;
  }

  /**
   * Works out whether a lane is ready, waits, or can be forgotten.
   * @param place - Where a lane that is ready goes among its equals. By default it stays, or goes to the back.
   */
  update(lane: Lane<K>, place?: 'front'): void {
    if (lane === this.#only) return;
    const task = lane.tasks.first();
    const isNext = task !== undefined && this.#hasSlotFor(task, lane);
    const delay = isNext ? delayOf(lane) : 0;
    if (delay > 0) this.#alarmOf(lane).set(delay);
    else lane.alarm?.clear();

    if (isNext && delay <= 0) this.#makeReady(lane, task.priority, place);
    else this.#leaveSet(lane);
    if (task === undefined && lane.slots === 0) this.#forget(lane);
  }

  /** Forgets all keys. The lanes must have no tasks. */
  clear(): void {
    for (const lane of this.#idle.toArray()) this.#leaveSet(lane);
    this.#sweepAlarm.clear();
    this.#lanes = new KeyTable();
  }

  #laneFor(key: unknown): Lane<K> {
    let lane = this.#lanes.get(key);
    if (lane === undefined) {
      const { rate } = this.#limits;
      lane = new Lane(key, new OrderedSet<K>(bySerial), rate && new RateLimiter(rate));
      this.#lanes.add(key, lane);
    }
    return lane;
  }

  #hasSlotFor(task: K, lane: Lane<K>): boolean {
    return task.hasSlot || lane.slots < this.#limits.concurrency;
  }

  #alarmOf(lane: Lane<K>): Alarm {
    lane.alarm ??= new Alarm(() => {
      this.update(lane);
      this.#onReady();
    });
    return lane.alarm;
  }

  #makeReady(lane: Lane<K>, priority: number, place: 'front' | undefined): void {
    const stays = lane.set === this.#ready && place === undefined;
    if (stays && lane.priority === priority) return;
    this.#ranks++;
    const newRank = place === 'front' ? -this.#ranks : this.#ranks;
    this.#moveTo(this.#ready, lane, priority, stays ? lane.rank : newRank);
  }

  /** Forgets a lane without tasks, as soon as a new lane for its key could not start a task too early. */
  #forget(lane: Lane<K>): void {
    const time = Math.max(lane.rate?.lastExpiry ?? -Infinity, lane.pausedUntil ?? -Infinity);
    if (time === -Infinity || timeUntil(time) <= 0) {
      this.#lanes.delete(lane.key);
      return;
    }
    this.#moveTo(this.#idle, lane, 0, time);
    this.#sweepAlarm.set(timeUntil(time)).unref();
  }

  #sweep(): void {
    for (let lane = this.#idle.first(); lane !== undefined; lane = this.#idle.first()) {
      this.#leaveSet(lane);
      this.#forget(lane);
      if (lane.set !== undefined) return;
    }
  }

  #moveTo(set: OrderedSet<Lane<K>>, lane: Lane<K>, priority: number, rank: number): void {
    this.#leaveSet(lane);
    lane.set = set;
    lane.priority = priority;
    lane.rank = rank;
    set.add(lane);
  }

  #leaveSet(lane: Lane<K>): void {
    lane.set?.delete(lane);
    lane.set = undefined;
  }
}

function pauseLeft({ pausedUntil }: { readonly pausedUntil: number | undefined }): number {
  return pausedUntil === undefined ? 0 : timeUntil(pausedUntil);
}

function delayOf<K extends LaneTask<K>>(lane: Lane<K>): number {
  return Math.max(lane.rate?.delay() ?? 0, pauseLeft(lane));
}

function laneOf<K extends LaneTask<K>>(task: K): Lane<K> {
  return task.lane as Lane<K>; // Only accepted tasks get here.
}

interface Ranked {
  readonly priority: number;
  readonly rank: number;
}

function byPriority(a: Ranked, b: Ranked): boolean {
  return a.priority === b.priority ? a.rank < b.rank : a.priority > b.priority;
}

function bySerial(a: { readonly serial: number }, b: { readonly serial: number }): boolean {
  return a.serial < b.serial;
}
