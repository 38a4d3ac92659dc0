import { tracing, type CallTracer, type TracedCall } from '../wait/limits.js';

/** A call that has not settled. */
export interface WaitingCall {
  /** The name of its method, such as `'take'`. */
  action: string;
  /** Such as `'the lock'`, `'a value'` or `'room'`. */
  waitingFor: string;
  /** Where it was made. */
  stack: string;
}

/** Enough for our own frames and the usual ten of the caller. */
const FRAMES = 25;

/** Keeps each waiting call with the place where it was made. */
export class CallRegistry implements CallTracer {
  readonly #calls = new Map<TracedCall, { action: string; site: Error }>();

  began(call: TracedCall, action: string): void {
    if (this.#calls.has(call)) return;
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = Math.max(limit, FRAMES);
    this.#calls.set(call, { action, site: new Error() });
    Error.stackTraceLimit = limit;
  }

  ended(call: TracedCall): void {
    this.#calls.delete(call);
  }

  list(): WaitingCall[] {
    return Array.from(this.#calls, ([call, { action, site }]) => ({
      action,
      // What follows the first sentence is advice.
      waitingFor: call.waitingFor.replace(/\.( .*)?$/, ''),
      stack: fromOutermost(action, String(site.stack).split('\n').slice(1)).join('\n'),
    }));
  }
}

/** Drops the frames inside the method that was called. */
function fromOutermost(action: string, frames: string[]): string[] {
  // Under source maps, a frame can have the form `Class.other [as method]`.
  const method = new RegExp(`^ +at ((\\S+\\.)?${action}|\\S+ \\[as ${action}\\]) \\(`);
  return frames.slice(
    Math.max(
      0,
      frames.findIndex((frame) => method.test(frame)),
    ),
  );
}

/** Lists the calls that have begun to wait since `detectDeadlocks()` was turned on, oldest first; none while it is off. */
export function waitingCalls(): WaitingCall[] {
  return tracing.calls instanceof CallRegistry ? tracing.calls.list() : [];
}

/** Has the process fail if it runs out of work while calls wait. Returns the function that undoes this. */
export function reportAtExit(): () => void {
  // `process.exit()` skips 'beforeExit', and is no hang. Nor is that event the end, since a listener can start work.
  let ranDry = false;
  const onDry = (): void => {
    ranDry = true;
  };
  const onExit = (): void => {
    const calls = waitingCalls();
    if (!ranDry || calls.length === 0) return;
    const lines = calls.map(
      ({ action, waitingFor, stack }) => `${action}() is waiting for ${waitingFor}\n${stack}`,
    );
    console.error(
      ['synclinked: the process has nothing left to run, but calls are still waiting.', ...lines].join('\n'),
    );
    process.exitCode ||= 1;
  };
  process.on('beforeExit', onDry).on('exit', onExit);
  return () => {
    process.off('beforeExit', onDry).off('exit', onExit);
  };
}
