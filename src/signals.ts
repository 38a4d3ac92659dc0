// The signals of React Native (the abort-controller package) have neither `reason` nor `throwIfAborted`.

const substitutes = new WeakMap<AbortSignal, Error>();

export function abortError(): Error {
  return Object.assign(new Error('The operation was aborted.'), { name: 'AbortError' });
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
