import { checkOptions, hasMethod, wrongType } from '../checks.js';
import { checkDuration } from './timer.js';

/** Lets a caller cancel. */
export interface SignalOptions {
  /** Rejects the call with `signal.reason`, unless it has taken effect already. */
  signal?: AbortSignal | undefined;
}

/** Bounds the wait of one call. A call that is cancelled or times out has changed nothing. */
export interface WaitOptions extends SignalOptions {
  /** Milliseconds until a `TimeoutError`. `0` means only if possible now; the default is `Infinity`. */
  timeout?: number | undefined;
}

export function checkSignal(options: SignalOptions | undefined): AbortSignal | undefined {
  const { signal } = checkOptions(options);
  if (signal === undefined || hasMethod(signal, 'addEventListener')) return signal;
  throw wrongType('signal', 'an AbortSignal', signal);
}

/** Throws for bad options, and throws the reason of a signal that is aborted already. */
export function checkWait(options: WaitOptions | undefined): void {
  if (options === undefined) return;
  const signal = checkSignal(options);
  if (options.timeout !== undefined) checkDuration('timeout', options.timeout);
  if (signal?.aborted) throw signal.reason;
}
