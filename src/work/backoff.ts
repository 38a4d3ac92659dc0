import { checkOptions } from '../checks.js';
import { checkDelay, checkDuration } from '../wait/timer.js';

/** The bounds of `exponentialBackoff`, in milliseconds. */
export interface BackoffOptions {
  /** The longest first delay; by default 100. */
  first?: number | undefined;
  /** The longest delay; by default 30,000. */
  max?: number | undefined;
}

/**
 * Returns a `backoff` whose bound doubles with each attempt. Each delay is random, between half the current bound and
 * the bound, so that values which failed together do not come back together.
 */
export function exponentialBackoff(options?: BackoffOptions): (attempt: number) => number {
  const { first = 100, max = Math.max(first, 30_000) } = checkOptions(options);
  checkDelay('first', first);
  checkDuration('max', max);
  // The exponent is capped, so that the result stays finite.
  return (attempt) => (Math.min(max, first * 2 ** Math.min(attempt - 1, 64)) * (1 + Math.random())) / 2;
}
