import { AsyncLocalStorage } from 'node:async_hooks';
import { DeadlockError } from '../errors.js';
import { exclusively, type Gate } from '../lock/gate.js';
import { reentrantCall, type Holder, type HoldTracer, type TracedHold } from '../lock/reentry.js';
import type { AnyWaiter } from '../wait/waiter.js';
import { blockersOf, locksOf } from './wait-graph.js';

interface Hold {
  readonly gates: readonly Gate[];
  /** Its stack tells where the lock was taken. */
  readonly site: Error;
  /** The `withLock` calls from whose callbacks this call was made. */
  readonly outer: readonly Hold[];
  /** The waits for other locks that were begun inside its callback; ended ones are dropped in batches. */
  waits: AnyWaiter[];
  pruneAt: number;
  active: boolean;
}

const FEWEST_TO_PRUNE = 16;

/** Keeps the graph of which callback holds which lock and waits for which, and refuses to close a cycle. */
export class DeadlockTracer implements HoldTracer {
  readonly #current = new AsyncLocalStorage<Hold>();
  /** A gate can have several holders: readers, or the holders of keys. */
  readonly #holders = new Map<object, Set<Hold>>();
  #stopped = false;

  beforeHold(call: Holder): TracedHold {
    const { gates } = call;
    const outer = this.#ownHolds();
    const hold: Hold = { gates, site: callSite(), outer, waits: [], pruneAt: FEWEST_TO_PRUNE, active: false };
    let held: readonly object[] = [];
    return {
      run: (_, callback, argument) => {
        // Running in the storage again would turn its hooks back on.
        if (this.#stopped) return exclusively(gates, callback, argument);
        hold.active = true;
        held = locksOf(call);
        for (const lock of held)
          this.#holders.set(lock, (this.#holders.get(lock) ?? new Set<Hold>()).add(hold));
        return this.#current.run(hold, () => exclusively(gates, callback, argument));
      },
      end: () => {
        for (const lock of held) {
          const holders = this.#holders.get(lock);
          if (holders?.delete(hold) && holders.size === 0) this.#holders.delete(lock);
        }
        hold.active = false;
        hold.waits = [];
      },
    };
  }

  beforeEntry(action: string, gates: readonly Gate[]): void {
    for (const hold of this.#ownHolds()) {
      const gate = hold.gates.find((each) => gates.includes(each));
      if (gate !== undefined) throw reentrantCall(action, gate, `\n${whereTaken(hold)}`);
    }
  }

  beforeWait(action: string, waiter: AnyWaiter): void {
    const own = this.#ownHolds();
    const cycle = own.length === 0 ? undefined : this.#pathTo(own, blockersOf(waiter));
    if (cycle !== undefined) {
      throw new DeadlockError(
        `${action}() would deadlock: it waits for a lock whose holder waits for a lock that this task holds. ` +
          `Take the locks together with withLocks(), or always in the same order.\n` +
          cycle.map(whereTaken).join('\n'),
      );
    }
    for (const hold of own) {
      if (hold.waits.length >= hold.pruneAt) {
        hold.waits = hold.waits.filter((each) => blockersOf(each).length > 0);
        hold.pruneAt = FEWEST_TO_PRUNE + 2 * hold.waits.length;
      }
      hold.waits.push(waiter);
    }
  }

  stop(): void {
    this.#stopped = true;
    this.#current.disable();
  }

  /** The unfinished `withLock` calls whose callbacks the running code is inside. */
  #ownHolds(): Hold[] {
    const hold = this.#current.getStore();
    return hold === undefined ? [] : [hold, ...hold.outer].filter((each) => each.active);
  }

  /** Follows holders and their waits from `wanted`, and returns the calls on a path that ends at one of `own`. */
  #pathTo(own: readonly Hold[], wanted: readonly object[]): Hold[] | undefined {
    const paths = new Map<object, Hold[]>(wanted.map((lock) => [lock, []]));
    for (const [lock, before] of paths) {
      for (const holder of this.#holders.get(lock) ?? []) {
        const path = [...before, holder];
        if (own.includes(holder)) return path;
        for (const next of holder.waits.flatMap(blockersOf)) if (!paths.has(next)) paths.set(next, path);
      }
    }
    return undefined;
  }
}

function callSite(): Error {
  const site = new Error();
  Error.captureStackTrace(site, callSite);
  return site;
}

function whereTaken(hold: Hold): string {
  // Past the heading come the frames of `beforeHold` and `hold`, which tell the user nothing.
  return ['A lock was taken', ...String(hold.site.stack).split('\n').slice(3)].join('\n');
}
