import { checkFunction, checkLimit, checkOptions, checkSignal, type SignalOptions } from '../checks.js';
import { checkDelay, checkDuration } from '../wait/timer.js';
import { checkRate, RateLimiter } from './rate-limiter.js';

/** Gives the milliseconds to wait before a value whose `attempt` has failed is tried again. */
export type Backoff = (attempt: number, error: unknown) => number;

/** No span of `per` milliseconds has more than `limit` starts. */
export interface Rate {
  /** At least 1. */
  limit: number;
  /** Milliseconds, more than 0. */
  per: number;
}

/** Says how `consume` and `startConsumer` run their handler. */
export interface ConsumeOptions<T> extends SignalOptions {
  /** How many handlers may run at once, up to `Infinity`; by default 1. */
  concurrency?: number | undefined;
  /** How often a value is tried; by default 1. */
  maxAttempts?: number | undefined;
  /** Gets a value that is out of attempts, and is awaited. Without it, or if it throws, `consume` rejects. */
  onFailure?: ((value: T, error: unknown) => unknown) | undefined;
  /**
   * Milliseconds after which a failed value joins the back of the queue. It occupies no worker meanwhile. By
   * default it goes to the front, at once.
   */
  backoff?: number | Backoff | undefined;
  /** Limits the handler starts of this consumer. Values that wait for it stay in the queue. */
  rate?: Rate | undefined;
  /**
   * Milliseconds after which an attempt fails with a `TimeoutError`, which also aborts `delivery.signal`. The worker
   * goes on, and a late result is ignored. By default `Infinity`.
   */
  handlerTimeout?: number | undefined;
}

/** The options, checked and with their defaults. */
export interface ConsumePlan<T> {
  readonly concurrency: number;
  readonly maxAttempts: number;
  readonly onFailure: ConsumeOptions<T>['onFailure'];
  readonly backoff: Backoff | undefined;
  readonly rate: RateLimiter | undefined;
  readonly handlerTimeout: number;
  readonly signal: AbortSignal | undefined;
}

export function checkConsume<T>(options: ConsumeOptions<T> | undefined): ConsumePlan<T> {
  const {
    concurrency = 1,
    maxAttempts = 1,
    onFailure,
    backoff,
    rate,
    handlerTimeout = Infinity,
  } = checkOptions(options);
  if (backoff !== undefined && typeof backoff !== 'function') checkDelay('backoff', backoff);
  return {
    concurrency: checkLimit('concurrency', concurrency, 1),
    maxAttempts: checkLimit('maxAttempts', maxAttempts, 1),
    onFailure: onFailure === undefined ? undefined : checkFunction('onFailure', onFailure),
    backoff: typeof backoff === 'number' ? () => backoff : backoff,
    rate: rate === undefined ? undefined : new RateLimiter(checkRate('rate', rate)),
    handlerTimeout: checkDuration('handlerTimeout', handlerTimeout),
    signal: checkSignal(options),
  };
}
