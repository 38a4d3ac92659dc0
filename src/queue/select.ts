import { outOfRange, wrongType } from '../checks.js';
import type { Lockable } from '../lock/lockable.js';
import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import { Waiter } from '../wait/waiter.js';
import { finished, type NextResult } from '../wait/waiting-iterator.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { cannotTake, WAITING_FOR_VALUE } from '../work/queue-errors.js';
import type { WorkQueue } from '../work/work-queue.js';
import { BaseQueue, DISPATCHER } from './base-queue.js';
import type { Dispatcher } from './dispatcher.js';
import { Subscription } from './subscription.js';
import { takeNext, type Taker } from './take-requests.js';

/** The result of `select` for the queues `Q`. Testing `index` narrows `value`. */
export type Selected<Q extends readonly AsyncIterable<unknown>[]> = {
  [I in keyof Q]: {
    /** The index of the queue that was chosen. */
    index: I extends `${infer N extends number}` ? N : number;
    /** The value that was taken from it. */
    value: Q[I] extends AsyncIterable<infer T> ? T : never;
  };
}[number];

type Choice = { index: number; value: unknown };
type Branch = Taker<unknown, NextResult<unknown>>;

/** When each queue was last chosen, on a clock that all queues share. */
const lastChosen = new WeakMap<object, number>();
let clock = 0;

/**
 * Takes exactly one value from one of several in-memory queues or subscriptions: the safe form of `Promise.race` over
 * takes. Among ready queues it picks the one that was chosen least recently. A locked queue is not ready, and an ended
 * one is skipped.
 *
 * Cancel safety: a rejected call has removed nothing from any queue.
 * @throws QueueClosedError once all have ended, or the error with which one has ended.
 * @example
 * ```ts
 * const [orders, alerts] = [new AsyncQueue<number>(), new AsyncQueue<string>()];
 * await alerts.put('low stock');
 * console.log(await select([orders, alerts])); // { index: 1, value: 'low stock' }
 * ```
 */
export function select<
  const Q extends readonly ((WorkQueue<unknown> & Lockable<unknown>) | Subscription<unknown>)[],
>(queues: Q, options?: WaitOptions): Promise<Selected<Q>> {
  try {
    const dispatchers = dispatchersOf(queues);
    checkWait(options);
    for (const dispatcher of dispatchers) dispatcher.checkEntry('select');
    const choice = race(dispatchers, options) as Promise<Selected<Q>>; // Each index goes with its queue's values.
    return dispatchers.reduce((outcome, dispatcher) => dispatcher.paced(outcome), choice);
  } catch (error) {
    return Promise.reject(error);
  }
}

function dispatchersOf(queues: readonly unknown[]): Dispatcher<unknown>[] {
  if (!Array.isArray(queues)) throw wrongType('queues', 'an array', queues);
  if (queues.length === 0) throw outOfRange('The number of queues', 'at least 1', 0);
  return Array.from(queues, (queue) => {
    if (queue instanceof BaseQueue || queue instanceof Subscription)
      return queue[DISPATCHER] as Dispatcher<unknown>;
    throw wrongType('Each of queues', 'an AsyncQueue, an AsyncPriorityQueue or a subscription', queue);
  });
}

/** Stands in the line of every queue. The step that serves one branch withdraws the others. */
function race(
  dispatchers: readonly Dispatcher<unknown>[],
  options: WaitOptions | undefined,
): Promise<Choice> {
  const { promise, resolve, reject } = withResolvers<Choice>();
  const branches: Branch[] = [];
  const description = {
    get waitingFor(): string {
      return dispatchers.find(({ counts }) => counts.size > 0)?.waiting.waitingFor ?? WAITING_FOR_VALUE;
    },
  };
  const call = new Waiter(resolve, reject, description, () => {
    for (const branch of branches) branch.withdraw(finished());
  });

  let open = dispatchers.length;
  for (const index of triageOrder(dispatchers)) {
    const dispatcher = dispatchers[index];
    const served = (result: NextResult<unknown>): void => {
      if (!result.done) {
        lastChosen.set(dispatcher, ++clock);
        call.resolve({ index, value: result.value });
      } else if (--open === 0 && !call.settled) call.fail(() => cannotTake('select'));
    };
    const branch: Branch = Waiter.internal(served, (makeError) => call.fail(makeError), takeNext());
    branches.push(branch);
    dispatcher.submitBranch(branch);
    branch.limit('select', { signal: options?.signal });
    if (call.settled) break;
  }
  call.limit('select', { timeout: options?.timeout });
  return promise;
}

/**
 * Queues that ended with an error come first, so that a busy queue cannot hide it; then the one chosen least recently.
 */
function triageOrder(dispatchers: readonly Dispatcher<unknown>[]): number[] {
  const rank = (dispatcher: Dispatcher<unknown>): number =>
    dispatcher.status.ended && dispatcher.status.error !== undefined ? -1 : (lastChosen.get(dispatcher) ?? 0);
  return [...dispatchers.keys()].sort((a, b) => rank(dispatchers[a]) - rank(dispatchers[b]));
}
