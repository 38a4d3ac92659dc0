import { outOfRange, wrongType } from '../checks.js';
import { checkEntry } from '../lock/gate.js';
import { Line } from '../lock/line.js';
import type { Lockable } from '../lock/lockable.js';
import { checkWait, type WaitOptions } from '../lock/wait-options.js';
import { Waiter } from '../lock/waiter.js';
import { finished } from '../lock/waiting-iterator.js';
import type { AsyncPriorityQueue } from './async-priority-queue.js';
import type { AsyncQueue } from './async-queue.js';
import { BaseQueue } from './base-queue.js';
import { cannotTake, WAITING_FOR_VALUE } from './closed.js';
import type { Core, Taker } from './core.js';
import { takeStep } from './takes.js';
import type { WorkQueue } from './work-queue.js';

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
    const cores = coresOf(queues);
    checkWait(options);
    checkEntry(
      'select',
      cores.map((core) => core.guard.gate),
    );
    race(cores, options, resolve, reject);
  }) as Promise<Selected<Q>>;
}

function coresOf(queues: readonly unknown[]): Core<unknown>[] {
  if (!Array.isArray(queues)) throw wrongType('queues', 'an array', queues);
  if (queues.length === 0) throw outOfRange('The number of queues', 'at least 1', 0);
  return Array.from(queues, (queue) => {
    if (queue instanceof BaseQueue) return (queue as AsyncQueue<unknown> | AsyncPriorityQueue<unknown>).core;
    throw wrongType('Each of queues', 'an AsyncQueue or an AsyncPriorityQueue', queue);
  });
}

/** Stands in the line of every queue. The step that serves one branch withdraws the others. */
function race(
  cores: readonly Core<unknown>[],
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

  let open = cores.length;
  for (const index of triageOrder(cores)) {
    const core = cores[index];
    const served = (step: IteratorResult<unknown, undefined>): void => {
      if (!step.done) {
        core.lastSelected = ++clock;
        call.resolve({ index, value: step.value });
      } else if (--open === 0 && !call.settled) call.reject(cannotTake('select'));
    };
    const branch: Branch = new Waiter(served, (reason) => call.reject(reason), takeStep());
    branches.push(branch);
    // Not `submit`: a locked queue is merely not ready, so its `lockTimeout` does not apply.
    if (core.guard.gate.isFree) core.take(branch);
    else core.guard.gate.enqueue(branch, core.take);
    branch.limit('select', { signal: options?.signal });
    if (call.settled) return;
  }
  call.limit('select', { timeout: options?.timeout });
}

/** Queues that ended with an error come first, so that a busy queue cannot hide it; then the longest unchosen. */
function triageOrder(cores: readonly Core<unknown>[]): number[] {
  const rank = (core: Core<unknown>): number =>
    core.ended && core.error !== undefined ? -1 : core.lastSelected;
  return [...cores.keys()].sort((a, b) => rank(cores[a]) - rank(cores[b]));
}
