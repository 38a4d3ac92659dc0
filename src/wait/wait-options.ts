import { checkSignal, type SignalOptions } from '../checks.js';
import { throwIfAborted } from '../signals.js';
import { checkDuration } from './timer.js';

/**
 * Bounds the wait of one call. Most calls have changed nothing if they are cancelled or time out. But `putAll` keeps
 * what it has put, the handler of a `run` may have started, and a put on Redis may have happened.
 */
export interface WaitOptions extends SignalOptions {
  /** Milliseconds until a `TimeoutError`. `0` means only if possible now; the default is `Infinity`. */
  timeout?: number | undefined;
}

export function checkLimits(options: WaitOptions | undefined): AbortSignal | undefined {
  const signal = checkSignal(options);
  if (options?.timeout !== undefined) checkDuration('timeout', options.timeout);
  return signal;
}

/** Throws for bad options, and throws the reason of a signal that is aborted already. */
export function checkWait(options: WaitOptions | undefined): void {
  if (options !== undefined) throwIfAborted(checkLimits(options));
}
