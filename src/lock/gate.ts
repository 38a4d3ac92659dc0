import { Semaphore, type MutexInterface } from 'async-mutex';
import { Errand } from '../wait/errand.js';
import { Line } from '../wait/line.js';
import { Timer } from '../wait/timer.js';
import { ignore, WAITING_FOR_LOCK, type AnyWaiter } from '../wait/waiter.js';

const REFUSALS_BEFORE_PAUSE = 100;

/** The group of those who hold a mutex together in order to read. */
export const READERS = {};

/** What a call wants of the lock. */
export interface Access {
  /** Whether it keeps the lock across awaits. Otherwise it is one synchronous step. */
  readonly holds: boolean;
  readonly writes: boolean;
  /** The holders whom it need not wait for. A step that only reads joins `READERS` as well. */
  readonly group?: object | undefined;
  /** Whether it can reach no callback, and so need not wait for a microtask in its caller's async context. */
  readonly plain?: boolean;
  /** Whether it keeps waiting when the mutex refuses. */
  readonly persistent?: boolean;
  /** Whether it goes ahead of all that wait. */
  readonly urgent?: boolean;
}

export const WRITE: Access = { holds: false, writes: true };
export const PLAIN_WRITE: Access = { ...WRITE, plain: true };
export const READ: Access = { holds: false, writes: false };

interface Ticket {
  readonly lock: Gate;
  readonly access: Access;
  readonly serial: number;
  readonly step: (waiter: AnyWaiter) => void;
  /** Tries the step in its caller's async context. A hold and a plain step have none. */
  readonly errand: Errand | undefined;
}

/** A call whose `when` was false. */
interface Condition {
  readonly gates: readonly Gate[];
  readonly errand: Errand;
}

const gates = new WeakMap<MutexInterface, Gate>();
let serials = 0;

/** Gives a number that is greater than those of all earlier calls. */
export function nextSerial(): number {
  return ++serials;
}

/**
 * Our side of one mutex, shared by every collection that uses it. Calls queue in our own line, because the mutex
 * drains its waiters in quadratic time and cannot drop one; we have at most one request with the mutex. The time
 * from a grant to its release is a turn, which serves the calls that were waiting when it began.
 */
export class Gate {
  /** Whether the running code is a callback that holds this mutex. */
  inCallback = false;
  /** Counts the steps and holds that may have changed something, while a condition waits for that. */
  changes = 0;

  /** The user's mutex. Without one, nobody else can want the lock, and a turn lasts until the line is empty. */
  readonly shared: MutexInterface | undefined;
  /** Otherwise this, made on first use. A `Mutex` wraps one, and cannot be taken and let go without an await. */
  #own: Semaphore | undefined;
  #line: Line<AnyWaiter> | undefined;
  #requested = false;
  /** Counts the mutex's refusals since its last grant. */
  #refusals = 0;
  /** Set exactly during a turn. */
  #release: MutexInterface.Releaser | undefined;
  /** The serial of the turn's last call. */
  #turnEnd = 0;
  #holders = 0;
  /** The group of the holders, or of all who wait for a mutex that was free. */
  #group: object | undefined;
  /** Counts the errands that have been woken. The last of them to end goes on with the line. */
  #woken = 0;
  /** How many steps to wake at once: twice those that got to run last time, so that waking in vain stays linear. */
  #stride = Infinity;
  #advancing = false;
  /** Oldest first. */
  #conditions: Set<Condition> | undefined;
  /** Whether the conditions must be tested before the next call is served. */
  #due = false;
  /** True from the first waiting call until no call, request or turn is left. */
  #busy = false;
  /** `#busy`, or a condition waits. */
  #watchful = false;
  #deferred: (() => void)[] | undefined;

  constructor(shared?: MutexInterface) {
    this.shared = shared;
  }

  static of(mutex: MutexInterface): Gate {
    let gate = gates.get(mutex);
    if (gate === undefined) gates.set(mutex, (gate = new Gate(mutex)));
    return gate;
  }

  /** Whether a synchronous step may run at once. Nothing can interleave with it, so it need not acquire. */
  get isFree(): boolean {
    return !this.#busy && !this.inCallback && !this.shared?.isLocked();
  }

  /** As `isFree`, and no condition has to hear of the step: so a fast path may leave out `runNow`. */
  get isQuiet(): boolean {
    return !this.#watchful && !this.inCallback && (this.shared === undefined || !this.shared.isLocked());
  }

  get isLocked(): boolean {
    return this.inCallback || ((this.shared ?? this.#own)?.isLocked() ?? false);
  }

  /** Whether the mutex is taken, but not by a turn of ours. */
  get isLockedOutside(): boolean {
    return this.#release === undefined && this.isLocked;
  }

  get isHeld(): boolean {
    return this.#holders > 0;
  }

  /** Whether a condition could be tested now, and the lock be had next. */
  get isBetweenCalls(): boolean {
    return this.#holders === 0 && this.#mayTest();
  }

  /** Whether all that is left is a request whose calls were cancelled. The mutex cannot take it back. */
  get hasUnusedRequest(): boolean {
    return this.#requested && this.#release === undefined && !this.#line?.size;
  }

  /** Tells whether a new call may have the lock now, alone or by joining its holders. */
  admits(access: Access): boolean {
    if (this.#holders === 0) return this.isFree;
    return (
      this.#joins(access) && !this.inCallback && !this.#due && !this.#line?.size && !this.#outsiderWaits()
    );
  }

  /** As `admits`, but it may take the few microtasks in which a free mutex is granted. */
  admitsSoon(access: Access): boolean {
    return this.admits(access) || (this.#holders === 0 && this.#joins(access));
  }

  hasCallBefore(serial: number): boolean {
    const waiter = this.#line?.first();
    return waiter !== undefined && ticketOf(waiter).serial < serial;
  }

  /** Runs a step that may reach a user's callback, from which no call on this mutex is allowed. */
  exclusively<A, R>(step: (argument: A) => R, argument: A): R {
    const before = this.inCallback;
    this.inCallback = true;
    try {
      return step(argument);
    } finally {
      this.inCallback = before;
    }
  }

  /** Runs a step that `admits` allows. */
  runNow<A>(access: Access, step: (argument: A) => void, argument: A): void {
    try {
      this.exclusively(step, argument);
    } finally {
      if (access.writes) this.changed();
      this.flush();
    }
  }

  /**
   * Has `step` run when it is the waiter's turn. That of a hold must not throw, and calls `keep` if it wants the
   * lock. Any other runs in the caller's async context, and if it throws, the waiter is rejected.
   * @param since - An earlier serial, as of which it is to stand in line.
   */
  enqueue<W extends AnyWaiter>(waiter: W, access: Access, step: (waiter: W) => void, since?: number): void {
    const serial = access.urgent ? 0 : since;
    const errand = access.holds || access.plain ? undefined : this.#errandFor(waiter);
    if (this.#holders === 0 && !this.#joins(access))
      this.#group = access.holds && this.isFree ? access.group : undefined;
    const line = this.#line ?? this.#makeLine();
    if (serial === undefined) line.push(waiter);
    else line.insert(waiter, isNoOlderThan(serial));
    // The step is only ever given this waiter.
    waiter.ticket = {
      lock: this,
      access,
      serial: serial ?? nextSerial(),
      step: step as Ticket['step'],
      errand,
    } satisfies Ticket;
    if (access.urgent && this.#release === undefined) this.#request();
    this.#advance();
  }

  /** As `keep`, for a new call that can have the lock within this very call. Tells whether it did. */
  keepNow(access: Access): boolean {
    if (!this.admits(access)) return false;
    if (this.#holders === 0) {
      if (this.shared !== undefined) return false;
      // A free semaphore is taken at once. Only its releaser comes late, and `#endTurn` does without that.
      void (this.#own ??= new Semaphore(1)).acquire();
      this.#release = ignore;
      this.#turnEnd = Infinity;
      this.#busy = this.#watchful = true;
    }
    this.keep(access.group);
    return true;
  }

  /** Adds a holder, who must call `leave`. */
  keep(group: object | undefined): void {
    this.#holders++;
    this.#group = group;
  }

  leave(changed: boolean): void {
    if (--this.#holders === 0) this.#group = undefined;
    if (changed) this.#noteChange();
    this.#advance();
  }

  /** Must be told of each step that may have changed something, unless it ran while the gate was quiet. */
  changed(): void {
    if (this.#noteChange()) this.#advance();
  }

  /**
   * Has `test` run after each change, in the caller's async context, before any other call on one of `gates` takes
   * effect. It must not throw. Gives the function that ends this.
   */
  watch(gates: readonly Gate[], test: () => void): () => void {
    const conditions = (this.#conditions ??= new Set());
    const errand = new Errand(() => {
      if (!this.#mayTest()) this.#due = conditions.size > 0;
      else if (conditions.has(condition)) test();
      for (const gate of gates) gate.#errandEnded();
    });
    const condition = { gates, errand };
    conditions.add(condition);
    return () => {
      conditions.delete(condition);
      this.#updateFlags();
    };
  }

  /** Called from a step: has `callback`, which must not throw, run by `flush` once the lock is let go. */
  defer(callback: () => void): void {
    (this.#deferred ??= []).push(callback);
  }

  flush(): void {
    const deferred = this.#deferred;
    if (deferred === undefined) return;
    this.#deferred = undefined;
    for (const callback of deferred) callback();
  }

  // These two are apart from `enqueue`, which would otherwise make room for their closures at every call.

  #makeLine(): Line<AnyWaiter> {
    return (this.#line = new Line(WAITING_FOR_LOCK, () => this.#advance()));
  }

  #errandFor(waiter: AnyWaiter): Errand {
    return new Errand(() => this.#tryStep(waiter));
  }

  #joins({ group, holds, writes }: Access): boolean {
    return (
      this.#group !== undefined && (this.#group === group || (this.#group === READERS && !holds && !writes))
    );
  }

  /** No public member of a mutex tells this, and without it a stream of readers would starve its other users. */
  #outsiderWaits(): boolean {
    const waiting = (this.shared as { _semaphore?: { _queue?: unknown[] } } | undefined)?._semaphore?._queue;
    return (waiting?.length ?? 0) > Number(this.#requested);
  }

  #mayServe({ access, serial }: Ticket): boolean {
    if (this.#release === undefined || (this.#due && !access.urgent)) return false;
    const inTurn = serial <= this.#turnEnd;
    if (this.#holders > 0) return this.#joins(access) && (inTurn || !this.#outsiderWaits());
    // With a request made already, only holds stay in this turn, and not the last call. So no unused grant
    // outlasts the calls, and what a step defers finds the mutex free.
    return access.urgent || (inTurn && !(this.#requested && (!access.holds || this.#line?.size === 1)));
  }

  /** A test only reads, so it needs no turn; but a condition that was just found true goes first. */
  #mayTest(): boolean {
    const next = this.#line?.first();
    if (next !== undefined && ticketOf(next).access.urgent) return false;
    return this.#holders > 0 ? this.#group !== undefined : this.#release !== undefined || !this.isLocked;
  }

  #noteChange(): boolean {
    if (!this.#conditions?.size) return false;
    this.changes++;
    return (this.#due = true);
  }

  /** Serves what can be served, and then ends the turn or asks for one. It may be called at any time. */
  #advance(): void {
    if (this.#woken === 0 && !this.#advancing) {
      this.#advancing = true;
      this.#serve();
      this.#advancing = false;
      if (this.#woken === 0) {
        if (this.#holders === 0) this.#endTurn();
        // Waiting calls have a request even behind our own hold: `cancel()` and `withTimeout` act on it.
        if (this.#release === undefined ? this.#due || this.#line?.size : this.shared && this.#line?.size)
          this.#request();
      }
    }
    this.#updateFlags();
  }

  #serve(): void {
    for (;;) {
      if (this.#due && this.#mayTest() && this.#wakeConditions()) return;
      const waiter = this.#line?.first();
      if (waiter === undefined || !this.#mayServe(ticketOf(waiter))) return;
      const { access, step, errand } = ticketOf(waiter);
      if (errand !== undefined) return this.#wakeSteps(waiter);
      if (!access.holds) this.#runStep(waiter);
      else {
        waiter.endLockWait();
        step(waiter);
      }
    }
  }

  #wakeConditions(): boolean {
    this.#due = false;
    for (const { gates, errand } of this.#conditions ?? []) {
      errand.wake();
      for (const gate of gates) {
        gate.#woken++;
        gate.#updateFlags();
      }
    }
    return this.#woken > 0;
  }

  /** Woken together, steps run back to back: no caller resumes in between, to find the lock busy and queue again. */
  #wakeSteps(first: AnyWaiter): void {
    let count = 0;
    for (
      let at: AnyWaiter | undefined = first;
      at !== undefined && (count === 0 || count < this.#stride);
      at = at.behind
    ) {
      const ticket = ticketOf(at);
      if (ticket.access.holds || !this.#mayServe(ticket)) break;
      ticket.errand?.wake();
      if (ticket.errand !== undefined) this.#woken++;
      count++;
    }
    this.#stride = 0;
  }

  #runStep(waiter: AnyWaiter): void {
    const { access, step } = ticketOf(waiter);
    if (access.writes) this.#noteChange();
    this.#stride += 2;
    waiter.endLockWait();
    try {
      this.exclusively(step, waiter);
    } catch (error) {
      waiter.threw(error);
    }
  }

  /** Runs the plain steps before a woken one, and then that, as far as each may still be served. */
  #tryStep(woken: AnyWaiter): void {
    for (let waiter; woken.ticket !== undefined && (waiter = this.#line?.first());) {
      const ticket = ticketOf(waiter);
      if (!(waiter === woken || ticket.access.plain) || !this.#mayServe(ticket)) break;
      this.#runStep(waiter);
    }
    if (this.#deferred !== undefined) this.#endTurn();
    this.#woken--;
    this.#updateFlags();
    this.flush();
    this.#advance();
  }

  #errandEnded(): void {
    this.#woken--;
    this.#advance();
  }

  #endTurn(): void {
    const release = this.#release;
    this.#release = undefined;
    if (this.shared !== undefined) release?.();
    else if (release !== undefined) this.#own?.release();
  }

  #updateFlags(): void {
    this.#busy =
      this.#requested || this.#release !== undefined || this.#woken > 0 || this.#due || !!this.#line?.size;
    this.#watchful = this.#busy || !!this.#conditions?.size;
    if (this.#busy) return;
    this.#stride = Infinity;
    this.#group = undefined;
  }

  #request(): void {
    if (this.#requested) return;
    this.#requested = true;
    if (this.shared !== undefined) this.#ask(this.shared);
    else void (this.#own ??= new Semaphore(1)).acquire().then(this.#granted.bind(this, ignore));
  }

  #ask(mutex: MutexInterface): void {
    let grant: Promise<MutexInterface.Releaser>;
    try {
      grant = mutex.acquire();
    } catch (error) {
      grant = Promise.reject(error);
    }
    grant.then(
      (release) => this.#granted(release),
      (error) => this.#refused(error),
    );
  }

  #granted(release: MutexInterface.Releaser): void {
    this.#requested = false;
    this.#refusals = 0;
    // Only a forced `mutex.release()` grants during a turn. Our own calls stay excluded even then.
    if (this.#release !== undefined) return release();
    this.#release = release;
    this.#turnEnd = this.shared === undefined ? Infinity : serials;
    this.#advance();
  }

  #refused(error: unknown): void {
    for (const waiter of this.#line?.peek() ?? []) {
      if (!waiter.settled && !ticketOf(waiter).access.persistent) waiter.reject(error);
    }
    const askAgain = (): void => {
      this.#requested = false;
      this.#advance();
    };
    // A mutex may refuse at once while it is held. Asking again and again in microtasks would starve its holder.
    if ((this.#due || this.#line?.size) && ++this.#refusals % REFUSALS_BEFORE_PAUSE === 0)
      new Timer(1, askAgain);
    else askAgain();
  }
}

function ticketOf(waiter: AnyWaiter): Ticket {
  return waiter.ticket as Ticket; // `enqueue` gave it one.
}

function isNoOlderThan(serial: number): (waiter: AnyWaiter) => boolean {
  return (waiter) => ticketOf(waiter).serial >= serial;
}

/** Gives the gate, or the lock of a key, in whose line a waiter stands; if any. */
export function lockAwaitedBy({ ticket }: AnyWaiter): object[] {
  return ticket === undefined ? [] : [(ticket as { lock: object }).lock];
}
