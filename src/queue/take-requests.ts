import { checkLimit } from '../checks.js';
import { WRITE } from '../lock/access.js';
import { Waiter } from '../wait/waiter.js';
import { finished, type NextResult } from '../wait/waiting-iterator.js';
import { withResolvers } from '../wait/with-resolvers.js';
import { Linger } from '../work/linger.js';
import { cannotTake } from '../work/queue-errors.js';
import type { TakeManyOptions, TakeResult } from '../work/work-queue.js';
import type { Dispatcher } from './dispatcher.js';
import type { HandOff, Take } from './hand-off.js';

/** A way of taking that rejects once the queue has ended. */
export function taking<T, R>(action: string, take: (handOff: HandOff<T>) => R): Take<T, R> {
  return { take, end: (taker) => taker.fail(() => cannotTake(action)) };
}

// These have no state, so one of each serves every queue.
const one: Take<unknown, unknown> = {
  ...taking('take', ({ buffer }) => buffer.shift()),
  receive: (value) => value,
};
const next: Take<unknown, NextResult<unknown>> = {
  take: ({ buffer }) => ({ value: buffer.shift(), done: false }),
  end: (taker) => taker.resolve(finished()),
  receive: (value) => ({ value, done: false }),
};

export function takeOne<T>(): Take<T, T> {
  return one as Take<T, T>;
}

export function takeNext<T>(): Take<T, NextResult<T>> {
  return next as Take<T, NextResult<T>>;
}

export function tryTake<T>(dispatcher: Dispatcher<T>): Promise<TakeResult<T>> {
  const attempt = (): TakeResult<T> =>
    dispatcher.handOff.canTake()
      ? { ok: true, value: dispatcher.handOff.takeNow(takeOne<T>()) }
      : { ok: false, reason: dispatcher.lifecycle.ended ? 'closed' : 'empty' };
  return dispatcher.paced(dispatcher.guard.run('tryTake', attempt));
}

export async function takeMany<T>(
  dispatcher: Dispatcher<T>,
  max: number,
  options: TakeManyOptions | undefined,
): Promise<T[]> {
  checkLimit('max', max, 1);
  const linger = Linger.of(options);
  const take = taking<T, T[]>('takeMany', ({ buffer }) => {
    const values: T[] = [];
    do values.push(buffer.shift());
    while (values.length < max && dispatcher.handOff.fillBuffer());
    return values;
  });
  if (linger === undefined) return await dispatcher.take('takeMany', take, options);

  // The values stay in the buffer meanwhile, so a cancelled call has removed nothing.
  const lingers = (): boolean => {
    const { buffer, isFull, lifecycle } = dispatcher.handOff;
    if (buffer.size === 0) linger.reset();
    else if (linger.expired || buffer.size >= max || isFull || lifecycle.closed) return false;
    else linger.start(() => dispatcher.serveLater());
    return true;
  };
  const lastChance = (): boolean => {
    if (!linger.hasValue || !dispatcher.guard.gate.admits(WRITE)) return false;
    linger.expired = true;
    dispatcher.serveLater();
    return true;
  };
  const { promise, resolve, reject } = withResolvers<T[]>();
  const taker = new Waiter(resolve, reject, { ...take, linger, lingers }, (_, batch) => {
    const heldOthersUp = batch === undefined && linger.hasValue;
    linger.reset();
    if (heldOthersUp) dispatcher.serveLater();
  });
  dispatcher.guard.submit(taker, 'takeMany', { ...options, lastChance }, dispatcher.takeStep);
  return await dispatcher.paced(promise);
}
