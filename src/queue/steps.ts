import type { Steps } from '../lock/waiting-iterator.js';
import type { Core, Take, Taker } from './core.js';
import { takeStep } from './takes.js';

type Step<T> = IteratorResult<T, undefined>;

/** The steps of a `for await` over a queue. Under load most of them wait, so waiting has a fast path too. */
export class QueueSteps<T> implements Steps<T, Take<T, Step<T>>> {
  readonly request = takeStep<T>();
  readonly #core: Core<T>;
  readonly #limits: { signal: AbortSignal } | undefined;

  constructor(core: Core<T>, signal: AbortSignal | undefined) {
    this.#core = core;
    this.#limits = signal && { signal };
  }

  now(): Step<T> | undefined {
    const core = this.#core;
    const ready = core.guard.gate.isFree && !this.#limits?.signal.aborted && core.stock();
    return ready ? core.takeNow(this.request) : undefined;
  }

  wait(taker: Taker<T, Step<T>>): void {
    const core = this.#core;
    // With a free lock and no signal, `now` can only have failed for want of a value.
    if (this.#limits === undefined && core.guard.gate.isFree && !core.closed) core.park(taker);
    else core.guard.submit(taker, 'next', this.#limits, core.take);
  }
}
