// Telling the user of something outside the result of any call.

/** Calls a listener such as `onDrop` or `onEvent`. An error from it is reported as uncaught, and fails no call. */
export function notify<T>(listener: (value: T) => void, value: T): void {
  try {
    listener(value);
  } catch (error) {
    queueMicrotask(() => {
      throw error;
    });
  }
}

/** Emits a process warning whose code is `SYNCLINKED_` and `kind`. */
export function warn(kind: string, message: string): void {
  const code = `SYNCLINKED_${kind}`;
  const { process } = globalThis as { process?: Partial<Pick<NodeJS.Process, 'emitWarning'>> };
  try {
    (process as NodeJS.Process).emitWarning(message, { code });
  } catch {
    // A browser has no `process`, and an edge runtime may have one whose methods throw.
    console.warn(`[${code}] ${message}`);
  }
}
