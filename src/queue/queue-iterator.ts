import { checkSignal, type SignalOptions } from '../checks.js';
import { AbortWatch } from '../wait/abort-watch.js';
import type { Pacer } from '../wait/pacer.js';
import { ignore } from '../wait/waiter.js';
import type { NextResult, Results } from '../wait/waiting-iterator.js';
import type { Dispatcher } from './dispatcher.js';
import type { Take, Taker } from './hand-off.js';
import { takeNext } from './take-requests.js';

/** The steps of a `for await` over a queue. Under load most of them wait, so waiting has a fast path too. */
export class QueueResults<T> implements Results<T, Take<T, NextResult<T>>> {
  readonly request = takeNext<T>();
  readonly pacer: Pacer | undefined;
  readonly #dispatcher: Dispatcher<T>;
  readonly #limits: { signal: AbortSignal } | undefined;
  readonly #watch: AbortWatch | undefined;
  readonly #onClose: () => void;

  constructor(dispatcher: Dispatcher<T>, options: SignalOptions | undefined, onClose = ignore) {
    const signal = checkSignal(options);
    this.#dispatcher = dispatcher;
    this.#limits = signal && { signal };
    this.#watch = signal && AbortWatch.of(signal);
    this.#onClose = onClose;
    this.pacer = dispatcher.pacer;
  }

  now(): NextResult<T> | undefined {
    const dispatcher = this.#dispatcher;
    // A value that `canTake` finds must be taken, so the signal is checked first. That is skipped if there can be no
    // value.
    if (!dispatcher.handOff.hasBacklog) return undefined;
    const ready =
      dispatcher.guard.gate.isQuiet && !this.#limits?.signal.aborted && dispatcher.handOff.canTake();
    return ready ? dispatcher.handOff.takeNow(this.request) : undefined;
  }

  wait(taker: Taker<T, NextResult<T>>): void {
    const dispatcher = this.#dispatcher;
    if (!dispatcher.guard.gate.isQuiet || dispatcher.lifecycle.closed)
      return dispatcher.guard.submit(taker, 'next', this.#limits, dispatcher.takeStep, dispatcher.access);
    // On a quiet gate, `now` has failed because there is no value, or because of an abort. In that case `limit` removes
    // the taker again.
    dispatcher.handOff.addTaker(taker);
    this.#watch?.keepBriefly();
    taker.limit('next', this.#limits);
  }

  close(): void {
    this.#watch?.letGo();
    this.#onClose();
  }
}
