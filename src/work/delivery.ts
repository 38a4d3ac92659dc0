import { brand, defineGetter } from '../interop.js';
import { abort } from '../signals.js';
import type { Delivery } from './work-queue.js';

/** Creates its signal only when the handler reads it, since that takes Node microseconds. */
export class LazyDelivery implements Delivery {
  declare readonly signal: AbortSignal;
  #controller: AbortController | undefined;

  constructor(readonly attempt: number) {
    // An own property, so that `{ ...delivery }` has it. A proxy would be quicker, but cannot be posted to a thread.
    defineGetter(this, 'signal', LazyDelivery.#signal);
  }

  static #signal(this: LazyDelivery): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  static abort(delivery: LazyDelivery, reason: unknown): void {
    abort((delivery.#controller ??= new AbortController()), reason);
  }
}

brand(LazyDelivery);
