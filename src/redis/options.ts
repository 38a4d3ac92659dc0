import type { WaitOptions } from '../wait/wait-options.js';
import type { BatchConsumeOptions, ConsumeOptions } from '../work/consume-options.js';
import type { Rate } from '../work/rate-limiter.js';
import type { Codec } from './codec.js';

/** Says where the keys of a queue are. */
export interface PrefixOptions {
  /** Goes before each key and the hint channel, after the client's own `keyPrefix`; by default nothing. */
  prefix?: string | undefined;
}

/** The options of `RedisQueue.open`. */
export interface RedisQueueOptions<T> extends PrefixOptions {
  /**
   * The most values that may be ready or delayed at once; at least 1. The first one stated is stored with the queue,
   * and until then there is no limit. Leave it out to accept that one.
   */
  capacity?: number | undefined;
  /** Milliseconds after which a lease that is neither settled nor extended is taken back; by default 30,000. */
  leaseTime?: number | undefined;
  /** After how many leases a nacked or expired value becomes a dead letter; by default `Infinity`. */
  maxAttempts?: number | undefined;
  /**
   * This process takes no value while the queue has this many open leases, in all processes; by default `Infinity`.
   *
   * A batch that this limit keeps from growing starts at once, without lingering.
   */
  maxLeased?: number | undefined;
  /**
   * Limits the new leases of all processes that give it, on the server's clock. Each value counts as one.
   *
   * A changed rate takes effect within its own span. A lease that goes back without reaching a handler does not count.
   * Retries in place and halves of a batch count only against the consumer's own `rate`. Every waiting consumer is
   * woken when the rate allows a lease.
   */
  rate?: Rate | undefined;
  /** Milliseconds for which the `id` of a put makes its repeats add nothing; by default 300,000. */
  dedupeWindow?: number | undefined;
  /** By default JSON. */
  codec?: Codec<T> | undefined;
}

/** What consumers on Redis take besides the usual options. */
export interface DeadLetterOptions {
  /**
   * Makes a value that is out of attempts a dead letter, whose reason is the message of its last error, and goes on.
   * An `onFailure` is awaited before that.
   */
  deadLetter?: boolean | undefined;
}

/** The options of `consume` and `startConsumer` on Redis. */
export interface RedisConsumeOptions<T> extends ConsumeOptions<T>, DeadLetterOptions {}

/** As `RedisConsumeOptions`, for a handler that gets batches. */
export interface RedisBatchConsumeOptions<T> extends BatchConsumeOptions<T>, DeadLetterOptions {}

/** The options of `putAll` on Redis. */
export interface RedisPutAllOptions<T> extends WaitOptions {
  /** Gets a value that was read from the source and is not known to be in, unless the call's error carries it. */
  onDrop?: ((value: T) => void) | undefined;
}

/** The counts of a queue at one moment, over all processes. */
export interface QueueStats {
  /**
   * Values that wait for a consumer.
   *
   * A value whose handler succeeded after its lease had expired can count too, until a consumer reaches it and drops
   * it.
   */
  ready: number;
  /** Values on lease, including expired leases that no consumer has taken back yet. */
  leased: number;
  /** Values that wait for their delay to pass. `stats()` always includes it. */
  delayed?: number;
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
  /** Why it was set aside, such as the message of the handler's last error, cut to 500 characters. */
  reason: string;
}

/** One value, as `RedisQueue.inspect` shows it. */
export interface InspectedValue {
  /** The queue's own name for it, which `requeueDeadLetters` takes. It is not the `id` of its put. */
  id: string;
  /** The value as the codec encoded it. */
  payload: string;
  /** How often it has been leased. */
  attempts: number;
  /** How many of its leases have been taken back in a row, because they had expired. */
  expiries: number;
}

/** The result of `RedisQueue.inspect`. */
export interface Inspection extends Required<QueueStats> {
  /** `Infinity` if none has been stated. */
  capacity: number;
  /** The first values of each state. `time` is in milliseconds since 1970, on the server's clock. */
  values: {
    /** The next one first. */
    ready: InspectedValue[];
    /** `time` is the deadline of the lease. It is 0 for an expired value that waits for its turn as a suspect. */
    leased: (InspectedValue & { time: number })[];
    /** `time` is when the value is due. */
    delayed: (InspectedValue & { time: number })[];
    /** `time` is when the value became a dead letter. */
    dead: (InspectedValue & { time: number })[];
  };
}
