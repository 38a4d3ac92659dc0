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

  /** Takes a key that is free. */
  take(key: K): void {
    this.#locks.set(key, { line: undefined });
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
  #held: K[] = [];
  #parts: Waiter<void>[] | undefined;
  #options: WaitOptions | undefined;
  /** Whether `begin` saw nobody in the way, so that no time limit runs. */
  #untimed = false;

  constructor(action: string, guard: Guard<unknown>, locks: KeyLocks<K>, keys: readonly K[]) {
    super(action, [guard], locks.holding);
    this.#locks = locks;
    this.#keys = keys;
  }

  override acquire(options: WaitOptions | undefined): Promise<void> {
    return super.acquire((this.#options = options));
  }

  override begin(waiter: Waiter<void>): boolean {
    this.#untimed = !super.begin(waiter) && this.#parts === undefined;
    return !this.#untimed;
  }

  override locks(): readonly object[] {
    return [...this.gates, ...this.#held.flatMap((key) => this.#locks.lockOf(key) ?? [])];
  }

  override release(): void {
    for (const part of this.#parts ?? []) part.withdraw();
    for (const key of this.#held) this.#locks.release(key);
    this.#held = [];
    // Only now: the calls that were served above held the gate through us, and may have changed something.
    super.release(true);
  }

  protected override entered(waiter: Waiter<void>): void {
    for (const key of this.#keys) {
      const lock = this.#locks.lockOf(key);
      if (lock === undefined) {
        this.#locks.take(key);
        this.#got(key, waiter);
      } else {
        const part = Waiter.internal(ignore, ignore, undefined);
        (this.#parts ??= []).push(part);
        this.#locks.wait(lock, part, () => this.#got(key, waiter));
      }
    }
    if (this.#keys.length === 0) waiter.resolve();
    if (this.#untimed) waiter.limit(this.action, { timeout: this.limitsOf(this.#options)?.timeout });
  }

  protected override blockers(): readonly object[] {
    return this.#parts?.flatMap(lockAwaitedBy) ?? this.gates;
  }

  #got(key: K, waiter: Waiter<void>): true {
    if (this.#held.push(key) === this.#keys.length) waiter.resolve();
    return true;
  }
}
