import { isThenable } from '../checks.js';
import { abort } from '../signals.js';
import { ignore } from '../wait/waiter.js';
import type { NextResult } from '../wait/waiting-iterator.js';
import { ReadAheadBuffer } from './read-ahead-buffer.js';
import { closeUnlessIdle, type Source } from './source.js';

/** The callback of a concurrent `map`. `signal` aborts when the sequence stops or another call fails. */
export type ConcurrentCallback<T, R> = (value: T, index: number, signal: AbortSignal) => R | PromiseLike<R>;

/** Runs up to `concurrency` calls at once. Reading stops while twice as many values have not been yielded. */
export function mapConcurrently<T, R>(
  source: Source<T>,
  transform: ConcurrentCallback<T, R>,
  concurrency: number,
  ordered: boolean,
): Source<R> {
  const buffer = new ReadAheadBuffer<R>();
  // A signal of its own keeps a call's listeners from piling up, but takes Node microseconds to make. A callback
  // that names the value and not the signal is unlikely to use it.
  const shared = transform.length === 1 || transform.length === 2 ? new AbortController() : undefined;
  const controllers = new Set(shared && [shared]);
  let [running, ahead, index] = [0, 0, 0];
  let reading = false;
  let closing: Promise<void> | undefined;
  /** Set once the source has ended or failed. The results of the running calls are still yielded. */
  let ending: { error?: unknown } | undefined;

  function readOn(): void {
    while (!reading && !ending && !buffer.hasEnded && running < concurrency && ahead < 2 * concurrency) {
      reading = true;
      try {
        const result = source.next();
        if (isThenable(result))
          result.then((later) => {
            arrived(later);
            readOn();
          }, sourceFailed);
        else arrived(result);
      } catch (error) {
        sourceFailed(error);
      }
    }
    if (ending && running === 0) buffer.end(ending);
  }

  function sourceFailed(error: unknown): void {
    reading = false;
    ending = { error };
    readOn();
  }

  function arrived(result: NextResult<T>): void {
    reading = false;
    if (result.done) ending = {};
    else if (!buffer.hasEnded) void run(result.value);
  }

  function taken(): void {
    ahead--;
    readOn();
  }

  async function run(value: T): Promise<void> {
    const slot = ordered ? buffer.reserve(taken) : undefined;
    const controller = shared ?? new AbortController();
    if (shared === undefined) controllers.add(controller);
    running++;
    ahead++;
    try {
      const result = await transform(value, index++, controller.signal);
      if (shared === undefined) controllers.delete(controller);
      running--;
      buffer.fill(slot ?? buffer.reserve(taken), result);
      readOn();
    } catch (error) {
      if (buffer.hasEnded) return;
      buffer.end({ error });
      stop(error).catch(ignore);
    }
  }

  function stop(reason: unknown): Promise<void> {
    for (const controller of controllers) abort(controller, reason);
    controllers.clear();
    closing ??= closeUnlessIdle(source, () => reading);
    return closing;
  }

  return {
    next() {
      readOn();
      return buffer.next();
    },
    close() {
      buffer.discard();
      return stop(undefined);
    },
  };
}
