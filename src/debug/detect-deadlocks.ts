import { checkFlag } from '../checks.js';
import { debugging } from '../lock/reentry.js';
import { tracing } from '../wait/limits.js';
import { ignore } from '../wait/waiter.js';
import { DeadlockTracer } from './deadlock-tracer.js';
import { CallRegistry, reportAtExit } from './waiting-calls.js';

/** The options of `detectDeadlocks`. */
export interface DeadlockOptions {
  /** If the process runs out of work while calls still wait, prints them and sets a failing exit code. */
  atExit?: boolean | undefined;
}

/** Returns a switch that is on until everyone who turned it on has turned it off. */
function sharedSwitch(turnOn: () => () => void): () => () => void {
  let users = 0;
  let turnOff = ignore;
  return () => {
    if (users++ === 0) turnOff = turnOn();
    let on = true;
    return () => {
      if (on && --users === 0) turnOff();
      on = false;
    };
  };
}

const report = sharedSwitch(reportAtExit);
const trace = sharedSwitch(() => {
  const tracer = new DeadlockTracer();
  debugging.holds = tracer;
  tracing.calls = new CallRegistry();
  return () => {
    tracer.stop();
    debugging.holds = undefined;
    tracing.calls = undefined;
  };
});

/**
 * Turns hangs into errors that show where each lock was taken. A call on a collection from inside a callback that
 * holds its lock, after any number of awaits, rejects with `ReentrantLockError`; the call that would close a cycle
 * of nested callbacks rejects with `DeadlockError`. It sees the calls that are made from now on.
 *
 * It uses AsyncLocalStorage, which slows every promise of the process, so it is meant for tests and debugging.
 * @returns A function that turns it off. After several calls it stays on until each has been turned off.
 */
export function detectDeadlocks(options: DeadlockOptions = {}): () => void {
  // `beforeEach(detectDeadlocks)` must work: a runner passes arguments of its own, and counts the parameters.
  const stops = checkFlag('atExit', options?.atExit) ? [trace(), report()] : [trace()];
  return () => stops.forEach((stop) => stop());
}
