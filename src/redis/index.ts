export type { RedisClient } from './client.js';
export type { Codec } from './codec.js';
export { LeaseLostError, QueueDisposedError, QueueMismatchError } from './errors.js';
export type { RedisLease } from './leases.js';
export type { DeadLetter, QueueStats, RedisQueueOptions } from './options.js';
export { RedisQueue } from './redis-queue.js';
