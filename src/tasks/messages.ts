// What a `TaskQueue` tells its user.

import { describe } from '../checks.js';
import { QueueClosedError } from '../errors.js';
import type { Controls } from '../work/controls.js';
import { warn } from '../work/notify.js';
import { cannotPut } from '../work/queue-errors.js';

/** The ends of the messages of `TimeoutError`s. `waitingCalls()` shows the first sentence. */
export const WAITING_FOR = {
  room: 'room. Check that no handler awaits a call on its own full queue, or raise the capacity.',
  resume: 'resume(). The queue is paused.',
  pause: 'the end of pauseFor().',
  worker: 'a worker. Check that no handler awaits run() on its own queue, or raise the concurrency.',
  rate: "the queue's rate. Raise the rate, or allow the call more time.",
  budget: "the queue's budget. Raise the budget, or allow the call more time.",
  keyConcurrency: 'its key. Check that no handler awaits run() for its own key, or raise perKey.concurrency.',
  keyRate: "its key's rate. Raise perKey.rate, or allow the call more time.",
  keyPause: 'the end of pauseKey() for its key.',
  handler: 'its handler.',
  retry: 'its next attempt.',
};

type Ending = Pick<Controls, 'failure' | 'abortReason'>;

/** Returns the error of a call that the queue has not accepted, and never will. */
export function refused(
  action: string,
  value: unknown,
  ending: Ending,
  wasClosed: boolean,
): QueueClosedError {
  if (wasClosed && (ending.failure ?? ending.abortReason) === undefined)
    return cannotPut(action, value, undefined);
  return ended(`${action}() failed: the task was not accepted`, value, ending, undefined);
}

/**
 * Returns the error of a `run` whose task the queue has given up.
 * @param failure - What the task's own handler threw, if that is why it did not finish.
 */
export function givenUp(value: unknown, ending: Ending, failure: { error: unknown } | undefined): unknown {
  return ending.abortReason?.() ?? ended('run() failed: the task did not finish', value, ending, failure);
}

function ended(
  problem: string,
  value: unknown,
  { failure, abortReason }: Ending,
  own: { error: unknown } | undefined,
): QueueClosedError {
  const reason = failure ?? abortReason;
  const cause = own ?? (reason && { error: reason() });
  let why = 'stop() has ended the TaskQueue.';
  if (failure !== undefined) why = `the failure of a put() task has ended the TaskQueue: ${quote(failure())}`;
  else if (abortReason !== undefined) why = 'the option signal has ended the TaskQueue.';
  return new QueueClosedError(`${problem}, because ${why}`, value, cause && { cause: cause.error });
}

export function callbackFailed(callback: string, thrown: unknown, handlerError: unknown): Error {
  const message = `run() failed: the handler failed, and then so did ${callback}: ${quote(thrown)}`;
  return new Error(message, { cause: handlerError });
}

/** Tells of a failure that the program would not otherwise learn of. */
export function warnOfFailure(error: unknown, tasksGivenUp: number): void {
  const message =
    `A put() task failed and ended its TaskQueue, which gave up ${tasksGivenUp} other ` +
    `${tasksGivenUp === 1 ? 'task' : 'tasks'}. Set onFailure, or await done, close() or whenIdle(). ${quote(error)}`;
  warn('TASKS_GIVEN_UP', message);
}

function quote(error: unknown): string {
  const { name, message } = Object(error) as Partial<Error>;
  return typeof message === 'string' ? `${name ?? 'Error'}: ${message}` : describe(error);
}
