import { QueueClosedError, QueueFullError } from '../errors.js';

/** @param cause - The error that the queue was closed with, if any. */
export function cannotPut<T>(action: string, value: T | undefined, cause: unknown): QueueClosedError<T> {
  return new QueueClosedError(
    `${action}() failed: the queue is closed, and the value was not sent. Close a queue only after its ` +
      'producers have finished.',
    value,
    cause === undefined ? undefined : { cause },
  );
}

export function queueIsFull<T>(action: string, value: T, capacity: number): QueueFullError<T> {
  const advice = "Catch this error to shed load, or use overflow: 'wait'.";
  return new QueueFullError(
    `${action}() failed: the queue is at its capacity of ${capacity}. ${advice}`,
    value,
  );
}

export function fellBehind<T>(value: T, capacity: number): QueueFullError<T> {
  return new QueueFullError(
    `The subscription was ended because it fell behind: it was at its capacity of ${capacity} when a value was ` +
      'published. Other subscribers got that value. Subscribe again, raise the capacity, or set a drop policy.',
    value,
  );
}

export function cannotTake(action: string): QueueClosedError {
  return new QueueClosedError(
    `${action}() failed: the queue is closed and has no value left. Use for await or tryTake() to meet the ` +
      'end without an error.',
  );
}

export const WAITING_FOR_VALUE = 'a value. If no more will come, close() the queue and settle every lease.';
export const WAITING_FOR_ROOM = 'room. Check that a consumer is running, or raise the capacity.';
export const WAITING_FOR_IDLE = 'the queue to be idle. Is every lease settled?';
export const WAITING_FOR_LINGER =
  'a takeMany() that lingers. The queue has values, but later takes wait until that call has its batch.';
