import { brand } from '../interop.js';
import { abort } from '../signals.js';
import type { Delivery } from './work-queue.js';

/** Creates its signal only when the handler reads it, since that takes Node microseconds. */
export class LazyDelivery implements Delivery {
  declare readonly signal: AbortSignal;
  #controller: AbortController | undefined;

  /** `signal` is an own, enumerable property, so that `{ ...delivery }` has it. */
  static readonly #signal: PropertyDescriptor = {
    enumerable: true,
    get(this: LazyDelivery): AbortSignal {
      return (this.#controller ??= new AbortController()).signal;
    },
  };

  constructor(readonly attempt: number) {
    Object.defineProperty(this, 'signal', LazyDelivery.#signal);
  }

  static abort(delivery: LazyDelivery, reason: unknown): void {
    abort((delivery.#controller ??= new AbortController()), reason);
  }
}

brand(LazyDelivery);
