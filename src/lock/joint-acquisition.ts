// Acquiring several gates at once. docs/contributing/architecture.md has a worked example.
//
// A call waits for one busy gate and holds nothing meanwhile, so it is never part of a deadlock. When that gate is
// free, the call claims all its gates in one step, or goes on to wait for another that is busy. If each call did that
// alone, every release would send all of them from line to line. So they move together, on three levels:
// - A `LockSet` has the calls for one set of gates, first come, first served.
// - A `BlockedGroup` has the lock sets that have found the same gates busy.
// - A `GroupQueue` has the groups that wait for one gate, and takes one place in that gate's line.
//
// No call passes an earlier call that waits in the line of one of its gates, or an earlier call for the same set.
//
// Always true: a lock set with calls is in one group, and a group with members is in one queue, is being tried, or
// is backing off. A queue with groups has a place in its gate's line, unless it is trying them.

import { Line, withTicket, type LineMember, type Ticket } from '../wait/line.js';
import { nextTurn } from '../wait/next-turn.js';
import type { ErrorFactory } from '../wait/raise.js';
import { microtasks } from '../wait/timer.js';
import { ignore, placeholder, Waiter, WAITING_FOR_LOCK } from '../wait/waiter.js';
import { access, EXCLUSIVE, SHARED, type Access } from './access.js';
import { Acquisition, type Guards } from './acquisition.js';
import { exclusively, Gate } from './gate.js';
import { hold } from './hold.js';
import { mayBeWrapper } from './mutex-link.js';
import { checkEntry } from './reentry.js';
import { nextSerial } from './ticket.js';

const LONGEST_BACKOFF = 256;
/** How often a group is tried before its tries count towards a queue's pauses. Few groups ever get so far. */
const FREE_TRIES = 4;
const TRIES_PER_MICROTASK = 4;
const TRIES_PER_LOOP_TURN = 16;

/** Takes a place in a gate's line for one microtask, and does nothing. */
const PLACEHOLDER = access('test', { writes: false, persistent: true });

export class JointAcquisition extends Acquisition {
  protected override isAdmitted(): boolean {
    return admitAll(this.gates, this.access);
  }

  protected override queue(waiter: Waiter<void, Acquisition>): boolean {
    if (this.gates.length === 1) return super.queue(waiter);
    LockSet.of(this.gates).add(waiter, undefined);
    return true;
  }
}

/** Runs a synchronous step atomically over several collections. */
export function runJointly<R>(
  guards: Guards,
  action: string,
  step: () => R,
  access: Access,
): Promise<Awaited<R>> {
  const acquisition = new JointAcquisition(action, guards, access.writes ? EXCLUSIVE : SHARED, undefined);
  const { gates } = acquisition;
  const stepAndServe = (): R => {
    const result = step();
    for (const guard of guards) guard.waitingLoops?.serve();
    return result;
  };
  if (gates.length === 1) return guards[0].run(action, stepAndServe, access);
  if (!admitAll(gates, access)) return hold(acquisition, stepAndServe);
  return new Promise((resolve) => {
    checkEntry(action, gates);
    resolve(exclusively(gates, stepAndServe, undefined) as Awaited<R>); // `resolve` unwraps a promise.
    if (access.writes) Gate.changed(gates);
  });
}

/**
 * Two gates can stand for one mutex, since `withTimeout` wraps one. The grant of either then blocks the other, and a
 * call that went from line to line would never find both free. Such a call has to `backOff` instead.
 */
export function isBlockedByOwnGrant(gates: readonly Gate[], { link }: Gate): boolean {
  return (
    !link.isGranted &&
    gates.some((gate) => mayBeWrapper(gate.link)) &&
    gates.some((gate) => gate.hasUnusedGrant)
  );
}

/** The pause grows with `count`, which keeps several such calls from blocking each other for ever. */
export function backOff(count: number, retry: () => void): void {
  void microtasks(Math.min(count, LONGEST_BACKOFF)).then(retry);
}

function admitAll(gates: readonly Gate[], access: Access): boolean {
  for (let i = 0; i < gates.length; i++) if (!gates[i].admits(access)) return false;
  return LockSet.find(gates) === undefined;
}

/** What a gate keeps for calls over several gates. A set or group is filed under the gate with the lowest `id`. */
class JointWaiters {
  readonly id = nextSerial();
  readonly lockSets = new Map<string, LockSet>();
  readonly #queues: [readers?: GroupQueue, writers?: GroupQueue] = [];

  constructor(readonly gate: Gate) {}

  static of(gate: Gate): JointWaiters {
    gate.jointWaiters ??= new JointWaiters(gate);
    return gate.jointWaiters as JointWaiters; // Only this method sets it.
  }

  static hasLockSets(this: void, gate: Gate): boolean {
    return gate.jointWaiters !== undefined && JointWaiters.of(gate).lockSets.size > 0;
  }

  queueFor(access: Access): GroupQueue {
    const index = Number(access.writes);
    const queue = this.#queues[index] ?? new GroupQueue(this.gate, access);
    this.#queues[index] = queue;
    return queue;
  }
}

function sorted(gates: readonly Gate[]): JointWaiters[] {
  return gates.map((gate) => JointWaiters.of(gate)).sort((a, b) => a.id - b.id);
}

function keyOf(set: readonly JointWaiters[]): string {
  return set.map((each) => each.id).join();
}

/** A call's entry in a lock set. */
interface SetTicket extends Ticket {
  readonly serial: number;
  /** Set for a call with `when`. Such a call leaves as soon as it is first, and waits in its own way. */
  readonly start: (() => void) | undefined;
}

type SetWaiter = Waiter<void, Acquisition> & { ticket: SetTicket };

export class LockSet {
  readonly calls = new Line<SetWaiter>(describeWait, () => this.firstCallLeft());
  /** Stands for this set in its group. */
  readonly member: Waiter<void, LockSet> = Waiter.internal(
    ignore,
    (makeError) => this.#fail(makeError),
    this as LockSet,
  );
  /** What its first call needs. */
  #access: Access | undefined;
  /** The gates that it has found busy. This only grows, so the set changes groups once per gate at most. */
  #contested: readonly JointWaiters[] = [];

  private constructor(
    readonly gates: readonly JointWaiters[],
    readonly key: string,
  ) {
    gates[0].lockSets.set(key, this);
  }

  static find(gates: readonly Gate[]): LockSet | undefined {
    if (gates.length < 2 || !gates.some(JointWaiters.hasLockSets)) return undefined;
    const set = sorted(gates);
    return set[0].lockSets.get(keyOf(set));
  }

  static of(gates: readonly Gate[]): LockSet {
    const set = sorted(gates);
    const key = keyOf(set);
    return set[0].lockSets.get(key) ?? new LockSet(set, key);
  }

  add(call: Waiter<void, Acquisition>, start: SetTicket['start']): void {
    this.calls.push(withTicket(call, { lock: this, serial: nextSerial(), start }));
    if (this.calls.size === 1) this.joinGroup();
  }

  /** Joins the group for the gates that are busy now or were before. One of its gates must have been busy. */
  joinGroup(): void {
    const call = this.calls.head as SetWaiter; // A set without calls has ended.
    const access = call.request.access;
    this.#access = access;
    const { serial } = call.ticket;
    const before = this.#contested;
    let next = 0;
    const contested = this.gates.filter((each) =>
      each === before[next] ? ++next : !each.gate.admits(access, serial),
    );
    this.#contested = contested;
    BlockedGroup.join(this.#contested, access, this.member);
  }

  firstCallLeft(): void {
    const { calls, member } = this;
    const starts: (() => void)[] = [];
    for (let call = calls.head; call !== undefined; call = calls.head) {
      const { start } = call.ticket;
      if (start === undefined) break;
      starts.push(start);
      calls.remove(call);
    }
    const access = calls.head?.request.access;
    if (access !== this.#access) {
      const group = member.line;
      group?.remove(member);
      this.#access = undefined;
      if (access === undefined) this.gates[0].lockSets.delete(this.key);
      group?.onCancel?.();
    }
    for (const start of starts) start();
    if (this.#access === undefined && calls.size > 0) this.joinGroup();
  }

  #fail(makeError: ErrorFactory): void {
    this.calls.settleAll((call) => call.fail(makeError));
    this.firstCallLeft();
  }
}

function describeWait(first: LineMember | undefined): string {
  return (first?.request as Acquisition).waitingFor; // It is asked for a call in the line.
}

class BlockedGroup {
  /** Stands for this group in a queue. */
  readonly member: Waiter<void, BlockedGroup> = Waiter.internal(
    ignore,
    (makeError) => this.#fail(makeError),
    this as BlockedGroup,
  );
  /** The serial under which it waits in that queue. */
  serial = 0;
  /** How often it has been tried since it last started a call. */
  tries = 0;
  readonly #sets = new Line<Waiter<void, LockSet>>(WAITING_FOR_LOCK, () => this.#endIfEmpty());
  #backoffs = 0;
  /** The index of the gate that was busy last. Searching on from there keeps a very large set linear. */
  #blockerIndex = 0;

  private constructor(
    readonly gates: readonly JointWaiters[],
    readonly access: Access,
    readonly key: string,
  ) {}

  static join(gates: readonly JointWaiters[], access: Access, set: Waiter<void, LockSet>): void {
    const { groups } = gates[0].queueFor(access);
    const key = keyOf(gates);
    const earlier = groups.get(key);
    if (earlier !== undefined) return earlier.#sets.push(set);
    const group = new BlockedGroup(gates, access, key);
    groups.set(key, group);
    group.#sets.push(set);
    group.startCalls(undefined);
  }

  /**
   * Starts calls for as long as their gates are free, and then queues at a busy gate.
   * @param from - The gate that the group has been waiting for.
   */
  startCalls(from: Gate | undefined): void {
    const { access } = this;
    for (let member = this.#sets.head; member !== undefined; member = this.#sets.head) {
      const set = member.request;
      const call = set.calls.head as SetWaiter; // A set without calls leaves its group.
      if (call.cancelIfAborted()) continue;
      const { serial } = call.ticket;
      const blocker = this.#findBlocker(serial);
      if (blocker !== undefined) return this.#waitFor(blocker, serial, from);
      this.#sets.remove(member);
      if (!set.gates.every(({ gate }) => gate.admits(access, serial))) set.joinGroup();
      else {
        this.tries = 0;
        this.#sets.push(member);
        set.calls.remove(call);
        call.request.claim();
        set.firstCallLeft();
      }
    }
    this.#endIfEmpty();
  }

  /**
   * As `startCalls`, but it first looks for a gate that would refuse even the oldest possible call. Where many sets
   * overlap, most tries end there. That is faster, because reading a group's first call takes several cache misses.
   */
  tryAgain(from: Gate): void {
    const blocker = this.#findBlocker(-Infinity);
    if (blocker === undefined || blocker.gate.isTesting) this.startCalls(from);
    else this.#waitFor(blocker, this.serial, from);
  }

  #findBlocker(serial: number): JointWaiters | undefined {
    const { gates } = this;
    for (let i = 0; i < gates.length; i++) {
      if (!gates[this.#blockerIndex].gate.admits(this.access, serial)) return gates[this.#blockerIndex];
      this.#blockerIndex = (this.#blockerIndex + 1) % gates.length;
    }
    return undefined;
  }

  #waitFor(blocker: JointWaiters, serial: number, from: Gate | undefined): void {
    const queue = blocker.queueFor(this.access);
    if (from === undefined) return queue.add(this, nextSerial());
    if (blocker.gate.isTesting) {
      // A `when` is in the way for a microtask only, and must not cost the call the gate that it has waited for.
      from.enqueue(placeholder(), PLACEHOLDER, ignore, serial);
      return queue.add(this, serial);
    }
    const gates = blocker.gate.link.isGranted ? [] : this.gates.map((each) => each.gate);
    if (isBlockedByOwnGrant(gates, blocker.gate)) backOff(++this.#backoffs, () => this.startCalls(undefined));
    else queue.add(this, nextSerial());
  }

  #fail(makeError: ErrorFactory): void {
    this.#sets.settleAll((set) => set.fail(makeError));
    this.#endIfEmpty();
  }

  #endIfEmpty(): void {
    if (this.#sets.size > 0) return;
    const { groups } = this.gates[0].queueFor(this.access);
    if (groups.get(this.key) === this) groups.delete(this.key);
    this.member.withdraw();
  }
}

/** All queues that wait for the event loop share one promise. */
let loopTurn: Promise<unknown> | undefined;

function pauseAfter(tries: number): Promise<unknown> {
  if (tries % TRIES_PER_LOOP_TURN !== 0) return Promise.resolve();
  loopTurn ??= nextTurn().then(() => {
    loopTurn = undefined;
  });
  return loopTurn;
}

class GroupQueue {
  /** The groups that are filed under this gate, wherever they wait. */
  readonly groups = new Map<string, BlockedGroup>();
  readonly #waiting = new Line<Waiter<void, BlockedGroup>>(WAITING_FOR_LOCK, () => this.#leaveIfEmpty());
  /** Its place in the gate's line, where its oldest group would stand. */
  #place: Waiter<void> | undefined;
  /** Whether `#tryGroups` is running, or will go on after a pause. */
  #trying = false;

  constructor(
    readonly gate: Gate,
    readonly access: Access,
  ) {}

  add(group: BlockedGroup, serial: number): void {
    group.serial = serial;
    this.#waiting.push(group.member);
    if (this.#waiting.size === 1 && !this.#trying) this.#standInLine(serial);
  }

  /**
   * Tries groups for as long as the gate admits them. Trying all of them at each release would be quadratic where many
   * sets overlap. So after a few failed tries the queue pauses and leaves the gate free: the gates that are released
   * meanwhile then find this one free, and it finds them free.
   */
  #tryGroups(tries: number): void {
    this.#trying = true;
    const limit = tries + TRIES_PER_MICROTASK;
    for (let member = this.#waiting.head; member !== undefined; member = this.#waiting.head) {
      const group = member.request;
      if (!this.gate.admits(this.access, group.serial)) {
        this.#trying = false;
        return this.#standInLine(group.serial);
      }
      if (tries === limit) {
        void pauseAfter(tries).then(() => this.#tryGroups(tries));
        return;
      }
      if (++group.tries > FREE_TRIES) tries++;
      this.#waiting.remove(member);
      group.tryAgain(this.gate);
    }
    this.#trying = false;
  }

  #standInLine(serial: number): void {
    this.#place = placeholder(this.#refused);
    this.gate.enqueue(this.#place, this.access, this.#served, serial);
  }

  readonly #served = (): void => this.#tryGroups(0);

  readonly #refused = (makeError: ErrorFactory): void =>
    this.#waiting.settleAll((group) => group.fail(makeError));

  #leaveIfEmpty(): void {
    if (this.#waiting.size === 0) this.#place?.withdraw();
  }
}
