import type { Waiter } from '../wait/waiter.js';
import { finished, type NextResult } from '../wait/waiting-iterator.js';
import type { Linger } from '../work/linger.js';
import { cannotTake } from '../work/queue-errors.js';
import type { Contents } from './contents.js';
import type { ValueInfo } from './queue-buffer.js';

/** What a take may do to a queue that has a value. */
export type Takeable<T> = Pick<Contents<T>, 'infoOfNext' | 'shift' | 'pop' | 'lease'>;

/**
 * One way of taking, such as `take` or `lease`: its result when the queue has a value, and its result when the queue
 * has ended.
 */
export interface Take<T, R> {
  /** @param queue - If it `hasNext`, that value may have come from a waiting put, so it must be taken. */
  take(this: void, values: Takeable<T>, queue: { hasNext(): boolean }): R;
  /** Returns the result for a single new value, which then need not pass through the buffer. */
  receive?(value: T): R;
  /** Settles the taker of a queue that ended without an error. */
  end(this: void, taker: Waiter<R>): void;
  /** Set if the taker waits for up to `max` values once there is one. */
  readonly linger?: Linger | undefined;
  readonly max?: number;
  /** Asked when there is a value for the taker. If it cannot use the value, it settles the taker and returns true. */
  declines?(taker: Waiter<R>, info: ValueInfo): boolean;
}

export type Taker<T, R> = Waiter<R, Take<T, R>>;

/** A way of taking that rejects once the queue has ended. */
export function taking<T, R>(action: string, take: Take<T, R>['take']): Take<T, R> {
  return { take, end: (taker) => taker.fail(() => cannotTake(action)) };
}

// These have no state, so one of each serves every queue.
const one: Take<unknown, unknown> = {
  ...taking('take', (values) => values.shift()),
  receive: (value) => value,
};
const next: Take<unknown, NextResult<unknown>> = {
  take: (values) => ({ value: values.shift(), done: false }),
  end: (taker) => taker.resolve(finished()),
  receive: (value) => ({ value, done: false }),
};

export function takeOne<T>(): Take<T, T> {
  return one as Take<T, T>;
}

export function takeNext<T>(): Take<T, NextResult<T>> {
  return next as Take<T, NextResult<T>>;
}

export function takeUpTo<T>(max: number, linger: Linger | undefined): Take<T, T[]> {
  const { take, end } = taking<T, T[]>('takeMany', (values, queue) => {
    const batch: T[] = [];
    do batch.push(values.shift());
    while (batch.length < max && queue.hasNext());
    return batch;
  });
  return { take, end, linger, max };
}
