import { SyncLinkedError } from '../errors.js';

/** Makes the error of a call that failed. It is put off, so that the error is made where its stack is of use. */
export type Fault = () => unknown;

/** No fewer microtasks than `raise` takes. */
export const RAISE_MICROTASKS = 4;

/**
 * Gives a rejection to resolve a call's promise with. After two awaits that promise follows this one, so the engine
 * can find the async function that awaits the call, and puts it in the stack.
 */
export async function raise(fault: Fault): Promise<never> {
  await Promise.resolve();
  await Promise.resolve();
  throw fault();
}

/** For an error that a waiting call's operation threw, on a stack that does not lead to the caller. */
export function withCallerFrames(error: unknown): unknown {
  if (error instanceof SyncLinkedError || error instanceof TypeError || error instanceof RangeError) {
    // Past the heading and this function come the frames that await.
    const frames = `\n${new Error().stack?.split('\n').slice(2).join('\n')}`;
    if (!error.stack?.endsWith(frames)) Reflect.set(error, 'stack', `${error.stack}${frames}`);
  }
  return error;
}
