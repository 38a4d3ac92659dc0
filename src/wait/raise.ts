import { SyncLinkedError } from '../errors.js';

/**
 * Creates the error of a call that failed. It is a function, so that the error can be created where its stack shows the
 * caller.
 */
export type ErrorFactory = () => unknown;

/** No fewer microtasks than `raise` takes. */
export const RAISE_MICROTASKS = 4;

/**
 * Returns a promise that will reject, for a call's promise to be resolved with. After two awaits the call's promise
 * follows this one, so the engine can find the async function that awaits the call, and puts it in the stack.
 */
export async function raise(makeError: ErrorFactory): Promise<never> {
  await Promise.resolve();
  await Promise.resolve();
  throw makeError();
}

/** Adds the caller's frames to an error that was thrown while a waiting call was served. */
export function withCallerFrames(error: unknown): unknown {
  if (error instanceof SyncLinkedError || error instanceof TypeError || error instanceof RangeError) {
    // Past the heading and this function come the frames that await.
    const frames = `\n${new Error().stack?.split('\n').slice(2).join('\n')}`;
    if (!error.stack?.endsWith(frames)) Reflect.set(error, 'stack', `${error.stack}${frames}`);
  }
  return error;
}
