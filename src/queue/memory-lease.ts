import { now } from '../wait/timer.js';
import { BaseLease, checkNack } from '../work/base-lease.js';
import type { NackOptions } from '../work/work-queue.js';
import type { Job, Settling } from '../work/work-source.js';
import type { Dispatcher } from './dispatcher.js';
import type { Tag } from './queue-buffer.js';
import { weightOf } from './weighed-buffer.js';

export class MemoryLease<T> extends BaseLease<T> implements Job<T> {
  readonly value: T;
  readonly attempt: number;
  readonly #dispatcher: Dispatcher<T>;
  readonly #tag: Tag | undefined;
  #open = true;

  /** Takes the next value of a queue. There must be one. */
  constructor(dispatcher: Dispatcher<T>) {
    super();
    this.#dispatcher = dispatcher;
    this.#tag = dispatcher.buffer.tagOfNext();
    this.value = dispatcher.buffer.shift();
    this.attempt = (this.#tag?.attempts ?? 0) + 1;
    dispatcher.openLeases++;
  }

  /**
   * Under the lock, returns leases of one queue in their order, and serves the queue once. Without `options` they go
   * back as if they had never been made. This succeeds even if a comparator throws, since nobody could try again.
   */
  static restoreAll<T>(leases: readonly MemoryLease<T>[], options: NackOptions | undefined): void {
    const time = now();
    const dispatcher = leases[0].#dispatcher;
    // Each value goes to the very front, so the last goes first.
    const toFront = options?.delay === undefined && !dispatcher.aborted;
    for (const lease of toFront ? [...leases].reverse() : leases) lease.#restore(options, time, 'force');
    dispatcher.serve();
  }

  get weight(): number {
    return weightOf(this.#tag);
  }

  ack(): Promise<void> {
    return this.finish() ?? Promise.resolve();
  }

  async nack(options?: NackOptions): Promise<void> {
    const checked = checkNack(options);
    await this.#underLock('nack', () => {
      this.#restore(checked, now(), 'check');
      this.#dispatcher.serve();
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
    if (this.#dispatcher.openLeases === 0) this.#dispatcher.serve();
  }

  #restore(options: NackOptions | undefined, time: number, mode: 'check' | 'force'): void {
    if (!this.#open) return;
    const dispatcher = this.#dispatcher;
    const { value, weight } = this;
    const attempts = this.attempt - Number(options?.countAttempt === false);
    const tag = options === undefined ? this.#tag : { attempts, weight, weighed: value };
    if (dispatcher.aborted) dispatcher.discard(value);
    else if (options?.delay) dispatcher.delay(value, tag, options.delay, time);
    else dispatcher.buffer.restore(value, options?.delay === undefined, tag, mode);
    this.#close();
  }

  #close(): void {
    this.#open = false;
    this.#dispatcher.openLeases--;
  }
}
