import { SyncLinkedError } from '../errors.js';

/** A lease expired and was taken back, so its value may have gone to another consumer. */
export class LeaseLostError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'LeaseLostError';
  readonly code = 'ERR_LEASE_LOST';
}

/** The `RedisQueue` was disposed in this process. */
export class QueueDisposedError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'QueueDisposedError';
  readonly code = 'ERR_QUEUE_DISPOSED';
}

/** What Redis holds under the queue's name has another capacity or an unknown format, or is gone. */
export class QueueMismatchError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'QueueMismatchError';
  readonly code = 'ERR_QUEUE_MISMATCH';
}

export function disposed(): QueueDisposedError {
  return new QueueDisposedError('The call failed: this RedisQueue has been disposed. Open the queue again.');
}

export function leaseLost(): LeaseLostError {
  return new LeaseLostError(
    'The lease has expired or was given back, so another consumer may get its value. Call extend() in time, ' +
      'use consume(), which does so, or raise leaseTime.',
  );
}
