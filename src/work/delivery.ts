import { brand, defineGetter } from '../interop.js';
import { abort } from '../signals.js';

/** What a `consume` handler is told about the value that it is given. */
export interface Delivery {
  /** How often the value has been leased, this time included. */
  readonly attempt: number;
  /** Aborts when the attempt is given up: at `handlerTimeout`, at the deadline of `stop`, or with a lost lease. */
  readonly signal: AbortSignal;
}

/** Handles one value. If it throws or rejects, the attempt has failed. */
export type Handler<T> = (value: T, delivery: Delivery) => unknown;

/** Creates its signal only when the handler reads it, since that takes Node microseconds. */
export class LazyDelivery implements Delivery {
  declare readonly signal: AbortSignal;
  #controller: AbortController | undefined;

  constructor(readonly attempt: number) {
    // An own property, so that `{ ...delivery }` has it. A proxy would be quicker, but cannot be posted to a thread.
    defineGetter(this, 'signal', LazyDelivery.#signal);
  }

  static #signal(this: LazyDelivery): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  static abort(delivery: LazyDelivery, reason: unknown): void {
    delivery.#controller ??= new AbortController();
    abort(delivery.#controller, reason);
  }
}

brand(LazyDelivery);
