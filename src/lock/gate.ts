// A gate is our side of one mutex: the line of waiting calls, and the calls that hold the lock. Every collection that
// uses the mutex shares the gate.
//
// A synchronous step needs no acquire and release while the mutex is unlocked, because nothing can interleave with it.
// A call such as `withLock` becomes a holder with `enter`, and releases the lock with `Gate.leave`. After any event,
// `advance` serves the head of the line for as long as it can, releases the mutex if nobody holds the lock, and requests
// it if anyone waits.
//
// The gate is fair because only the head of the line is ever served. A reader that arrives behind a waiting writer
// waits for that writer, even while other readers hold the lock.
//
// What a caller can ask, and the answer in each case:
//
//                          A callback   A call holds the lock,     A call is     A `when`
//                          is running   or a direct user does      in line       sleeps
//   isQuiet                no           no                         no            no
//   admits(access)         no           no, unless it joins them   no            yes
//   admitsPastTests(…)     no           no, unless it joins them   only tests    yes
//   !isLocked              no           no                         yes           yes
//
// `isQuiet` is for fast paths, which tell no `when` of their change. `admits` is the general question, and `offer` alone
// asks `admitsPastTests`. `isLocked` is what users see. Where `admits` says no, `admitsOnceGranted` says whether that
// is only because a mutex that was free has yet to answer, so that no time limit may count the wait.
//
// Always true between microtasks (the schedule explorer checks these):
// - The line is sorted by serial.
// - Several holders exist only as one group.
// - If the head of the line can be served, a task has been woken to serve it, or the mutex is about to answer.
// - If a call waits and nobody holds the lock, a task has been woken or the mutex has been requested.
// - If nobody holds the lock and no task has been woken, the mutex has been released.

import type { MutexInterface } from 'async-mutex';
import { ContextTask } from '../wait/context-task.js';
import { Line, withTicket } from '../wait/line.js';
import { WAITING_FOR_LOCK, type AnyWaiter } from '../wait/waiter.js';
import type { Access, Group } from './access.js';
import { PrivateLink, SharedLink, type LinkOwner, type MutexLink } from './mutex-link.js';
import { nextSerial, GateTicket, type GateWaiter } from './ticket.js';

/** A call whose `when` waits for a change. */
export interface Sleeper {
  readonly serial: number;
  readonly gates: readonly Gate[];
  /** Puts the call in the lines of its gates, without advancing them. */
  wake(): void;
}

const NO_CALLBACKS: readonly never[] = [];

const gatesByMutex = new WeakMap<MutexInterface, Gate>();

export class Gate implements LinkOwner {
  readonly link: MutexLink;
  /** How many of the running functions are steps or callbacks that hold this mutex. Only `exclusively` writes it. */
  callbackDepth = 0;
  /** Belongs to `joint-acquisition.ts`, which alone knows its type. */
  jointWaiters: object | undefined;

  readonly #isShared: boolean;
  // The line and the sleepers are created on first use, since a program may have a great many collections.
  #line: Line<GateWaiter> | undefined;
  #sleepers: Set<Sleeper> | undefined;
  #holders = 0;
  #group: Group | undefined;
  /** The number of woken tasks that have not run yet. The last of them advances the line. */
  #woken = 0;
  /**
   * How many steps to wake at once: twice as many as ran last time, so that the wasted wake-ups stay linear in number.
   */
  #batchSize = Infinity;
  #advancing = false;
  /** Cached for the fast paths: whether no call holds, waits or sleeps. */
  #unused = true;
  #deferred: (() => void)[] | undefined;
  #alone: readonly Gate[] | undefined;

  constructor(mutex?: MutexInterface) {
    this.link = mutex === undefined ? new PrivateLink() : new SharedLink(mutex, this);
    this.#isShared = mutex !== undefined;
  }

  static of(mutex: MutexInterface): Gate {
    let gate = gatesByMutex.get(mutex);
    if (gate === undefined) {
      gate = new Gate(mutex);
      gatesByMutex.set(mutex, gate);
    }
    return gate;
  }

  /** This gate in an array, which is cached so that no call has to allocate one. */
  get alone(): readonly Gate[] {
    this.#alone ??= [this];
    return this.#alone;
  }

  // Asking

  get inCallback(): boolean {
    return this.callbackDepth > 0;
  }

  /** Whether a step may run at once, with no `when` to tell of it. A fast path may then skip `runNow`. */
  get isQuiet(): boolean {
    return this.#unused && !this.inCallback && !(this.#isShared && this.link.isLocked);
  }

  get isLocked(): boolean {
    return this.inCallback || this.link.isLocked;
  }

  /** Whether the mutex has been granted, and no call has begun to use it. */
  get hasUnusedGrant(): boolean {
    return this.link.isGranted && this.#holders === 0;
  }

  get hasWaiters(): boolean {
    return Boolean(this.#line?.size);
  }

  /** The group of the holders, if they are one. */
  get group(): Group | undefined {
    return this.#group;
  }

  /** Whether the next call to be served is the test of a `when`, which takes a microtask. */
  get isTesting(): boolean {
    const head = this.#line?.head;
    return head !== undefined && head.ticket.access.kind === 'test' && this.#canServe(head.ticket);
  }

  /** Whether all that is left is a request whose calls were cancelled. The mutex cannot take a request back. */
  get hasUnusedRequest(): boolean {
    return this.link.isRequested && !this.link.isGranted && this.#holders === 0 && !this.#line?.size;
  }

  /** Says why a call that timed out in the line had to wait. */
  waitingFor(): string {
    if (this.#group !== undefined) return `the lock. ${this.#group.timeoutAdvice}`;
    return this.#holders > 0 ? WAITING_FOR_LOCK : 'the lock. Code that uses the mutex directly may hold it.';
  }

  /** Whether a call may have the lock now, alone or beside its holders. By default the call is a new one. */
  admits(access: Access, serial = Infinity): boolean {
    if (this.isQuiet) return true;
    const head = this.#line?.head;
    return (head === undefined || head.ticket.serial >= serial) && this.#isOpenTo(access, serial);
  }

  /** As `admits` for a new call, as if no test of a `when` were in line. */
  admitsPastTests(access: Access): boolean {
    // Repeated tests have negative serials, so they are all at the head of the line.
    for (let at = this.#line?.tail; at !== undefined && serialOf(at) > 0; at = at.ahead)
      if (at.ticket.access.kind !== 'test') return false;
    return this.#isOpenTo(access, Infinity);
  }

  /** Whether a new call only has to wait for the grant of a mutex that was free, which takes a few microtasks. */
  admitsOnceGranted(access: Access): boolean {
    const tail = this.#line?.tail;
    return (
      this.link.claimant !== undefined &&
      this.#joins(access) &&
      (tail === undefined || tail.ticket.onlyAwaitsGrant)
    );
  }

  /** For the tests of the invariants. */
  inspect(): Record<string, unknown> {
    return { line: this.#line, holders: this.#holders, woken: this.#woken, sleepers: this.#sleepers };
  }

  // Steps

  /** Runs a step that `admits` allows. */
  runNow<A, R>(access: Access, step: (argument: A) => R, argument: A): R {
    try {
      return exclusively(this.alone, step, argument);
    } finally {
      if (access.writes) this.#changed();
      this.flush();
    }
  }

  /**
   * Has `callback`, which must not throw, run once the running step or holder has left the lock free. A step that calls
   * this must have an access that `callsBack`.
   */
  defer(callback: () => void): void {
    this.#deferred ??= [];
    this.#deferred.push(callback);
  }

  /** Runs the deferred callbacks. Only a step that has not gone through the gate has to call this. */
  flush(): void {
    if (this.#deferred !== undefined) for (const callback of this.takeDeferred()) callback();
  }

  /** Returns the deferred callbacks, which the caller must run. */
  takeDeferred(): readonly (() => void)[] {
    const deferred = this.#deferred ?? NO_CALLBACKS;
    this.#deferred = undefined;
    return deferred;
  }

  #releaseAndFlush(): void {
    if (this.#deferred === undefined || this.#holders > 0) return;
    this.link.release();
    this.flush();
  }

  // The line

  /**
   * Queues a call, and runs `serve` when its turn comes. If a step's `serve` throws, the waiter is rejected. The
   * `serve` of any other kind of call must not throw, and calls `enter` if it wants the lock.
   */
  enqueue<W extends AnyWaiter>(waiter: W, access: Access, serve: (waiter: W) => void, serial?: number): void {
    this.insert(waiter, this.ticketFor(waiter, access, serve, serial));
    this.advance();
  }

  /** The ticket keeps the async context of this call, and can be used for several waits. */
  ticketFor<W extends AnyWaiter>(
    waiter: W,
    access: Access,
    serve: (waiter: W) => void,
    serial = nextSerial(),
  ): GateTicket {
    const task = access.callsBack ? new ContextTask(this.#serveWoken.bind(this, waiter)) : undefined;
    return new GateTicket(this, access, serial, serve as GateTicket['serve'], task); // `serve` is only given this waiter.
  }

  /** Puts a waiter in line. `advance` must follow. */
  insert(waiter: AnyWaiter, ticket: GateTicket): void {
    ticket.onlyAwaitsGrant = this.admitsOnceGranted(ticket.access);
    this.#line ??= new Line(this.waitingFor.bind(this), this.advance.bind(this));
    this.#line.insertSorted(withTicket(waiter, ticket), serialOf);
    this.#unused = false;
  }

  /** Serves what can be served, and then releases or requests the mutex. It may be called at any time. */
  advance(): void {
    if (this.#woken > 0 || this.#advancing) return;
    if (this.inCallback) return this.#advanceLater();
    if (this.#line?.size) {
      this.#advancing = true;
      this.#serveLine(this.#line);
      this.#advancing = false;
      if (this.#woken > 0) return;
    }
    const anyoneWaits = Boolean(this.#line?.size);
    if (this.#holders === 0) this.link.release();
    // Calls that wait behind our own holder have a request too, so that `cancel()` and `withTimeout` apply to them.
    if (anyoneWaits) return this.link.request();
    this.#batchSize = Infinity;
    this.#unused = this.#holders === 0 && !this.#sleepers?.size;
  }

  refused(error: unknown): boolean {
    for (const waiter of this.#line?.peek() ?? []) {
      if (waiter.ticket !== undefined && !waiter.ticket.access.persistent) waiter.reject(error);
    }
    return Boolean(this.#line?.size);
  }

  // Holders

  /**
   * Adds a holder that `admits` allows, and returns whether the mutex is ours. If not, the holder has to wait as the
   * link's `claimant`.
   */
  enter(access: Access): boolean {
    const { link } = this;
    this.#holders++;
    this.#group = access.group;
    this.#unused = false;
    // If the mutex has become locked since `admits`, it wraps one that the same call has just requested.
    if (link.isLocked || link.isGranted) return true;
    link.request();
    return link.isGranted;
  }

  /** Removes one holder from each of `gates`. */
  static leave(gates: readonly Gate[], changed: boolean): void {
    for (const gate of gates) if (--gate.#holders === 0) gate.#group = undefined;
    if (changed) Gate.changed(gates);
    for (const gate of gates) gate.#releaseAndFlush();
    for (const gate of gates) gate.advance();
  }

  // Sleepers

  /** Has `sleeper` woken at the next change. `advance` must follow, also after `removeSleeper`. */
  addSleeper(sleeper: Sleeper): void {
    this.#sleepers ??= new Set();
    this.#sleepers.add(sleeper);
    this.#unused = false;
  }

  removeSleeper(sleeper: Sleeper): void {
    this.#sleepers?.delete(sleeper);
  }

  /** Wakes the sleepers of gates whose collections may have changed. All are in line before any gate advances. */
  static changed(gates: readonly Gate[]): void {
    let woken: Set<Sleeper> | undefined;
    for (const gate of gates) {
      if (!gate.#sleepers?.size) continue;
      woken ??= new Set();
      for (const sleeper of gate.#sleepers) woken.add(sleeper);
    }
    if (woken === undefined) return;
    // With the youngest first, each one goes to the head of the line in O(1).
    for (const sleeper of [...woken].sort((a, b) => b.serial - a.serial)) sleeper.wake();
    for (const sleeper of woken) for (const gate of sleeper.gates) gate.advance();
  }

  #changed(): void {
    if (this.#sleepers?.size) Gate.changed([this]);
  }

  // Serving

  #joins(access: Access): boolean {
    return this.#group !== undefined && access.joins(this.#group);
  }

  /** Whether the holders and the mutex let a call in. The line is not considered. */
  #isOpenTo(access: Access, serial: number): boolean {
    const { link } = this;
    if (this.inCallback) return false;
    if (!link.isGranted) return this.#holders === 0 && !link.isRequested && !link.isLocked;
    if (this.#holders === 0) return link.covers(serial);
    return this.#joins(access) && (link.covers(serial) || !link.othersWait);
  }

  #canServe({ access, serial }: GateTicket): boolean {
    // If the next grant is requested already, steps and the last call wait for it. Then no unused grant outlasts the
    // calls, and a callback that a step defers finds the mutex free.
    const waitsForNextGrant =
      this.#holders === 0 && this.link.isRequested && (access.kind === 'step' || this.#line?.size === 1);
    return !waitsForNextGrant && this.#isOpenTo(access, serial);
  }

  #serveLine(line: Line<GateWaiter>): void {
    for (let head = line.first(); head !== undefined && this.#canServe(head.ticket); head = line.first()) {
      if (head.ticket.task !== undefined) return this.#wakeBatch(head);
      this.#serve(head);
    }
  }

  /** Steps that are woken together run back to back, so no caller resumes in between to find the lock busy. */
  #wakeBatch(head: GateWaiter): void {
    let left = Math.max(1, this.#batchSize);
    this.#batchSize = 0;
    for (
      let waiter: GateWaiter | undefined = head;
      waiter !== undefined && left-- > 0;
      waiter = waiter.behind
    ) {
      const { ticket } = waiter;
      if (ticket.access.kind === 'hold' || !this.#canServe(ticket)) return;
      if (ticket.task === undefined) continue;
      ticket.task.wake();
      this.#woken++;
    }
  }

  /** Serves a woken waiter, and first the steps before it that need no task, as far as each can still be served. */
  #serveWoken(woken: AnyWaiter): void {
    while (woken.ticket !== undefined) {
      const head = this.#line?.first();
      if (head === undefined) break;
      const { ticket } = head;
      const needsNoTask = ticket.access.kind === 'step' && ticket.task === undefined;
      if (!(head === woken || needsNoTask) || !this.#canServe(ticket)) break;
      this.#serve(head);
      if (head === woken) break;
    }
    this.#releaseAndFlush();
    this.#woken--;
    this.advance();
  }

  #serve(waiter: GateWaiter): void {
    const { access, serve } = waiter.ticket;
    this.#line?.remove(waiter);
    this.#batchSize += 2;
    if (access.kind !== 'step') return serve(waiter);
    try {
      exclusively(this.alone, serve, waiter);
    } catch (error) {
      waiter.threw(error);
    }
    // A step that went on to wait for a key is still waiting for the lock.
    if (waiter.ticket === undefined) waiter.stopLockTimer();
    if (access.writes) this.#changed();
  }

  #advanceLater(): void {
    this.#woken++;
    void Promise.resolve().then(() => {
      this.#woken--;
      this.advance();
    });
  }
}

/** Runs a step or a user's callback, from which no call on any collection of `gates` is allowed. */
export function exclusively<A, R>(gates: readonly Gate[], callback: (argument: A) => R, argument: A): R {
  for (let i = 0; i < gates.length; i++) gates[i].callbackDepth++;
  try {
    return callback(argument);
  } finally {
    for (let i = 0; i < gates.length; i++) gates[i].callbackDepth--;
  }
}

function serialOf(waiter: GateWaiter): number {
  return waiter.ticket.serial;
}
