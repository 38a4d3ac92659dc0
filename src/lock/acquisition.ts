import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { WAITING_FOR_LOCK, Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { Access } from './access.js';
import { Gate } from './gate.js';
import type { Guard } from './guard.js';
import { checkEntry, debugging } from './reentry.js';

export type Guards = readonly Guard<unknown>[];

/**
 * Acquires and releases the lock for one call such as `withLock`. Subclasses acquire several gates, acquire keys, or
 * await a `when`.
 */
export class Acquisition {
  readonly gates: readonly Gate[];
  /** The call, once it has to wait. */
  protected waiter: Waiter<void, Acquisition> | undefined;
  /** The number of grants and keys that the call still needs after it has entered its gates. */
  protected missing = 0;
  #entered = false;
  #timed = false;

  constructor(
    readonly action: string,
    readonly guards: Guards,
    readonly access: Access,
    readonly options: WaitOptions | undefined,
  ) {
    this.gates = guards.length === 1 ? guards[0].gate.alone : [...new Set(guards.map((guard) => guard.gate))];
  }

  get waitingFor(): string {
    return this.gates.find((gate) => gate.isLocked)?.waitingFor() ?? WAITING_FOR_LOCK;
  }

  /** Returns a promise unless the lock is held already. Whatever the outcome, the caller must call `release`. */
  acquire(): Promise<void> | undefined {
    const { action, options } = this;
    checkWait(options);
    checkEntry(action, this.gates);
    const admitted = this.isAdmitted();
    if (admitted) this.enter();
    if (admitted && this.missing === 0) return undefined;

    const { promise, resolve, reject } = withResolvers<void>();
    const waiter = new Waiter<void, Acquisition>(resolve, reject, this);
    this.waiter = waiter;
    const isBlocked = admitted ? this.waitsForKey() : this.queue(waiter);
    debugging.holds?.beforeWait(action, waiter);
    waiter.limit(action, options?.signal && { signal: options.signal });
    // A free mutex still takes a few microtasks to grant, which no time limit should count.
    if (isBlocked) this.startTimers();
    return promise;
  }

  /** Takes the lock for a waiting call that every gate admits. */
  claim(): void {
    this.enter();
    if (this.missing === 0) this.waiter?.resolve();
    else if (this.waitsForKey()) this.startTimers();
  }

  release(changed: boolean): void {
    // A call that the deadlock detector refused is still in line.
    if (this.waiter?.settled === false) this.waiter.withdraw();
    if (this.#entered) Gate.leave(this.gates, changed);
  }

  /** Whether a new call may enter at once. */
  protected isAdmitted(): boolean {
    return this.gates[0].admits(this.access);
  }

  /** Has `claim` called when it is the call's turn. Returns whether another call is in the way. */
  protected queue(waiter: Waiter<void, Acquisition>): boolean {
    const gate = this.gates[0];
    const isBlocked = !gate.admitsOnceGranted(this.access);
    gate.enqueue(waiter, this.access, claimFor);
    return isBlocked;
  }

  protected enter(): void {
    const { gates } = this;
    this.#entered = true;
    for (let i = 0; i < gates.length; i++) if (!gates[i].enter(this.access)) this.#awaitGrant(gates[i]);
  }

  /** Must be called for each thing that `missing` counts. */
  protected arrived(): void {
    if (--this.missing === 0) this.waiter?.resolve();
  }

  protected waitsForKey(): boolean {
    return false;
  }

  /** Starts `timeout`, and the shortest `lockTimeout` of `guards`. Only the first call counts. */
  protected startTimers(guards = this.guards): void {
    if (this.#timed) return;
    this.#timed = true;
    let lockTimeout = Infinity;
    for (const guard of guards) lockTimeout = Math.min(lockTimeout, guard.lockTimeout);
    const timeout = this.options?.timeout;
    if (timeout !== undefined) this.waiter?.limit(this.action, { timeout });
    this.waiter?.startLockTimer(this.action, lockTimeout);
  }

  #awaitGrant(gate: Gate): void {
    this.missing++;
    gate.link.claimant = Waiter.internal<void, undefined>(
      () => this.arrived(),
      (makeError) => this.waiter?.fail(makeError),
      undefined,
    );
  }
}

function claimFor(waiter: Waiter<void, Acquisition>): void {
  waiter.request.claim();
}
