import type { Waiter } from '../wait/waiter.js';
import type { Acquisition } from './acquisition.js';
import { ConditionAcquisition, RETEST, type Probe } from './condition.js';
import { backOff, isBlockedByOwnGrant, LockSet } from './joint-acquisition.js';

/** A call of `withLocks` that has a `when`. Its test runs only when every one of its gates can be read. */
export class JointCondition extends ConditionAcquisition {
  #backoffs = 0;

  /** The first test waits until no earlier call waits for the same set of gates. */
  protected override queue(waiter: Waiter<void, Acquisition>): boolean {
    const isBlocked = this.makeProbes(waiter);
    const earlier = LockSet.find(this.gates);
    if (this.gates.length === 0) void Promise.resolve().then(() => this.served());
    else if (earlier === undefined) this.testSoon();
    else earlier.add(waiter, () => this.testSoon());
    return isBlocked || earlier !== undefined;
  }

  protected override served(): void {
    const blocked = this.probes.find(({ gate }) => !gate.admits(RETEST, this.serial));
    if (blocked === undefined) return super.served();
    // Older tests take only microtasks, so the call keeps its place in every line until they are over.
    if (blocked.gate.isTesting) this.wake();
    else {
      this.#waitAt(blocked);
      this.startTimers();
    }
    this.advanceGates();
  }

  /** Waits for a gate that cannot be read, and in no other line. */
  #waitAt(probe: Probe): void {
    if (isBlockedByOwnGrant(this.gates, probe.gate)) {
      this.withdraw();
      backOff(++this.#backoffs, () => this.testSoon());
    } else {
      this.withdraw(probe);
      this.wake([probe]);
    }
  }
}
