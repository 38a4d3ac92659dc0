import { BaseLease } from '../work/base-lease.js';
import type { Dispatcher } from './dispatcher.js';

export class MemoryLease<T> extends BaseLease<T> {
  readonly #dispatcher: Dispatcher<T>;
  readonly #force: boolean;
  #open = true;

  /**
   * Takes the next value of a stocked queue.
   * @param force - Whether `nack` must succeed even if the comparator throws, as nobody could try it again.
   */
  constructor(dispatcher: Dispatcher<T>, force: boolean) {
    const attempt = dispatcher.buffer.attemptsOfNext() + 1;
    super(dispatcher.buffer.shift(), attempt);
    this.#dispatcher = dispatcher;
    this.#force = force;
    dispatcher.openLeases++;
  }

  ack(): Promise<void> {
    return this.#settle('ack');
  }

  nack(): Promise<void> {
    return this.#settle('nack');
  }

  #settle(action: 'ack' | 'nack'): Promise<void> {
    const dispatcher = this.#dispatcher;
    if (!this.#open) return Promise.resolve();
    return dispatcher.guard.runPersistently(action, () => {
      if (!this.#open) return;
      if (action === 'nack') dispatcher.buffer.restore(this.value, this.attempt, this.#force);
      this.#open = false;
      dispatcher.openLeases--;
      dispatcher.serve();
    });
  }
}
