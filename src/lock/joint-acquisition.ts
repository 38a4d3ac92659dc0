import { Mutex } from 'async-mutex';
import { Line } from '../wait/line.js';
import type { Fault } from '../wait/raise.js';
import { microtasks } from '../wait/timer.js';
import { ignore, Waiter, WAITING_FOR_LOCK } from '../wait/waiter.js';
import { Acquisition, EXCLUSIVE, type Guards } from './acquisition.js';
import { nextSerial, type Access, type Gate } from './gate.js';
import { exclusively, hold } from './hold.js';
import { checkEntry } from './reentry.js';

const LONGEST_BACKOFF = 256;

interface Contest {
  readonly id: number;
  readonly lines: Map<string, SetLine>;
  readonly parties: Map<string, Party>;
}

/** What waits for a set of gates is filed under the first of them. */
const contests = new WeakMap<Gate, Contest>();

function contestOf(gate: Gate): Contest {
  let contest = contests.get(gate);
  if (contest === undefined)
    contests.set(gate, (contest = { id: nextSerial(), lines: new Map(), parties: new Map() }));
  return contest;
}

function keyOf(gates: readonly Gate[]): string {
  return gates.map((gate) => contestOf(gate).id).join();
}

/**
 * Gets every one of several gates while holding none in between, so it is never a link in a deadlock: it waits for
 * one, tries the rest, and otherwise lets go and waits for a busy one. If each call did that by itself, every release
 * would send them all from line to line. So they wait in a `SetLine`, and those move in a `Party`.
 */
export class JointAcquisition extends Acquisition {
  serial = 0;

  override begin(waiter: Waiter<void>): boolean {
    if (this.gates.length === 1) return super.begin(waiter);
    this.waiter = waiter;
    const gates = this.gates.toSorted((a, b) => contestOf(a).id - contestOf(b).id);
    const key = keyOf(gates);
    const earlier = gates.length > 0 ? contestOf(gates[0]).lines.get(key) : undefined;
    if (earlier === undefined && gates.every((gate) => gate.isFree)) {
      this.claim(waiter);
      return false;
    }
    const line = earlier ?? new SetLine(gates, key);
    line.calls.push(waiter);
    waiter.ticket = this;
    this.serial = nextSerial();
    if (earlier === undefined) line.joinParty();
    return true;
  }
}

/** The calls for one set of gates, first come, first served. */
class SetLine {
  readonly calls = new Line<Waiter<void>>(WAITING_FOR_LOCK, () => this.endIfEmpty());
  /** Stands for it in its party. */
  readonly member: Waiter<void, SetLine> = Waiter.internal(
    ignore,
    (fault) => this.#fail(fault),
    this as SetLine,
  );
  /** The gates that it has found busy. They only grow, so it changes parties once a gate at most. */
  #contested: readonly Gate[] = [];

  constructor(
    readonly gates: readonly Gate[],
    readonly key: string,
  ) {
    contestOf(gates[0]).lines.set(key, this);
  }

  joinParty(): void {
    const contested = (this.#contested = this.gates.filter(
      (gate) => !gate.isFree || this.#contested.includes(gate),
    ));
    const key = keyOf(contested);
    const earlier = contestOf(contested[0]).parties.get(key);
    const party = earlier ?? new Party(contested, key);
    party.members.push(this.member);
    if (earlier === undefined) party.goOn();
  }

  endIfEmpty(): void {
    if (this.calls.size > 0) return;
    contestOf(this.gates[0]).lines.delete(this.key);
    this.member.withdraw();
  }

  #fail(fault: Fault): void {
    this.calls.settleAll((call) => call.fail(fault));
    this.endIfEmpty();
  }
}

/** The lines that have found the same gates busy. Together they have one place, in the line of one of those. */
class Party {
  readonly members = new Line<Waiter<void, SetLine>>(WAITING_FOR_LOCK, () => this.#endIfEmpty());
  readonly #gates: readonly Gate[];
  readonly #key: string;
  #place: Waiter<void> | undefined;
  #pauses = 0;
  #ended = false;

  constructor(gates: readonly Gate[], key: string) {
    this.#gates = gates;
    this.#key = key;
    contestOf(gates[0]).parties.set(key, this);
  }

  /** Starts the next call if it can have all its gates, and has the rest wait. `granted` is in our turn. */
  goOn(granted?: Gate): void {
    const isBusy = (gate: Gate): boolean => gate !== granted && !gate.isFree;
    for (let member; (member = this.members.first());) {
      const line = member.request;
      const call = line.calls.first();
      if (call === undefined) continue;
      const busy = this.#gates.find(isBusy);
      if (busy !== undefined) return granted && this.#mayWrapOurs(busy) ? this.#pause() : this.#waitFor(busy);
      const acquisition = call.ticket as JointAcquisition; // As `begin` left it.
      if (granted?.hasCallBefore(acquisition.serial)) return this.#waitFor(granted);
      this.members.remove(member);
      if (line.gates.some(isBusy)) line.joinParty();
      else {
        this.members.push(member);
        if (granted !== undefined) acquisition.keep(granted);
        acquisition.claim(call);
        line.endIfEmpty();
      }
      if (granted?.isHeld) granted = undefined;
    }
    this.#endIfEmpty();
  }

  #waitFor(gate: Gate): void {
    const refused = (fault: Fault): void => {
      this.members.settleAll((member) => member.fail(fault));
      this.#endIfEmpty();
    };
    gate.enqueue((this.#place = Waiter.internal(ignore, refused, undefined)), EXCLUSIVE, () =>
      this.goOn(gate),
    );
  }

  #mayWrapOurs(busy: Gate): boolean {
    return busy.isLockedOutside && this.#gates.some(({ shared }) => shared && !(shared instanceof Mutex));
  }

  /**
   * Two gates can stand for one mutex (`withTimeout` wraps it), and then are free together only when nobody waits.
   * The growing pause keeps such calls from blocking each other for ever.
   */
  #pause(): void {
    void microtasks(Math.min(++this.#pauses, LONGEST_BACKOFF)).then(() => this.goOn());
  }

  #endIfEmpty(): void {
    if (this.members.size > 0 || this.#ended) return;
    this.#ended = true;
    contestOf(this.#gates[0]).parties.delete(this.#key);
    this.#place?.withdraw();
  }
}

/** Runs a synchronous step atomically over several collections. */
export function runJointly<R>(
  guards: Guards,
  action: string,
  step: () => R,
  access: Access,
): Promise<Awaited<R>> {
  const acquisition = new JointAcquisition(action, guards, EXCLUSIVE);
  const { gates } = acquisition;
  if (gates.length === 1) return guards[0].run(action, step, access);
  if (!gates.every((gate) => gate.admits(access))) return hold(acquisition, undefined, step);
  return new Promise((resolve) => {
    checkEntry(action, gates);
    resolve(exclusively(gates, step, undefined) as Awaited<R>); // `resolve` unwraps a promise.
    if (access.writes) for (const gate of gates) gate.changed();
  });
}
