import { BaseLease } from './base-lease.js';
import type { Core } from './core.js';

export class MemoryLease<T> extends BaseLease<T> {
  readonly #core: Core<T>;
  readonly #force: boolean;
  #open = true;

  /**
   * Takes the next value of a stocked queue.
   * @param force - Whether `nack` must succeed even if the comparator throws, as nobody could try it again.
   */
  constructor(core: Core<T>, force: boolean) {
    const attempt = core.buffer.attemptsOfNext() + 1;
    super(core.buffer.shift(), attempt);
    this.#core = core;
    this.#force = force;
    core.openLeases++;
  }

  ack(): Promise<void> {
    return this.#settle('ack');
  }

  nack(): Promise<void> {
    return this.#settle('nack');
  }

  #settle(action: 'ack' | 'nack'): Promise<void> {
    const core = this.#core;
    if (!this.#open) return Promise.resolve();
    return core.guard.runPersistently(action, () => {
      if (!this.#open) return;
      if (action === 'nack') core.buffer.restore(this.value, this.attempt, this.#force);
      this.#open = false;
      core.openLeases--;
      core.serve();
    });
  }
}
