import { QueueClosedError } from '../errors.js';

export function cannotPut<T>(action: string, value?: T): QueueClosedError<T> {
  return new QueueClosedError(
    `${action}() failed: the queue is closed, and the value was not sent. Close a queue only after its ` +
      'producers have finished.',
    value,
  );
}

export function cannotTake(action: string): QueueClosedError {
  return new QueueClosedError(
    `${action}() failed: the queue is closed and has no value left. Use for await or tryTake() to meet the ` +
      'end without an error.',
  );
}

export const WAITING_FOR_VALUE =
  'waiting for a value. If no more will come, close() the queue and settle every lease.';

export const WAITING_FOR_ROOM = 'waiting for room. Check that a consumer is running, or raise the capacity.';
