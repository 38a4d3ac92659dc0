import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { ignore, Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { READERS, type Access, type Gate } from './gate.js';
import type { Guard } from './guard.js';
import { checkEntry, debugging } from './reentry.js';

export type Guards = readonly Guard<unknown>[];

export const EXCLUSIVE: Access = { holds: true, writes: true };
export const SHARED: Access = { holds: true, writes: false, group: READERS };

const URGENT: Access = { ...EXCLUSIVE, urgent: true };
const NONE: readonly Gate[] = [];

/** Gets and keeps the lock for one hold. Subclasses get several gates, or keys. */
export class Acquisition {
  readonly gates: readonly Gate[];
  /** The call, while it waits. */
  protected waiter: Waiter<void> | undefined;
  #kept: readonly Gate[] = NONE;

  constructor(
    readonly action: string,
    readonly guards: Guards,
    readonly access: Access,
  ) {
    this.gates = guards.length === 1 ? [guards[0].gate] : [...new Set(guards.map((guard) => guard.gate))];
  }

  /** Resolves once all is held; or gives nothing if it is. Whatever the outcome, the caller must call `release`. */
  acquire(options: WaitOptions | undefined): Promise<void> | undefined {
    checkWait(options);
    checkEntry(this.action, this.gates);
    if (this.takeNow()) return undefined;
    const { promise, resolve, reject } = withResolvers<void>();
    const waiter = new Waiter(resolve, reject, undefined);
    const mustWait = this.begin(waiter);
    if (!waiter.settled) debugging.holds?.beforeWait(this.action, this.#blockersOf(waiter));
    // A free mutex still takes a few microtasks to grant, which no time limit should count.
    waiter.limit(this.action, mustWait ? this.limitsOf(options) : options && { signal: options.signal });
    return promise;
  }

  /** Has `waiter` resolved once all is held, and tells whether anyone stands in the way. */
  begin(waiter: Waiter<void>): boolean {
    const gate = this.gates[0];
    const mustWait = !gate.admitsSoon(this.access);
    this.waiter = waiter;
    gate.enqueue(waiter, this.access, this.#enter.bind(this));
    return mustWait;
  }

  /** Takes the gates that nobody holds. One that turns locked under this loop wraps a mutex that we just took. */
  claim(waiter: Waiter<void>): void {
    waiter.endLockWait();
    const wanted = this.gates.filter((gate) => !this.#kept.includes(gate));
    let pending = wanted.length + 1;
    const granted = (): void => void (--pending === 0 && waiter.resolve());
    for (const gate of wanted) {
      if (this.gates.length > 1 && gate.isLockedOutside) granted();
      else if (gate.keepNow(this.access)) {
        this.#kept = [...this.#kept, gate];
        granted();
      } else {
        const part = Waiter.internal(ignore, (fault) => waiter.fail(fault), undefined);
        gate.enqueue(part, URGENT, () => {
          if (waiter.settled) return;
          this.keep(gate);
          granted();
        });
      }
    }
    granted();
  }

  /** What it holds, for the deadlock detector. */
  locks(): readonly object[] {
    return this.gates;
  }

  keep(gate: Gate): void {
    gate.keep(this.access.group);
    this.#kept = [...this.#kept, gate];
  }

  release(changed: boolean): void {
    // A call that the deadlock detector refused is still in line.
    this.waiter?.withdraw();
    const kept = this.#kept;
    this.#kept = NONE;
    for (let i = 0; i < kept.length; i++) kept[i].leave(changed);
  }

  #enter(): void {
    this.keep(this.gates[0]);
    this.entered(this.waiter as Waiter<void>); // `begin` has set it.
  }

  #blockersOf(waiter: Waiter<void>): () => readonly object[] {
    return () => (waiter.settled ? [] : this.blockers());
  }

  protected takeNow(): boolean {
    if (this.gates.length !== 1 || !this.gates[0].keepNow(this.access)) return false;
    this.#kept = this.gates;
    return true;
  }

  protected entered(waiter: Waiter<void>): void {
    waiter.resolve();
  }

  protected blockers(): readonly object[] {
    return this.gates;
  }

  protected limitsOf(options: WaitOptions | undefined): WaitOptions | undefined {
    let timeout = options?.timeout ?? Infinity;
    for (const guard of this.guards) timeout = Math.min(timeout, guard.lockTimeout);
    return timeout === Infinity ? options : { signal: options?.signal, timeout };
  }
}
