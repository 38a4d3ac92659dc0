// The wait of a call with `when`.
//
// The test of `when` is a read like any other. It stands in the line of each of the call's gates as a probe, and runs
// when a probe is served and every gate can be read. If the test is false, the call sleeps until the next change. If
// it is true, the call claims the lock in the same step, so the callback starts with it still true. Where readers or
// the holders of keys are in the way, the call waits for them as a writer does, and is then tested again.
//
// A change wakes the sleepers, whose probes go ahead of all other calls, oldest first. So no state between two calls
// is missed. A probe that is in line stays there through further changes, so waking n calls takes O(n) steps.
//
// Always true: until it claims the lock, the call holds nothing. While its test is false it stays in a line for
// microtasks at most, unless it cannot read that gate; and then nobody behind it could be served either.

import type { ErrorFactory } from '../wait/raise.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { placeholder, type Waiter } from '../wait/waiter.js';
import { access, EXCLUSIVE, type Access } from './access.js';
import { Acquisition, type Guards } from './acquisition.js';
import type { Gate, Sleeper } from './gate.js';
import { debugging } from './reentry.js';
import { nextSerial, type GateTicket } from './ticket.js';

const WAITING_FOR_CONDITION = 'its condition. Check that some task makes when() true.';

// A test can run beside any group, since readers change nothing and the holders of keys change things in one step.
const FIRST_TEST = access('test', { writes: false, joins: () => true });
export const RETEST = access('test', { ...FIRST_TEST, persistent: true });
const RETEST_WHEN_UNHELD = access('test', { writes: false, persistent: true });

/** Subtracted from a call's serial after its first test, which puts its probes ahead of all other kinds of call. */
const HEAD_START = 2 ** 52;

/** The test's place in the line of one gate. Keep this a class, for speed: see `GateTicket`. */
export class Probe {
  readonly ticket: GateTicket;

  constructor(
    readonly gate: Gate,
    readonly waiter: Waiter<void>,
    served: () => void,
  ) {
    this.ticket = gate.ticketFor(waiter, FIRST_TEST, served);
  }
}

export class ConditionAcquisition extends Acquisition implements Sleeper {
  serial = nextSerial();
  /** Whether the latest test was false. If it was true, only holders keep the call waiting. */
  isFalse = false;
  /** One for each gate. */
  protected probes: Probe[] = [];
  readonly #test: () => boolean;

  constructor(action: string, guards: Guards, options: WaitOptions | undefined, test: () => boolean) {
    super(action, guards, EXCLUSIVE, options);
    this.#test = test;
  }

  override get waitingFor(): string {
    return this.isFalse ? WAITING_FOR_CONDITION : super.waitingFor;
  }

  wake(probes = this.probes): void {
    this.#stopSleeping();
    for (const probe of probes) this.#insert(probe, this.#wasTested ? RETEST : FIRST_TEST);
  }

  protected override isAdmitted(): boolean {
    return false;
  }

  protected override queue(waiter: Waiter<void, Acquisition>): boolean {
    const isBlocked = this.makeProbes(waiter);
    this.testSoon();
    return isBlocked;
  }

  /** Returns whether another call is in the way of the first test. */
  protected makeProbes(waiter: Waiter<void, Acquisition>): boolean {
    const { gates } = this;
    const isBlocked = gates.some((gate) => !gate.admits(FIRST_TEST) && !gate.admitsOnceGranted(FIRST_TEST));
    const failed = (makeError: ErrorFactory): void => waiter.fail(makeError);
    const served = (): void => this.served();
    this.probes = gates.map((gate) => new Probe(gate, placeholder(failed), served));
    waiter.observer = () => this.#leaveLines();
    return isBlocked;
  }

  get #wasTested(): boolean {
    return this.serial < 0;
  }

  /** Runs when a probe is served, which shows that its gate can be read. */
  protected served(): void {
    this.withdraw();
    this.#runTest();
    this.advanceGates();
  }

  #runTest(): void {
    const waiter = this.waiter as Waiter<void>; // `acquire` has set it.
    let isTrue: boolean;
    try {
      if (waiter.cancelIfAborted()) return;
      isTrue = this.#test();
    } catch (error) {
      return waiter.threw(error);
    }
    if (waiter.settled) return;
    if (!this.#wasTested) this.serial -= HEAD_START;
    this.isFalse = !isTrue;
    const blocked = isTrue ? this.probes.find(({ gate }) => !gate.admits(EXCLUSIVE, this.serial)) : undefined;
    if (isTrue && blocked === undefined) return this.claim();
    // A call that waits for the holders sleeps as well, since a change may make its test false again.
    for (const gate of this.gates) gate.addSleeper(this);
    if (blocked !== undefined) this.#waitForHolders(blocked, waiter);
    // `lockTimeout` bounds only the wait for the first test.
    this.startTimers([]);
    waiter.stopLockTimer();
  }

  #waitForHolders(probe: Probe, waiter: Waiter<void>): void {
    this.#insert(probe, RETEST_WHEN_UNHELD);
    try {
      debugging.holds?.beforeWait(this.action, waiter);
    } catch (error) {
      waiter.threw(error);
    }
  }

  protected testSoon(): void {
    if (this.waiter?.settled) return;
    this.wake();
    this.advanceGates();
  }

  #leaveLines(): void {
    this.withdraw();
    this.advanceGates();
  }

  /** A probe that is in line keeps its place. To find that again in mid-line would take O(n). */
  #insert({ gate, waiter, ticket }: Probe, access: Access): void {
    ticket.access = access;
    if (waiter.line !== undefined) return;
    ticket.serial = this.serial;
    gate.insert(waiter, ticket);
  }

  protected withdraw(except?: Probe): void {
    this.#stopSleeping();
    for (const probe of this.probes) if (probe !== except) probe.waiter.line?.remove(probe.waiter);
  }

  #stopSleeping(): void {
    for (const gate of this.gates) gate.removeSleeper(this);
  }

  protected advanceGates(): void {
    for (const gate of this.gates) gate.advance();
  }
}
