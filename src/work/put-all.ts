import { checkSource, refuseOptions } from '../checks.js';
import { QueueClosedError, QueueFullError } from '../errors.js';
import { Line } from '../wait/line.js';
import { nextTurn } from '../wait/next-turn.js';
import { Pacer } from '../wait/pacer.js';
import type { Fault } from '../wait/raise.js';
import { checkLimits, type WaitOptions } from '../wait/wait-options.js';
import { Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { Feed } from './feed.js';

/** What `putAll` needs of a queue. */
export interface Sink<T> {
  readonly closed: boolean;
  readonly pacer: Pacer | undefined;
  /** The running calls. Closing the queue resolves them, which wakes them from an idle source. */
  readonly streams: Line<Waiter<void>>;
  /** Counts the calls over a sync source, whose values count as waiting to be put. */
  feeding(change: 1 | -1): void;
  /** Puts the value in hand, and may go on with `readNow`. Gives a promise unless that was done at once. */
  putFrom(feed: Feed<T>, limits: WaitOptions): Promise<void> | undefined;
  closedError(action: string, value: T | undefined): unknown;
  dropLater(value: T): void;
}

export function checkPutAll(
  queue: object,
  source: Iterable<unknown> | AsyncIterable<unknown>,
  options: WaitOptions | undefined,
): void {
  if (checkSource(source) === queue) throw new TypeError('putAll() cannot read the queue that it puts on.');
  checkLimits(options);
  refuseOptions('putAll', options, 'delay');
}

/** Streams a source into a queue. It reads one value at a time, and only once the one before is in. */
export async function putAll<T>(
  sink: Sink<T>,
  source: Iterable<T> | AsyncIterable<T>,
  options: WaitOptions = {},
): Promise<void> {
  const { signal, timeout = Infinity } = options;
  const onlyNow = timeout === 0;
  const isLimited = signal !== undefined || timeout < Infinity;
  const feed = new Feed(source, (onlyNow ? undefined : sink.pacer) ?? (isLimited ? new Pacer() : undefined));
  // One signal stands for everything that ends the call: the caller's signal, its deadline and `close`.
  const stop = new AbortController();
  const limits = { signal: stop.signal, timeout: onlyNow ? 0 : undefined };
  let ending: Fault | undefined;
  const end = (fault: Fault): void => {
    ending = fault;
    // In the same step, so that a source which is a queue hands over no further value.
    if (feed.isAsync) feed.close();
    stop.abort(stop);
  };
  const refusal = (): unknown => sink.closedError('putAll', feed.value);
  const call = Waiter.internal<void, undefined>(() => end(refusal), end, undefined);
  let reading = false;
  let idleCheck: Promise<void> | undefined;

  /** Waits for the source's next step, unless the call ends first. */
  function read(): Promise<void> {
    const { promise, resolve, reject } = withResolvers<void>();
    const reader = new Waiter(resolve, reject, undefined);
    new Line('its source.').push(reader);
    reader.limit('putAll', { signal: stop.signal });
    reading = true;
    // With no time to wait, the source has until the event loop has turned.
    if (onlyNow) {
      idleCheck ??= nextTurn().then(() => {
        idleCheck = undefined;
        if (reading) call.timeOut('putAll', 0);
      });
    }
    feed.readLater().then(
      () => {
        reading = false;
        if (!reader.settled) reader.resolve();
        else if (finished && feed.inHand) sink.dropLater(feed.value);
      },
      (error) => reader.reject(error),
    );
    return promise;
  }

  let finished = false;
  sink.streams.push(call);
  call.limit('putAll', { signal, timeout: onlyNow ? undefined : timeout });
  if (feed.isAsync && sink.closed) call.resolve();
  if (!feed.isAsync) sink.feeding(1);
  try {
    if (signal?.aborted) throw stop;
    for (;;) {
      if (feed.pause !== undefined) {
        if (onlyNow) call.timeOut('putAll', 0);
        else await feed.pause;
        feed.pause = undefined;
      }
      if (!feed.inHand && !feed.over) {
        // After a close, the error can carry a value; and if there is none, the call has succeeded.
        if (ending !== undefined && ending !== refusal && !feed.isUsedUp) throw stop;
        if (feed.isAsync) await read();
        else feed.readNow();
      }
      if (ending !== undefined && (feed.inHand || feed.isAsync)) throw stop;
      if (!feed.inHand) return;
      const waiting = sink.putFrom(feed, limits);
      if (waiting !== undefined) await waiting;
    }
  } catch (caught) {
    const error = caught === stop ? ending?.() : caught;
    // A value that has left its source and cannot be put goes back in the error, or else to `onDrop`.
    const inError =
      caught === stop
        ? ending === refusal
        : error instanceof QueueClosedError || error instanceof QueueFullError;
    if (feed.inHand && !inError) sink.dropLater(feed.value);
    feed.inHand = false;
    throw error;
  } finally {
    finished = true;
    feed.close();
    call.commit();
    if (!feed.isAsync) sink.feeding(-1);
  }
}
