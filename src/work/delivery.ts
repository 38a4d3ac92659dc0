import { brand } from '../interop.js';
import { abort } from '../signals.js';
import type { Delivery } from './work-queue.js';

/** Creates its signal only when the handler reads it, since that takes Node microseconds. */
export class LazyDelivery implements Delivery {
  declare readonly signal: AbortSignal;
  /** Every object has this standard method, but TypeScript does not declare it. */
  declare private readonly __defineGetter__: (key: string, get: (this: this) => unknown) => void;
  #controller: AbortController | undefined;

  constructor(readonly attempt: number) {
    // An own, enumerable property, so that `{ ...delivery }` has it. `Object.defineProperty` takes much longer, at each
    // value. A proxy would be quicker still, but cannot be posted to a thread.
    this.__defineGetter__('signal', LazyDelivery.#signal);
  }

  static #signal(this: LazyDelivery): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  static abort(delivery: LazyDelivery, reason: unknown): void {
    abort((delivery.#controller ??= new AbortController()), reason);
  }
}

brand(LazyDelivery);
