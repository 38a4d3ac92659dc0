import { outOfRange, wrongType } from '../checks.js';
import { checkEntry } from '../lock/gate.js';
import type { Lockable } from '../lock/lockable.js';
import { Line } from '../wait/line.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { Waiter } from '../wait/waiter.js';
import { finished } from '../wait/waiting-iterator.js';
import { cannotTake, WAITING_FOR_VALUE } from '../work/queue-errors.js';
import type { WorkQueue } from '../work/work-queue.js';
import type { AsyncPriorityQueue } from './async-priority-queue.js';
import type { AsyncQueue } from './async-queue.js';
import { BaseQueue } from './base-queue.js';
import type { Dispatcher, Taker } from './dispatcher.js';
import { takeStep } from './take-requests.js';

/** What `select` gives for the queues `Q`. Testing `index` narrows `value`. */
export type Selected<Q extends readonly AsyncIterable<unknown>[]> = {
  [I in keyof Q]: {
    /** The index of the queue that was chosen. */
    index: I extends `${infer N extends number}` ? N : number;
    /** The value that was taken from it. */
    value: Q[I] extends AsyncIterable<infer T> ? T : never;
  };
}[number];

type Choice = { index: number; value: unknown };
type Branch = Taker<unknown, IteratorResult<unknown, undefined>>;

let clock = 0;

/**
 * Takes exactly one value from one of several in-memory queues: the safe form of `Promise.race` over takes.
 * Among ready queues it picks the one that it has left alone the longest. A locked queue is not ready, and an
 * ended one is skipped.
 *
 * Cancel safety: a rejected call has removed nothing from any queue.
 * @throws QueueClosedError once all have ended, or the error with which one has ended.
 */
export function select<const Q extends readonly (WorkQueue<unknown> & Lockable<unknown>)[]>(
  queues: Q,
  options?: WaitOptions,
): Promise<Selected<Q>> {
  return new Promise<Choice>((resolve, reject) => {
    const dispatchers = dispatchersOf(queues);
    checkWait(options);
    checkEntry(
      'select',
      dispatchers.map((dispatcher) => dispatcher.guard.gate),
    );
    race(dispatchers, options, resolve, reject);
  }) as Promise<Selected<Q>>;
}

function dispatchersOf(queues: readonly unknown[]): Dispatcher<unknown>[] {
  if (!Array.isArray(queues)) throw wrongType('queues', 'an array', queues);
  if (queues.length === 0) throw outOfRange('The number of queues', 'at least 1', 0);
  return Array.from(queues, (queue) => {
    if (queue instanceof BaseQueue)
      return (queue as AsyncQueue<unknown> | AsyncPriorityQueue<unknown>).dispatcher;
    throw wrongType('Each of queues', 'an AsyncQueue or an AsyncPriorityQueue', queue);
  });
}

/** Stands in the line of every queue. The step that serves one branch withdraws the others. */
function race(
  dispatchers: readonly Dispatcher<unknown>[],
  options: WaitOptions | undefined,
  resolve: (choice: Choice) => void,
  reject: (reason: unknown) => void,
): void {
  const branches: Branch[] = [];
  const call = new Waiter(resolve, reject, undefined, () => {
    for (const branch of branches) branch.resolve(finished());
  });
  // Its own line gives a timeout the right message.
  new Line(WAITING_FOR_VALUE).push(call);

  let open = dispatchers.length;
  for (const index of triageOrder(dispatchers)) {
    const dispatcher = dispatchers[index];
    const served = (step: IteratorResult<unknown, undefined>): void => {
      if (!step.done) {
        dispatcher.lastSelected = ++clock;
        call.resolve({ index, value: step.value });
      } else if (--open === 0 && !call.settled) call.reject(cannotTake('select'));
    };
    const branch: Branch = new Waiter(served, (reason) => call.reject(reason), takeStep());
    branches.push(branch);
    // Not `submit`: a locked queue is merely not ready, so its `lockTimeout` does not apply.
    if (dispatcher.guard.gate.isFree) dispatcher.take(branch);
    else dispatcher.guard.gate.enqueue(branch, dispatcher.take);
    branch.limit('select', { signal: options?.signal });
    if (call.settled) return;
  }
  call.limit('select', { timeout: options?.timeout });
}

/** Queues that ended with an error come first, so that a busy queue cannot hide it; then the longest unchosen. */
function triageOrder(dispatchers: readonly Dispatcher<unknown>[]): number[] {
  const rank = (dispatcher: Dispatcher<unknown>): number =>
    dispatcher.ended && dispatcher.error !== undefined ? -1 : dispatcher.lastSelected;
  return [...dispatchers.keys()].sort((a, b) => rank(dispatchers[a]) - rank(dispatchers[b]));
}
