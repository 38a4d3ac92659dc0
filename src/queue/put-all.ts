import { checkSource, isAsyncIterable } from '../checks.js';
import { QueueClosedError, QueueFullError } from '../errors.js';
import { checkEntry } from '../lock/gate.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { ignore, Waiter } from '../wait/waiter.js';
import { cannotPut } from '../work/queue-errors.js';
import type { Dispatcher } from './dispatcher.js';
import { putValue } from './put-and-take.js';

/** Streams a source into a queue. It reads one value at a time, and only once the one before is in. */
export async function putAll<T>(
  dispatcher: Dispatcher<T>,
  source: Iterable<T> | AsyncIterable<T>,
  options: WaitOptions | undefined,
): Promise<void> {
  checkSource(source);
  checkWait(options);
  checkEntry('putAll', [dispatcher.guard.gate]);
  // One signal stands for everything that ends the call: the caller's signal, its deadline and `close`.
  const stop = new AbortController();
  const call = new Waiter<void>(ignore, (reason) => stop.abort(reason), undefined);
  const onlyNow = options?.timeout === 0;
  const limits = { signal: stop.signal, timeout: onlyNow ? 0 : undefined };
  dispatcher.streams.push(call);
  call.limit('putAll', onlyNow ? { signal: options.signal } : options);
  try {
    await (isAsyncIterable(source)
      ? streamAsync(dispatcher, source, limits)
      : streamSync(dispatcher, source, limits));
  } finally {
    call.resolve();
  }
}

type Limits = WaitOptions & { signal: AbortSignal };

async function streamSync<T>(dispatcher: Dispatcher<T>, source: Iterable<T>, limits: Limits): Promise<void> {
  dispatcher.feeds++;
  try {
    for (const value of source) {
      // Values that fit go in inside the call, so that they precede whatever the caller does next.
      if (limits.signal.aborted || !putIfRoom(dispatcher, value)) await putOne(dispatcher, value, limits);
    }
  } finally {
    dispatcher.feeds--;
    dispatcher.recheckIdle();
  }
}

function putIfRoom<T>(dispatcher: Dispatcher<T>, value: T): boolean {
  try {
    return (
      dispatcher.guard.gate.isFree &&
      dispatcher.buffer.size < dispatcher.capacity &&
      dispatcher.offer(value, false)
    );
  } catch (error) {
    dropLater(dispatcher, value);
    throw error;
  }
}

async function streamAsync<T>(
  dispatcher: Dispatcher<T>,
  source: AsyncIterable<T>,
  limits: Limits,
): Promise<void> {
  if (dispatcher.closed) throw cannotPut('putAll');
  const iterator = source[Symbol.asyncIterator]();
  for (let step; !(step = await read(dispatcher, iterator, limits.signal)).done;) {
    try {
      await putOne(dispatcher, step.value, limits);
    } catch (error) {
      void abandon(iterator);
      throw error;
    }
  }
}

/** Waits for the source's next step, unless the call ends first. */
function read<T>(
  dispatcher: Dispatcher<T>,
  iterator: AsyncIterator<T>,
  signal: AbortSignal,
): Promise<IteratorResult<T>> {
  return new Promise((resolve, reject) => {
    const fail = (reason: unknown): void => {
      // In the same step as the abort, so that a source which is a queue hands over no further value.
      if (signal.aborted) void abandon(iterator);
      reject(reason);
    };
    const reader = new Waiter(resolve, fail, undefined);
    reader.limit('putAll', { signal });
    if (reader.settled) return;
    new Promise<IteratorResult<T>>((next) => next(iterator.next())).then(
      (step) => (reader.settled && !step.done ? dropLater(dispatcher, step.value) : reader.resolve(step)),
      (error) => reader.reject(error),
    );
  });
}

/** Not awaited by its callers, since a generator's `return()` waits behind a `next()` that may never end. */
async function abandon(iterator: AsyncIterator<unknown>): Promise<void> {
  try {
    await iterator.return?.();
  } catch {
    // As in `for await`, the error that ended the loop is the one reported.
  }
}

/** A value that has left its source and cannot be put goes back in the error, or else to `onDrop`. */
async function putOne<T>(dispatcher: Dispatcher<T>, value: T, limits: Limits): Promise<void> {
  try {
    await putValue(dispatcher, 'putAll', value, false, limits);
  } catch (error) {
    if (dispatcher.closed && error instanceof QueueClosedError) throw cannotPut('putAll', value);
    if (!(error instanceof QueueFullError)) dropLater(dispatcher, value);
    throw error;
  }
}

function dropLater<T>(dispatcher: Dispatcher<T>, value: T): void {
  dispatcher.guard.schedule(() => dispatcher.drop(value));
}
