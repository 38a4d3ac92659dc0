import { checkFlag } from '../checks.js';
import { ASYNC_DISPOSE, brand } from '../interop.js';
import { checkDelay } from '../wait/timer.js';
import type { Lease, NackOptions } from './work-queue.js';

export abstract class BaseLease<T> implements Lease<T> {
  // The subclasses set these. A constructor here would run for each value, and slow `consume` down.
  abstract readonly value: T;
  abstract readonly attempt: number;

  abstract ack(): Promise<void>;
  abstract nack(options?: NackOptions): Promise<void>;

  [ASYNC_DISPOSE](): Promise<void> {
    return this.nack();
  }
}

brand(BaseLease);

/** Ignores anything but an object: `work().catch(lease.nack.bind(lease))` passes whatever was thrown. */
export function checkNack(options: NackOptions | undefined): NackOptions {
  const { delay, countAttempt } = Object(options) as NackOptions;
  if (delay !== undefined) checkDelay('delay', delay);
  return { delay, countAttempt: checkFlag('countAttempt', countAttempt) };
}
