import { BaseLease, checkNack } from '../work/base-lease.js';
import type { Job, Settling } from '../work/supplier.js';
import type { NackOptions } from '../work/work-queue.js';
import type { Leased } from './contents.js';
import type { Dispatcher } from './dispatcher.js';
import type { ValueInfo } from './queue-buffer.js';

export class MemoryLease<T> extends BaseLease<T> implements Job<T> {
  readonly value: T;
  readonly attempt: number;
  readonly #dispatcher: Dispatcher<T>;
  readonly #leased: Leased<T>;

  constructor(dispatcher: Dispatcher<T>, leased: Leased<T>) {
    super();
    this.value = leased.value;
    this.attempt = nextAttempt(leased.info);
    this.#dispatcher = dispatcher;
    this.#leased = leased;
  }

  static recordOf<T>(lease: MemoryLease<T>): Leased<T> {
    return lease.#leased;
  }

  get id(): number {
    return this.#leased.id;
  }

  get weight(): number {
    return this.#leased.info.weight;
  }

  ack(): Promise<void> {
    return this.finish() ?? Promise.resolve();
  }

  async nack(options?: NackOptions): Promise<void> {
    const { delay, countAttempt } = checkNack(options);
    const attempts = countAttempt === false ? this.attempt - 1 : this.attempt;
    await this.#dispatcher.nack({ job: this.#leased, attempts }, delay);
  }

  finish(): Settling {
    return this.#dispatcher.ack(this.#leased);
  }
}

export function nextAttempt({ attempts = 0 }: ValueInfo): number {
  return attempts + 1;
}
