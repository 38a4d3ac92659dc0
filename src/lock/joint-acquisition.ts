import { Mutex } from 'async-mutex';
import { Line } from '../wait/line.js';
import { nextTurn } from '../wait/pacer.js';
import type { Fault } from '../wait/raise.js';
import { microtasks } from '../wait/timer.js';
import { ignore, Waiter, WAITING_FOR_LOCK } from '../wait/waiter.js';
import { Acquisition, EXCLUSIVE, type Guards } from './acquisition.js';
import { nextSerial, type Access, type Gate } from './gate.js';
import { exclusively, hold } from './hold.js';
import { checkEntry } from './reentry.js';

const LONGEST_BACKOFF = 256;
/** How often a party is tried before that counts towards a lobby's pauses. Few ever get so far. */
const FREE_TRIES = 4;
const TRIES_A_MICROTASK = 4;
const TRIES_A_LOOP_TURN = 16;

const lobbiesByGate = new WeakMap<Gate, Lobby>();

/** All lobbies that wait for the event loop share one wait. */
let loopTurn: Promise<unknown> | undefined;

function pauseAfter(tries: number): Promise<unknown> {
  if (tries % TRIES_A_LOOP_TURN !== 0) return Promise.resolve();
  return (loopTurn ??= nextTurn().then(() => (loopTurn = undefined)));
}

function lobbyOf(gate: Gate): Lobby {
  let lobby = lobbiesByGate.get(gate);
  if (lobby === undefined) lobbiesByGate.set(gate, (lobby = new Lobby(gate)));
  return lobby;
}

function keyOf(lobbies: readonly Lobby[]): string {
  return lobbies.map((lobby) => lobby.id).join();
}

/** Gives one whose gate cannot be had now. That of `granted` is in our turn. */
function findBusy(lobbies: readonly Lobby[], granted?: Lobby): Lobby | undefined {
  for (const lobby of lobbies) if (lobby !== granted && !lobby.gate.isFree) return lobby;
  return undefined;
}

/**
 * Gets every one of several gates while holding none in between, so it is never a link in a deadlock: it waits for
 * one, tries the rest, and otherwise lets go and waits for a busy one. If each call did that by itself, every release
 * would send them all from line to line. So they wait in a `SetLine`, those move in a `Party`, and the `Lobby` of a
 * gate tries only a few parties at once.
 */
export class JointAcquisition extends Acquisition {
  serial = 0;

  override begin(waiter: Waiter<void>): boolean {
    if (this.gates.length === 1) return super.begin(waiter);
    this.waiter = waiter;
    const lobbies = this.gates.map(lobbyOf).sort((a, b) => a.id - b.id);
    const key = keyOf(lobbies);
    const earlier = lobbies.at(0)?.lines.get(key);
    if (earlier === undefined && findBusy(lobbies) === undefined) {
      this.claim(waiter);
      return false;
    }
    const line = earlier ?? new SetLine(lobbies, key);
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
  #contested: readonly Lobby[] = [];

  constructor(
    readonly lobbies: readonly Lobby[],
    readonly key: string,
  ) {
    lobbies[0].lines.set(key, this);
  }

  joinParty(): void {
    const contested = (this.#contested = this.lobbies.filter(
      (lobby) => !lobby.gate.isFree || this.#contested.includes(lobby),
    ));
    const key = keyOf(contested);
    const earlier = contested[0].parties.get(key);
    const party = earlier ?? new Party(contested, key);
    party.members.push(this.member);
    if (earlier === undefined) party.goOn();
  }

  endIfEmpty(): void {
    if (this.calls.size > 0) return;
    this.lobbies[0].lines.delete(this.key);
    this.member.withdraw();
  }

  #fail(fault: Fault): void {
    this.calls.settleAll((call) => call.fail(fault));
    this.endIfEmpty();
  }
}

/** The lines that have found the same gates busy. Together they wait in the lobby of one of those. */
class Party {
  readonly members = new Line<Waiter<void, SetLine>>(WAITING_FOR_LOCK, () => this.#endIfEmpty());
  /** Stands for it in a lobby. */
  readonly guest: Waiter<void, Party> = Waiter.internal(ignore, (fault) => this.#fail(fault), this as Party);
  /** The serial of its arrival there. */
  since = 0;
  /** Counts its tries since it last started a call. */
  tries = 0;
  readonly #lobbies: readonly Lobby[];
  readonly #key: string;
  #pauses = 0;
  #ended = false;

  constructor(lobbies: readonly Lobby[], key: string) {
    this.#lobbies = lobbies;
    this.#key = key;
    lobbies[0].parties.set(key, this);
  }

  /** Starts the next call if it can have all its gates, and has the rest wait. `granted` is in our turn. */
  goOn(granted?: Lobby): void {
    while (this.members.size > 0) {
      const busy = findBusy(this.#lobbies, granted);
      if (busy !== undefined) return granted && this.#mayWrapOurs(busy.gate) ? this.#pause() : busy.add(this);
      const member = this.members.first() as Waiter<void, SetLine>; // There is one, and it has no signal.
      const line = member.request;
      const call = line.calls.first();
      if (call === undefined) continue;
      const acquisition = call.ticket as JointAcquisition; // As `begin` left it.
      if (granted?.gate.hasCallBefore(acquisition.serial)) return granted.add(this);
      this.members.remove(member);
      if (findBusy(line.lobbies, granted) !== undefined) line.joinParty();
      else {
        this.tries = 0;
        this.members.push(member);
        if (granted !== undefined) acquisition.keep(granted.gate);
        acquisition.claim(call);
        line.endIfEmpty();
      }
      if (granted?.gate.isHeld) granted = undefined;
    }
    this.#endIfEmpty();
  }

  #mayWrapOurs(busy: Gate): boolean {
    return (
      busy.isLockedOutside && this.#lobbies.some(({ gate }) => gate.shared && !(gate.shared instanceof Mutex))
    );
  }

  /**
   * Two gates can stand for one mutex (`withTimeout` wraps it), and then are free together only when nobody waits.
   * The growing pause keeps such calls from blocking each other for ever.
   */
  #pause(): void {
    void microtasks(Math.min(++this.#pauses, LONGEST_BACKOFF)).then(() => this.goOn());
  }

  #fail(fault: Fault): void {
    this.members.settleAll((member) => member.fail(fault));
    this.#endIfEmpty();
  }

  #endIfEmpty(): void {
    if (this.members.size > 0 || this.#ended) return;
    this.#ended = true;
    this.#lobbies[0].parties.delete(this.#key);
    this.guest.withdraw();
  }
}

/** The parties that wait for one gate. They share one place in its line, where the oldest of them would stand. */
class Lobby {
  readonly id = nextSerial();
  /** What waits for a set of gates is filed under the first of them. */
  readonly lines = new Map<string, SetLine>();
  readonly parties = new Map<string, Party>();
  readonly #guests = new Line<Waiter<void, Party>>(WAITING_FOR_LOCK, () => this.#leaveIfEmpty());
  #place: Waiter<void> | undefined;
  /** Whether `#admit` runs, or will after a pause. If not, it has a place for as long as it has guests. */
  #admitting = false;

  constructor(readonly gate: Gate) {}

  add(party: Party): void {
    party.since = nextSerial();
    this.#guests.push(party.guest);
    if (this.#guests.size === 1 && !this.#admitting) this.#standInLine();
  }

  /**
   * Lets parties go on for as long as the gate is to be had. To try them all at each release would be quadratic
   * where many sets overlap. So after a few in vain it pauses, with the gate free: the gates that are released
   * meanwhile then find this one, and it finds them.
   */
  #admit(granted: boolean, tries = 0): void {
    const { gate } = this;
    this.#admitting = true;
    for (let guest, limit = tries + TRIES_A_MICROTASK; (guest = this.#guests.first());) {
      const party = guest.request;
      if (granted ? gate.isHeld || gate.hasCallBefore(party.since) : !gate.isFree) {
        this.#admitting = false;
        return this.#standInLine(party.since);
      }
      if (tries === limit) return void pauseAfter(tries).then(() => this.#admit(false, tries));
      if (++party.tries > FREE_TRIES) tries++;
      this.#guests.remove(guest);
      party.goOn(granted ? this : undefined);
    }
    this.#admitting = false;
  }

  #standInLine(since?: number): void {
    const refused = (fault: Fault): void => this.#guests.settleAll((guest) => guest.fail(fault));
    this.#place = Waiter.internal(ignore, refused, undefined);
    this.gate.enqueue(this.#place, EXCLUSIVE, () => this.#admit(true), since);
  }

  #leaveIfEmpty(): void {
    if (this.#guests.size === 0) this.#place?.withdraw();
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
