// The signals of React Native (the abort-controller package) have neither `reason` nor `throwIfAborted`.

const LONGEST_CAUSE_CHAIN = 8;

const substitutes = new WeakMap<AbortSignal, Error>();

export function abortError(message = 'The operation was aborted.'): Error {
  return Object.assign(new Error(message), { name: 'AbortError' });
}

/** Returns the reason of an aborted signal. If it has none, that is an `AbortError`, and the same one each time. */
export function reasonOf(signal: AbortSignal): unknown {
  if (signal.reason !== undefined) return signal.reason;
  if (!substitutes.has(signal)) substitutes.set(signal, abortError());
  return substitutes.get(signal);
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw reasonOf(signal);
}

/** Aborts a controller of ours, so that its signal has the reason on every runtime. */
export function abort(controller: AbortController, reason: unknown): void {
  if (!('reason' in controller.signal)) Object.assign(controller.signal, { reason: reason ?? abortError() });
  controller.abort(reason);
}

/**
 * Returns whether `error` comes from the abort of `signal`. Node's own functions, and libraries such as axios, wrap the
 * reason of a signal or throw an error of their own.
 */
export function isAbortOf(signal: AbortSignal | undefined, error: unknown): boolean {
  for (let depth = 0; signal?.aborted && error !== undefined && depth < LONGEST_CAUSE_CHAIN; depth++) {
    const { name, constructor, code, cause } = Object(error) as Error & { code?: unknown };
    const saysAbort = [name, constructor?.name, code].some(
      (word) => typeof word === 'string' && /abort|cancel/i.test(word),
    );
    if (saysAbort || error === reasonOf(signal)) return true;
    error = cause;
  }
  return false;
}
