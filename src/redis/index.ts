export type { AnyRedisClient, IoRedisClient, RedisClient, RedisGroupClient } from './clients/client.js';
export type { Codec } from './codec.js';
export { LeaseLostError, QueueDisposedError, QueueMismatchError } from './errors.js';
export type { RedisLease } from './leases/leases.js';
export type {
  DeadLetter,
  PrefixOptions,
  QueueStats,
  RedisBatchConsumeOptions,
  RedisConsumeOptions,
  RedisPutAllOptions,
  RedisQueueOptions,
} from './options.js';
export { RedisQueue } from './redis-queue.js';
