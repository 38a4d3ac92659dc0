import {
  checkCallback,
  checkFlag,
  checkFunction,
  checkLimit,
  checkOptions,
  checkPositive,
  checkSignal,
  wrongType,
  type SignalOptions,
} from '../checks.js';
import { checkDelay, checkDuration } from '../wait/timer.js';
import type { Handler } from './delivery.js';
import { checkRate, RateLimiter, type Rate } from './rate-limiter.js';

/**
 * Returns the milliseconds to wait before a value whose `attempt` has failed is tried again.
 *
 * A negative number means now. Any other bad result ends the consumer with a `RangeError`, whose `cause` is the
 * handler's error.
 */
export type Backoff = (attempt: number, error: unknown) => number;

/**
 * What `onEvent` is told. Each `'start'` is followed by exactly one other event:
 * - `'success'`: the handler succeeded.
 * - `'retry'`: it failed, and the value will be tried again.
 * - `'failure'`: it failed, and the value is out of attempts.
 * - `'return'`: a stop or an abort ended the attempt, which does not count.
 */
export type ConsumerEvent<T> = {
  /** What the handler was given: a value, or a batch. */
  readonly value: T;
  /** The number of the attempt, from 1. */
  readonly attempt: number;
} & (
  | {
      /** The handler is about to be called. */
      readonly type: 'start';
    }
  | {
      /** How the attempt ended. */
      readonly type: 'success' | 'retry' | 'failure' | 'return';
      /** The milliseconds that the handler ran for. */
      readonly duration: number;
      /** What the handler threw, if it did. */
      readonly error?: unknown;
      /** For a `'retry'`, the milliseconds until the value can be tried again. */
      readonly delay?: number;
    }
);

/**
 * Says how `consume` and `startConsumer` run their handler.
 *
 * A handler that fails because the consumer's `signal` has aborted costs its value no attempt. Once that signal is
 * aborted, this means the signal's reason, an error whose name, class or code says abort or cancel, or an error that
 * has one of those as a `cause`. The handler's own `signal` does not follow the consumer's. The queue's `lockTimeout`
 * bounds only a consumer's first wait for the lock.
 */
export interface ConsumeOptions<T> extends SignalOptions {
  /** How many handlers may run at once, up to `Infinity`; by default 1. */
  concurrency?: number | undefined;
  /** How often a value is tried; by default 1. */
  maxAttempts?: number | undefined;
  /** Asked after a failed attempt that is not the last. If it returns `false`, the value is out of attempts now. */
  retryIf?: ((error: unknown, attempt: number) => boolean | PromiseLike<boolean>) | undefined;
  /** Gets a value that is out of attempts, and is awaited. Without it, or if it throws, `consume` rejects. */
  onFailure?: ((value: T, error: unknown) => unknown) | undefined;
  /**
   * Milliseconds after which a failed value joins the back of the queue. It occupies no worker meanwhile. By
   * default it goes to the front, at once. It does nothing unless `maxAttempts` is more than 1.
   */
  backoff?: number | Backoff | undefined;
  /**
   * Has the worker keep a failed value or batch through its backoff, and retry exactly that. So order holds at a
   * concurrency of 1, and a batch keeps its values.
   *
   * A worker that waits does not count in `running`. `pause` resolves and keeps the value; `stop` returns it to the
   * front without waiting for the backoff. On Redis the lease is renewed meanwhile, and the server counts leases, not
   * these attempts.
   */
  retryInPlace?: boolean | undefined;
  /** Limits the handler starts of this consumer. Values that wait for it stay in the queue. */
  rate?: Rate | undefined;
  /**
   * Milliseconds after which an attempt fails with a `TimeoutError`, which also aborts `delivery.signal`. The worker
   * goes on, and a late result is ignored. So a handler that ignores its signal runs on beside its own retry. By default
   * `Infinity`.
   */
  handlerTimeout?: number | undefined;
  /** Called when each attempt starts and ends, for logs and metrics. An error from it is reported as uncaught. */
  onEvent?: ((event: ConsumerEvent<T>) => void) | undefined;
  /** Starts paused, having taken nothing. `consume` refuses this, since nobody could resume it. */
  paused?: boolean | undefined;
}

/** The bounds of a batch. At least one of `max` and `maxWeight` must be set. */
export interface BatchOptions {
  /** The most values in a batch. */
  max?: number | undefined;
  /**
   * The most weight in a batch; a heavier value goes alone. It needs an in-memory queue that has `weigh`.
   *
   * A value that does not fit stays in the queue.
   */
  maxWeight?: number | undefined;
  /**
   * Milliseconds to wait for more values once a batch has one; by default 0.
   *
   * The linger also runs while the values wait in the queue for the `rate`.
   */
  linger?: number | undefined;
  /**
   * When a batch of several values is out of attempts, tries each half once, and so on down to single values. Only a
   * single value that fails goes to `onFailure`.
   *
   * The first half, with its own splits, comes before the second. Each half is a start, and keeps the batch's
   * `attempt`. A failure that leads to a split is a `'retry'` event with delay 0. `pause` keeps the untried halves, and
   * `stop` returns them. If every call fails, a batch of n values costs 2n − 2 more calls.
   */
  split?: boolean | undefined;
}

/** The options of a consumer whose handler gets batches. `onFailure` still gets single values. */
export interface BatchConsumeOptions<T> extends Omit<ConsumeOptions<T>, 'onEvent'> {
  /**
   * The handler gets an array, never empty, in queue order. `concurrency`, `rate`, `handlerTimeout` and `stop` count a
   * batch as one, and a failed batch is retried as one.
   */
  batch: BatchOptions;
  /** As for single values. The `value` of each event is the batch. */
  onEvent?: ((event: ConsumerEvent<T[]>) => void) | undefined;
}

/** Bounds the wait of `Consumer.stop`. */
export interface StopOptions {
  /** Milliseconds after which running handlers are given up; by default `Infinity`. */
  timeout?: number | undefined;
}

/** The options, checked and with their defaults. */
export interface ConsumePlan<T> {
  readonly handler: Handler<T>;
  readonly concurrency: number;
  readonly maxAttempts: number;
  readonly retryIf: ConsumeOptions<T>['retryIf'];
  readonly onFailure: ConsumeOptions<never>['onFailure'];
  readonly onEvent: ConsumeOptions<T>['onEvent'];
  readonly paused: boolean;
  readonly backoff: Backoff | undefined;
  readonly retryInPlace: boolean;
  readonly rate: RateLimiter | undefined;
  readonly handlerTimeout: number;
  readonly signal: AbortSignal | undefined;
}

export function checkConsume<T>(
  handler: Handler<T>,
  options: (Omit<ConsumeOptions<T>, 'onFailure'> & Pick<ConsumeOptions<never>, 'onFailure'>) | undefined,
): ConsumePlan<T> {
  const {
    concurrency = 1,
    maxAttempts = 1,
    retryIf,
    onFailure,
    onEvent,
    paused,
    backoff,
    retryInPlace,
    rate,
    handlerTimeout = Infinity,
  } = checkOptions(options);
  if (backoff !== undefined && typeof backoff !== 'function') checkDelay('backoff', backoff);
  return {
    handler: checkFunction('handler', handler),
    concurrency: checkLimit('concurrency', concurrency, 1),
    maxAttempts: checkLimit('maxAttempts', maxAttempts, 1),
    retryIf: checkCallback('retryIf', retryIf),
    onFailure: checkCallback('onFailure', onFailure),
    onEvent: checkCallback('onEvent', onEvent),
    paused: checkFlag('paused', paused) ?? false,
    backoff: typeof backoff === 'number' ? () => backoff : backoff,
    retryInPlace: checkFlag('retryInPlace', retryInPlace) ?? false,
    rate: rate === undefined ? undefined : new RateLimiter(checkRate('rate', rate)),
    handlerTimeout: checkDuration('handlerTimeout', handlerTimeout),
    signal: checkSignal(options),
  };
}

/** The option `batch`, checked and with its defaults. */
export interface BatchPlan {
  readonly max: number;
  readonly maxWeight: number;
  readonly linger: number;
  readonly split: boolean;
}

export function checkBatch(batch: BatchOptions, canWeigh: boolean): BatchPlan {
  if (typeof batch !== 'object' || batch === null)
    throw wrongType('batch', 'an object such as { max: 100 }', batch);
  const {
    maxWeight,
    linger = 0,
    split,
    max = maxWeight === undefined ? undefined : Infinity,
  } = checkOptions(batch);
  if (maxWeight !== undefined && !canWeigh)
    throw new TypeError('batch.maxWeight needs an in-memory queue that has the option weigh.');
  if (maxWeight !== undefined) checkPositive('batch.maxWeight', maxWeight);
  return {
    max: checkLimit('batch.max', max as number, 1), // This refuses `undefined`.
    maxWeight: maxWeight ?? Infinity,
    linger: checkDuration('batch.linger', linger),
    split: checkFlag('batch.split', split) ?? false,
  };
}

export function refusePaused(options: { paused?: boolean | undefined } | undefined): void {
  if (options?.paused)
    throw new TypeError('consume() cannot start paused, since nobody could resume it. Use startConsumer().');
}
