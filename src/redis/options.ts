import type { Codec } from './codec.js';

/** The options of `RedisQueue.open`. */
export interface RedisQueueOptions<T> {
  /**
   * The most values that may be ready at once; at least 1. It is stored with the queue: leave it out to accept
   * the stored one, or `Infinity` for a new queue.
   */
  capacity?: number | undefined;
  /** Milliseconds after which a lease that is neither settled nor extended is taken back; by default 30,000. */
  leaseTime?: number | undefined;
  /** After how many leases a nacked or expired value becomes a dead letter; by default `Infinity`. */
  maxAttempts?: number | undefined;
  /** By default JSON. */
  codec?: Codec<T> | undefined;
}

/** The counts of a queue at one moment, over all processes. */
export interface QueueStats {
  /** Values that wait for a consumer. */
  ready: number;
  /** Values on lease, including expired leases that no consumer has taken back yet. */
  leased: number;
  /** Dead letters. */
  dead: number;
  /** Whether the queue is closed. */
  closed: boolean;
}

/** A value that was set aside because it ran out of attempts or could not be decoded. */
export interface DeadLetter {
  /** Names it to `requeueDeadLetters` and `deleteDeadLetters`. */
  id: string;
  /** The value as the codec encoded it. */
  payload: string;
  /** How often it was leased. */
  attempts: number;
  /** Why it was set aside. */
  reason: string;
}
