import { now } from '../wait/timer.js';
import { BaseLease, checkNack } from '../work/base-lease.js';
import type { Job, Returned, Settling } from '../work/supplier.js';
import type { NackOptions } from '../work/work-queue.js';
import type { Dispatcher } from './dispatcher.js';
import type { ValueInfo } from './queue-buffer.js';
import { weightOf } from './weighed-buffer.js';

export class MemoryLease<T> extends BaseLease<T> implements Job<T> {
  readonly value: T;
  readonly attempt: number;
  readonly #dispatcher: Dispatcher<T>;
  readonly #info: ValueInfo | undefined;
  #open = true;

  /** Takes the next value of a queue. There must be one. */
  constructor(dispatcher: Dispatcher<T>) {
    super();
    this.#dispatcher = dispatcher;
    this.#info = dispatcher.contents.buffer.infoOfNext();
    this.value = dispatcher.contents.lease();
    this.attempt = (this.#info?.attempts ?? 0) + 1;
  }

  /**
   * Under the lock, returns leases of one queue in their order, and serves the queue once. This succeeds even if a
   * comparator throws, since nobody could try again.
   */
  static restoreAll<T>(leases: readonly Returned<MemoryLease<T>>[], delay: number | undefined): void {
    const time = now();
    const dispatcher = leases[0].job.#dispatcher;
    // Each value goes to the very front, so the last goes first.
    const toFront = delay === undefined && !dispatcher.lifecycle.aborted;
    for (const { job, attempts } of toFront ? [...leases].reverse() : leases)
      job.#restore(attempts, delay, time, 'force');
    dispatcher.handOff.serve();
  }

  get weight(): number {
    return weightOf(this.#info);
  }

  ack(): Promise<void> {
    return this.finish() ?? Promise.resolve();
  }

  async nack(options?: NackOptions): Promise<void> {
    const { delay, countAttempt } = checkNack(options);
    const attempts = countAttempt === false ? this.attempt - 1 : this.attempt;
    await this.#underLock('nack', () => {
      this.#restore(attempts, delay, now(), 'check');
      this.#dispatcher.handOff.serve();
    });
  }

  finish(): Settling {
    if (!this.#dispatcher.guard.gate.isQuiet) return this.#underLock('ack', this.#ack.bind(this));
    this.#ack();
    return undefined;
  }

  #underLock(action: string, step: () => void): Settling {
    return this.#open ? this.#dispatcher.guard.runPersistently(action, step) : undefined;
  }

  #ack(): void {
    if (!this.#open) return;
    this.#close();
    // Only the end of the last lease can make a queue idle, or end it.
    if (this.#dispatcher.contents.leased === 0) this.#dispatcher.handOff.serve();
  }

  /** Without `attempts`, the value goes back as if it had never been leased. */
  #restore(
    attempts: number | undefined,
    delay: number | undefined,
    time: number,
    mode: 'check' | 'force',
  ): void {
    if (!this.#open) return;
    const dispatcher = this.#dispatcher;
    const { value, weight } = this;
    const info = attempts === undefined ? this.#info : { attempts, weight, weighed: value };
    if (dispatcher.lifecycle.aborted) dispatcher.drop(value);
    else if (delay) dispatcher.contents.addDelayed(value, info, delay, time);
    else dispatcher.contents.buffer.restore(value, delay === undefined, info, mode);
    this.#close();
  }

  #close(): void {
    this.#open = false;
    this.#dispatcher.contents.endLease();
  }
}
