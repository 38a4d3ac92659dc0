import { microtasks } from '../wait/timer.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { ignore, Waiter } from '../wait/waiter.js';
import { checkEntry, type Gate } from './gate.js';

const LONGEST_BACKOFF = 256;

/**
 * Gets every one of some gates while holding none in between: it waits for one, tries the rest, and otherwise
 * lets go and waits for a busy one. So it is never a link in a deadlock.
 */
export class Acquisition {
  readonly #gates: readonly Gate[];
  readonly #kept: (() => void)[] = [];
  #failedRounds = 0;

  constructor(gates: readonly Gate[]) {
    this.#gates = gates;
  }

  /** Resolves once all are held. Whatever the outcome, the caller must call `release`. */
  acquire(action: string, options: WaitOptions | undefined, lockTimeout: number): Promise<void> {
    return new Promise((resolve, reject) => {
      checkWait(options);
      const waiter = new Waiter<void>(resolve, reject, undefined);
      waiter.holds = true;
      const mustWait = !this.#gates.every(isFree);
      if (mustWait) checkEntry(action, this.#gates, () => !waiter.settled);
      this.#begin(waiter);
      // A free mutex still takes a few microtasks to grant, which no time limit should count.
      const timeout = mustWait ? Math.min(options?.timeout ?? Infinity, lockTimeout) : Infinity;
      waiter.limit(action, { signal: options?.signal, timeout });
    });
  }

  release(): void {
    for (const resume of this.#kept) resume();
  }

  #begin(waiter: Waiter<void>): void {
    if (waiter.settled) return;
    const busy = this.#gates.find((gate) => !gate.isFree);
    if (busy === undefined) this.#claimFree(waiter);
    else busy.enqueue(waiter, () => this.#tryRest(waiter, busy));
  }

  #tryRest(waiter: Waiter<void>, granted: Gate): void {
    if (this.#gates.every((gate) => gate === granted || gate.isFree)) {
      this.#kept.push(granted.keep());
      return this.#claimFree(waiter);
    }
    // Two gates can stand for one mutex (`withTimeout` wraps it), and then are free together only when nobody
    // waits. The growing pause keeps such calls from blocking each other for ever.
    void microtasks(Math.min(++this.#failedRounds, LONGEST_BACKOFF)).then(() => this.#begin(waiter));
  }

  /** Takes each gate that is free. One that turns busy under this loop wraps a mutex that we just took. */
  #claimFree(waiter: Waiter<void>): void {
    let pending = 0;
    for (const gate of this.#gates) {
      if (!gate.isFree) continue;
      pending++;
      gate.enqueue(new Waiter(ignore, (error) => waiter.reject(error), undefined), () => {
        if (waiter.settled) return;
        this.#kept.push(gate.keep());
        if (--pending === 0) waiter.resolve();
      });
    }
    if (pending === 0) waiter.resolve();
  }
}

export function isFree(gate: Gate): boolean {
  return gate.isFree;
}
