import { BaseLease, checkNack } from '../work/base-lease.js';
import type { NackOptions } from '../work/work-queue.js';
import type { Work } from '../work/work-source.js';
import type { Dispatcher } from './dispatcher.js';

export class MemoryLease<T> extends BaseLease<T> implements Work<T> {
  readonly #dispatcher: Dispatcher<T>;
  #open = true;

  /** Takes the next value of a stocked queue. */
  constructor(dispatcher: Dispatcher<T>) {
    const attempt = dispatcher.buffer.attemptsOfNext() + 1;
    super(dispatcher.buffer.shift(), attempt);
    this.#dispatcher = dispatcher;
    dispatcher.openLeases++;
  }

  ack(): Promise<void> {
    return this.finish() ?? Promise.resolve();
  }

  async nack(options?: NackOptions): Promise<void> {
    await this.#settle('nack', checkNack(options), false);
  }

  finish(): Promise<void> | undefined {
    if (!this.#dispatcher.guard.gate.isQuiet) return this.#settle('ack', undefined, false);
    this.#end(undefined, false);
    return undefined;
  }

  /** It succeeds even if the comparator throws, since nobody could try it again. */
  giveBack(options: NackOptions): Promise<void> | undefined {
    return this.#settle('nack', options, true);
  }

  #settle(action: string, back: NackOptions | undefined, force: boolean): Promise<void> | undefined {
    return this.#open
      ? this.#dispatcher.guard.runPersistently(action, () => this.#end(back, force))
      : undefined;
  }

  #end(back: NackOptions | undefined, force: boolean): void {
    const dispatcher = this.#dispatcher;
    if (!this.#open) return;
    if (back !== undefined)
      dispatcher.restore(this.value, this.attempt - Number(back.countAttempt === false), back.delay, force);
    this.#open = false;
    dispatcher.openLeases--;
    dispatcher.serve();
  }
}
