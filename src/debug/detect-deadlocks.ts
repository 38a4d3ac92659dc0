import { AsyncLocalStorage } from 'node:async_hooks';
import { DeadlockError } from '../errors.js';
import { reentrantCall, type Gate } from '../lock/gate.js';
import { tracing, type TracedHold, type Tracer } from '../lock/tracer.js';

interface Wait {
  readonly gates: readonly Gate[];
  readonly isWaiting: () => boolean;
}

interface Hold {
  readonly gates: readonly Gate[];
  /** Its stack tells where the lock was taken. */
  readonly site: Error;
  /** The holds inside whose callbacks it was asked for. */
  readonly outer: readonly Hold[];
  /** The waits for other locks that were begun inside its callback; ended ones are dropped in batches. */
  waits: Wait[];
  pruneAt: number;
  active: boolean;
}

const FEWEST_TO_PRUNE = 16;

/** Keeps the graph of which callback holds which lock and waits for which, and refuses to close a cycle. */
class DeadlockTracer implements Tracer {
  readonly #current = new AsyncLocalStorage<Hold>();
  readonly #holders = new Map<Gate, Hold>();
  #stopped = false;

  beforeHold(gates: readonly Gate[]): TracedHold {
    const outer = this.#ownHolds();
    const hold: Hold = { gates, site: callSite(), outer, waits: [], pruneAt: FEWEST_TO_PRUNE, active: false };
    return {
      run: (callback) => {
        // Running in the storage again would turn its hooks back on.
        if (this.#stopped) return callback();
        hold.active = true;
        for (const gate of gates) this.#holders.set(gate, hold);
        return this.#current.run(hold, callback);
      },
      end: () => {
        if (hold.active) for (const gate of gates) this.#holders.delete(gate);
        hold.active = false;
        hold.waits = [];
      },
    };
  }

  beforeWait(action: string, gates: readonly Gate[], isWaiting: (() => boolean) | undefined): void {
    const own = this.#ownHolds();
    const same = own.find((hold) => hold.gates.some((gate) => gates.includes(gate)));
    if (same !== undefined) throw reentrantCall(action, `\n${whereTaken(same)}`);
    if (isWaiting === undefined || own.length === 0) return;

    const cycle = this.#pathTo(own, gates);
    if (cycle !== undefined) {
      throw new DeadlockError(
        `${action}() would deadlock: it waits for a lock whose holder waits for a lock that this task holds. ` +
          `Take the locks together with withLocks(), or always in the same order.\n` +
          cycle.map(whereTaken).join('\n'),
      );
    }
    for (const hold of own) {
      if (hold.waits.length >= hold.pruneAt) {
        hold.waits = hold.waits.filter((wait) => wait.isWaiting());
        hold.pruneAt = FEWEST_TO_PRUNE + 2 * hold.waits.length;
      }
      hold.waits.push({ gates, isWaiting });
    }
  }

  stop(): void {
    this.#stopped = true;
    this.#current.disable();
  }

  /** The unfinished holds that the running code is inside of. */
  #ownHolds(): Hold[] {
    const hold = this.#current.getStore();
    return hold === undefined ? [] : [hold, ...hold.outer].filter((each) => each.active);
  }

  /** Follows holders and their waits from `wanted`, and gives the holds on a way that ends at one of `own`. */
  #pathTo(own: readonly Hold[], wanted: readonly Gate[]): Hold[] | undefined {
    const paths = new Map<Gate, Hold[]>(wanted.map((gate) => [gate, []]));
    for (const [gate, before] of paths) {
      const holder = this.#holders.get(gate);
      if (holder === undefined) continue;
      const path = [...before, holder];
      if (own.includes(holder)) return path;
      for (const next of holder.waits.flatMap((wait) => (wait.isWaiting() ? wait.gates : []))) {
        if (!paths.has(next)) paths.set(next, path);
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

let tracer: DeadlockTracer | undefined;
let users = 0;

/**
 * Turns hangs into errors that show where each lock was taken. A call on a collection from inside its own
 * `withLock`, after any number of awaits, rejects with `ReentrantLockError`; the call that would close a cycle
 * of nested `withLock` callbacks rejects with `DeadlockError`. It sees holds that are asked for from now on.
 *
 * It uses AsyncLocalStorage, which slows every promise of the process, so it is meant for tests and debugging.
 * @returns A function that turns it off. After several calls it stays on until each has been turned off.
 */
export function detectDeadlocks(): () => void {
  users++;
  tracing.tracer = tracer ??= new DeadlockTracer();
  let on = true;
  return () => {
    if (!on) return;
    on = false;
    if (--users > 0) return;
    tracer?.stop();
    tracing.tracer = tracer = undefined;
  };
}
