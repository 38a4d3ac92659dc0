import { checkCount, checkFunction, checkLimit, checkOptions } from '../checks.js';
import { checkWait } from '../wait/wait-options.js';
import { ignore, Waiter } from '../wait/waiter.js';
import type { ConsumeOptions, Delivery, Handler, Lease } from './work-queue.js';

/** A lease for a worker. */
export interface Work<T> extends Pick<Lease<T>, 'value' | 'attempt' | 'ack' | 'nack'> {
  /** Aborts when the lease is lost, if it can be. */
  readonly lost?: AbortController;
}

/** Reads the signal only for a handler that asks: Node makes it at that moment, which takes microseconds. */
class LazyDelivery implements Delivery {
  readonly #lost: AbortController;

  constructor(
    readonly attempt: number,
    lost: AbortController,
  ) {
    this.#lost = lost;
  }

  get signal(): AbortSignal {
    return this.#lost.signal;
  }
}

/** Waits for a lease; gives `undefined` once the queue has ended without an error. */
type NextWork<T> = (signal: AbortSignal) => Promise<Work<T> | undefined>;

/** Runs workers over the leases of any queue. It settles only when no handler is running. */
export async function consume<T>(
  next: NextWork<T>,
  handler: Handler<T>,
  options: ConsumeOptions<T> | undefined,
): Promise<void> {
  const { concurrency = 1, maxAttempts = 1, onFailure, signal } = checkOptions(options);
  checkFunction('handler', handler);
  checkCount('concurrency', concurrency, 1);
  checkLimit('maxAttempts', maxAttempts, 1);
  if (onFailure !== undefined) checkFunction('onFailure', onFailure);
  checkWait({ signal });

  const stop = new AbortController();
  const neverLost = new AbortController();
  const failures: unknown[] = [];
  const fail = (error: unknown): void => {
    // A failure during shutdown matters more to the caller than the abort that the caller itself caused.
    if (!stop.signal.aborted || error !== stop.signal.reason) failures.push(error);
    stop.abort();
  };

  async function handle(work: Work<T>): Promise<void> {
    const { value, attempt } = work;
    try {
      await handler(value, new LazyDelivery(attempt, work.lost ?? neverLost));
    } catch (error) {
      if (attempt < maxAttempts || work.lost?.signal.aborted) return work.nack();
      try {
        if (onFailure === undefined) throw error;
        await onFailure(value, error);
      } catch (fatal) {
        // The others stop first, so that none of them takes the value again.
        fail(fatal);
        return work.nack();
      }
    }
    return work.ack();
  }

  async function worker(): Promise<void> {
    for (let work; !stop.signal.aborted && (work = await next(stop.signal));) await handle(work);
  }

  const call = new Waiter<void>(ignore, (reason) => stop.abort(reason), undefined);
  call.limit('consume', { signal });
  await Promise.all(Array.from({ length: concurrency }, () => worker().catch(fail)));
  call.resolve();
  if (failures.length > 0) throw failures[0];
  if (stop.signal.aborted) throw stop.signal.reason;
}
