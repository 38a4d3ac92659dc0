import { BaseLease, checkNack } from '../work/base-lease.js';
import type { Job, Settling } from '../work/supplier.js';
import type { NackOptions } from '../work/work-queue.js';
import type { Leased } from './contents.js';
import type { Dispatcher } from './dispatcher.js';
import type { ValueInfo } from './queue-buffer.js';
import type { Takeable } from './take-requests.js';

let lastId = 0;

export class MemoryLease<T> extends BaseLease<T> implements Job<T>, Leased<T> {
  readonly value: T;
  readonly attempt: number;
  readonly #dispatcher: Dispatcher<T>;
  readonly #info: ValueInfo;
  #id: number | undefined;
  #isOpen = true;

  /** Takes the next of a queue's values. */
  constructor(dispatcher: Dispatcher<T>, values: Takeable<T>) {
    super();
    this.#dispatcher = dispatcher;
    this.#info = values.infoOfNext();
    this.value = values.lease();
    this.attempt = nextAttempt(this.#info);
  }

  get info(): ValueInfo {
    return this.#info;
  }

  get id(): number {
    this.#id ??= this.#info.id ?? ++lastId;
    return this.#id;
  }

  get weight(): number {
    return this.#info.weight;
  }

  get isOpen(): boolean {
    return this.#isOpen;
  }

  markEnded(): void {
    this.#isOpen = false;
  }

  ack(): Promise<void> {
    return this.finish() ?? Promise.resolve();
  }

  async nack(options?: NackOptions): Promise<void> {
    const { delay, countAttempt } = checkNack(options);
    const attempts = countAttempt === false ? this.attempt - 1 : this.attempt;
    await this.#dispatcher.nack({ job: this, attempts }, delay);
  }

  finish(): Settling {
    return this.#dispatcher.ack(this);
  }
}

export function nextAttempt({ attempts = 0 }: ValueInfo): number {
  return attempts + 1;
}
