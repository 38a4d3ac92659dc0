import type { Steps } from '../wait/waiting-iterator.js';
import type { Dispatcher, Take, Taker } from './dispatcher.js';
import { takeStep } from './take-requests.js';

type Step<T> = IteratorResult<T, undefined>;

/** The steps of a `for await` over a queue. Under load most of them wait, so waiting has a fast path too. */
export class QueueSteps<T> implements Steps<T, Take<T, Step<T>>> {
  readonly request = takeStep<T>();
  readonly #dispatcher: Dispatcher<T>;
  readonly #limits: { signal: AbortSignal } | undefined;

  constructor(dispatcher: Dispatcher<T>, signal: AbortSignal | undefined) {
    this.#dispatcher = dispatcher;
    this.#limits = signal && { signal };
  }

  now(): Step<T> | undefined {
    const dispatcher = this.#dispatcher;
    const ready = dispatcher.guard.gate.isFree && !this.#limits?.signal.aborted && dispatcher.stock();
    return ready ? dispatcher.takeNow(this.request) : undefined;
  }

  wait(taker: Taker<T, Step<T>>): void {
    const dispatcher = this.#dispatcher;
    // With a free lock and no signal, `now` can only have failed for want of a value.
    if (this.#limits === undefined && dispatcher.guard.gate.isFree && !dispatcher.closed)
      dispatcher.park(taker);
    else dispatcher.guard.submit(taker, 'next', this.#limits, dispatcher.take);
  }
}
