import { Line } from '../wait/line.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { ignore, Waiter, WAITING_FOR_LOCK, type AnyWaiter } from '../wait/waiter.js';
import { Acquisition, EXCLUSIVE } from './acquisition.js';
import { lockAwaitedBy, READ, WRITE, type Access } from './gate.js';
import type { Guard } from './guard.js';

/** The lock of one key. It exists exactly while the key is held; its line is made for the first who has to wait. */
interface KeyLock {
  line: Line<AnyWaiter> | undefined;
}

const NO_KEYS: readonly never[] = [];

interface KeyTicket {
  readonly lock: KeyLock;
  /** Tells whether the waiter keeps the key. */
  readonly serve: () => boolean;
}

/** A lock for each key, under one gate. Whoever holds or wants a key holds the gate as one of this group. */
export class KeyLocks<K> {
  readonly reading: Access = { ...READ, group: this };
  readonly writing: Access = { ...WRITE, group: this };
  readonly holding: Access = { ...EXCLUSIVE, group: this };
  readonly #locks = new Map<K, KeyLock>();

  lockOf(key: K): KeyLock | undefined {
    return this.#locks.get(key);
  }

  /** Takes a key if it is free, and otherwise gives its lock. */
  take(key: K): KeyLock | undefined {
    const lock = this.#locks.get(key);
    if (lock === undefined) this.#locks.set(key, { line: undefined });
    return lock;
  }

  /** Has `serve`, which must not throw, called when the key is the waiter's. */
  wait(lock: KeyLock, waiter: AnyWaiter, serve: () => boolean): void {
    (lock.line ??= new Line(WAITING_FOR_LOCK)).push(waiter);
    waiter.ticket = { lock, serve } satisfies KeyTicket;
  }

  /** Hands the key straight to the next holder, so that no newcomer can come in between. */
  release(key: K): void {
    const line = this.#locks.get(key)?.line;
    for (let waiter; (waiter = line?.first());) {
      const { serve } = waiter.ticket as KeyTicket; // As `wait` left it.
      waiter.endLockWait();
      if (serve()) return;
    }
    this.#locks.delete(key);
  }
}

/**
 * Joins the holders of keys, and then the lines of all its keys in one step. Any two calls therefore stand in the
 * same order in every line, and cannot wait for each other.
 */
export class KeyAcquisition<K> extends Acquisition {
  readonly #locks: KeyLocks<K>;
  /** Without repeats. */
  readonly #keys: readonly K[];
  #held: readonly K[] = NO_KEYS;
  /** Its places in the lines of keys. For a single key that is the call itself. */
  #parts: Waiter<void>[] | undefined;
  #options: WaitOptions | undefined;
  /** Whether `begin` saw nobody in the way, so that no time limit runs. */
  #untimed = false;

  constructor(action: string, guard: Guard<unknown>, locks: KeyLocks<K>, keys: readonly K[]) {
    super(action, [guard], locks.holding);
    this.#locks = locks;
    this.#keys = keys;
  }

  override acquire(options: WaitOptions | undefined): Promise<void> | undefined {
    return super.acquire((this.#options = options));
  }

  override begin(waiter: Waiter<void>): boolean {
    if (super.takeNow()) this.entered((this.waiter = waiter));
    else this.#untimed = !super.begin(waiter) && this.#parts === undefined;
    return !this.#untimed;
  }

  override locks(): readonly object[] {
    return [...this.gates, ...this.#held.flatMap((key) => this.#locks.lockOf(key) ?? [])];
  }

  override release(): void {
    const held = this.#held;
    if (held.length < this.#keys.length) for (const part of this.#parts ?? []) part.withdraw();
    for (let i = 0; i < held.length; i++) this.#locks.release(held[i]);
    // Only now: the calls that were served above held the gate through us, and may have changed something.
    super.release(true);
  }

  /** Whether the keys are free is found out in `begin`. */
  protected override takeNow(): boolean {
    return false;
  }

  protected override entered(waiter: Waiter<void>): void {
    const keys = this.#keys;
    for (let i = 0; i < keys.length; i++) {
      const lock = this.#locks.take(keys[i]);
      if (lock === undefined) this.#got(keys[i]);
      else {
        const part = keys.length === 1 ? waiter : Waiter.internal(ignore, ignore, undefined);
        if (this.#parts === undefined) this.#parts = [part];
        else this.#parts.push(part);
        this.#locks.wait(lock, part, this.#got.bind(this, keys[i]));
      }
    }
    if (keys.length === 0) waiter.resolve();
    if (this.#untimed) waiter.limit(this.action, { timeout: this.limitsOf(this.#options)?.timeout });
  }

  protected override blockers(): readonly object[] {
    return this.#parts?.flatMap(lockAwaitedBy) ?? this.gates;
  }

  #got(key: K): true {
    if (this.#keys.length === 1) this.#held = this.#keys;
    else if (this.#held === NO_KEYS) this.#held = [key];
    else (this.#held as K[]).push(key); // It is the array of the line above.
    if (this.#held.length === this.#keys.length) this.waiter?.resolve();
    return true;
  }
}
