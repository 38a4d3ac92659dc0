import type { WaitOptions } from '../wait/wait-options.js';
import type { BatchConsumeOptions, BatchOptions, ConsumeOptions } from './consume-options.js';
import type { QueueConsumer } from './consumer.js';
import type { Handler } from './delivery.js';
import type { WorkQueue } from './work-queue.js';

/**
 * Everything that the in-memory queues and `RedisQueue` share. A program that is written against this interface moves
 * from one to the other by changing one constructor.
 */
export interface PortableQueue<T> extends WorkQueue<T> {
  /** The most values, or the most weight, that the queue holds before puts wait. */
  readonly capacity: number;
  /** Puts the values of a sync or async source, reading no further than there is room. */
  putAll(source: Iterable<T> | AsyncIterable<T>, options?: WaitOptions): Promise<void>;
  /** Resolves once no value is buffered, delayed, leased or waiting to be put. */
  whenIdle(options?: WaitOptions): Promise<void>;
  /** Runs `handler` on batches of values, with retries, until the queue ends. */
  consume(handler: Handler<T[]>, options: BatchConsumeOptions<T>): Promise<void>;
  /** Runs `handler` on each value, with retries, until the queue ends. */
  consume(handler: Handler<T>, options?: ConsumeOptions<T> & { batch?: undefined }): Promise<void>;
  /** For options that may or may not have a `batch`. */
  consume(
    handler: Handler<T | T[]>,
    options?: ConsumeOptions<T> & { batch?: BatchOptions | undefined },
  ): Promise<void>;
  /** The form for single values again, since `Parameters` and `call` see only the last. */
  consume(handler: Handler<T>, options?: ConsumeOptions<T> & { batch?: undefined }): Promise<void>;
  /** As `consume` over batches, but returns at once with the consumer's controls. */
  startConsumer(handler: Handler<T[]>, options: BatchConsumeOptions<T>): QueueConsumer;
  /** As `consume`, but returns at once with the consumer's controls. */
  startConsumer(handler: Handler<T>, options?: ConsumeOptions<T> & { batch?: undefined }): QueueConsumer;
  /** For options that may or may not have a `batch`. */
  startConsumer(
    handler: Handler<T | T[]>,
    options?: ConsumeOptions<T> & { batch?: BatchOptions | undefined },
  ): QueueConsumer;
  /** The form for single values again, since `Parameters` and `call` see only the last. */
  startConsumer(handler: Handler<T>, options?: ConsumeOptions<T> & { batch?: undefined }): QueueConsumer;
}
