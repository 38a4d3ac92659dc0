// A lock for each key of a map, under the map's gate. Whoever holds or waits for a key is a holder of the gate, as
// one group, so a call for the whole map waits for all of them.
//
// A call joins the lines of all its keys in one step. Any two calls therefore stand in the same order in every line,
// and cannot wait for each other. A released key goes straight to the head of its line.
//
// Always true: a key's lock exists exactly while a call holds the key.

import { KeyTable } from '../key-table.js';
import { Line, withTicket, type Ticket } from '../wait/line.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { placeholder, type Waiter, type AnyWaiter } from '../wait/waiter.js';
import { access, READERS, type Group } from './access.js';
import { Acquisition } from './acquisition.js';
import type { Guard } from './guard.js';

const OWN_MAP = 'A callback of withKey, withKeys, update or getOrInsertComputed must not call its own map.';
const WAITING_FOR_KEY = `the lock. Another call holds the key. ${OWN_MAP}`;

export interface KeyLock {
  holder: KeyAcquisition<unknown>;
  /** Created for the first call that has to wait. */
  line: Line<AnyWaiter & { ticket: KeyTicket }> | undefined;
  /** The last load of the key that failed, for the calls that were waiting for it. */
  failedLoad?: { readonly error: unknown; readonly serial: number };
}

/** A call's entry in the line of a key. */
export class KeyTicket implements Ticket {
  constructor(
    readonly lock: KeyLock,
    /** The call that will hold the key; or a step, which must not throw. */
    readonly next: KeyAcquisition<unknown> | (() => void),
  ) {}
}

export class KeyLocks<K> implements Group {
  readonly timeoutAdvice =
    'Keys of a map are held. A call for the whole map, such as clear() or withLock(), waits for them, and later ' +
    'calls wait behind it.';
  readonly reentryAdvice = `${OWN_MAP} Use withKeys() for several keys, or make the call before or after.`;
  readonly reading = access('step', { writes: false, joins: (group) => group === this || group === READERS });
  readonly writing = access('step', { group: this });
  readonly holding = access('hold', { group: this });
  readonly #locks = new KeyTable<K, KeyLock>();

  lockOf(key: K): KeyLock | undefined {
    return this.#locks.get(key);
  }

  /** Takes a key if it is free, and otherwise returns its lock. */
  take(key: K, holder: KeyAcquisition<unknown>): KeyLock | undefined {
    const lock = this.#locks.get(key);
    if (lock === undefined) this.#locks.add(key, { holder, line: undefined });
    return lock;
  }

  wait(lock: KeyLock, waiter: AnyWaiter, next: KeyTicket['next']): void {
    lock.line ??= new Line(WAITING_FOR_KEY);
    lock.line.push(withTicket(waiter, new KeyTicket(lock, next)));
  }

  release(key: K): void {
    const lock = this.#locks.get(key) as KeyLock; // The key is held.
    for (let waiter = lock.line?.first(); waiter !== undefined; waiter = lock.line?.first()) {
      const { next } = waiter.ticket;
      lock.line?.remove(waiter);
      if (typeof next !== 'function') {
        lock.holder = next;
        return lock.holder.receiveKey();
      }
      next();
    }
    this.#locks.delete(key);
  }
}

export class KeyAcquisition<K> extends Acquisition {
  /** Its places in the lines of the keys that were not free. */
  parts: Waiter<void>[] | undefined;

  /** @param keys - Without repeats. */
  constructor(
    action: string,
    guard: Guard<unknown>,
    options: WaitOptions | undefined,
    readonly locks: KeyLocks<K>,
    readonly keys: readonly K[],
  ) {
    super(action, guard.alone, locks.holding, options);
  }

  override get waitingFor(): string {
    return WAITING_FOR_KEY;
  }

  receiveKey(): void {
    this.arrived();
  }

  override release(): void {
    const { locks, keys } = this;
    if (this.missing > 0) for (const part of this.parts ?? []) part.withdraw();
    for (let i = 0; i < keys.length; i++) if (locks.lockOf(keys[i])?.holder === this) locks.release(keys[i]);
    // The steps that were just served may have changed the map, even if this call did not.
    super.release(true);
  }

  protected override enter(): void {
    const { locks, keys } = this;
    super.enter();
    for (let i = 0; i < keys.length; i++) {
      const lock = locks.take(keys[i], this);
      if (lock === undefined) continue;
      const part = placeholder();
      if (this.parts === undefined) this.parts = [part];
      else this.parts.push(part);
      this.missing++;
      locks.wait(lock, part, this);
    }
  }

  protected override waitsForKey(): boolean {
    return this.parts !== undefined;
  }
}
