import { SyncLinkedError } from '../errors.js';

/**
 * A lease expired and was taken back, so its value may have gone to another consumer.
 * @example
 * ```ts
 * await using jobs = await RedisQueue.open<string>(client, 'jobs', { leaseTime: 50 });
 * await jobs.put('slow');
 * const expired = await jobs.lease();
 * await jobs.lease(); // Gets the value once the first lease has expired.
 * console.log((await expired.extend().catch((caught) => caught)) instanceof LeaseLostError); // true
 * ```
 */
export class LeaseLostError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'LeaseLostError';
  readonly code = 'ERR_LEASE_LOST';
}

/**
 * The {@link RedisQueue} was disposed in this process.
 * @example
 * ```ts
 * const queue = await RedisQueue.open<number>(client, 'disposed');
 * await queue.dispose();
 * console.log((await queue.put(1).catch((caught) => caught)) instanceof QueueDisposedError); // true
 * ```
 */
export class QueueDisposedError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'QueueDisposedError';
  readonly code = 'ERR_QUEUE_DISPOSED';
}

/**
 * What Redis holds under the queue's name has another capacity or an unknown format, or is gone.
 * @example
 * ```ts
 * await using small = await RedisQueue.open(client, 'sized', { capacity: 1 });
 * const error = await RedisQueue.open(client, 'sized', { capacity: 2 }).catch((caught) => caught);
 * console.log(error instanceof QueueMismatchError); // true
 * ```
 */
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
