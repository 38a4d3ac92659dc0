import { checkWait, type WaitOptions } from '../wait/wait-options.js';
import type { Dispatcher, Take } from './dispatcher.js';

// Both try a fast path first: a call that can proceed on a free lock needs no waiter.

const DONE = Promise.resolve();

export function putValue<T>(
  dispatcher: Dispatcher<T>,
  action: string,
  value: T,
  atFront: boolean,
  options: WaitOptions | undefined,
): Promise<void> {
  try {
    checkWait(options);
    if (dispatcher.guard.gate.isFree && dispatcher.offer(value, atFront)) return DONE;
  } catch (error) {
    return Promise.reject(error);
  }
  return dispatcher.guard.wait(action, options, { action, value, atFront }, dispatcher.put);
}

export function takeBy<T, R>(
  dispatcher: Dispatcher<T>,
  action: string,
  take: Take<T, R>,
  options: WaitOptions | undefined,
): Promise<Awaited<R>> {
  try {
    checkWait(options);
    if (dispatcher.guard.gate.isFree && dispatcher.stock()) return Promise.resolve(dispatcher.takeNow(take));
  } catch (error) {
    return Promise.reject(error);
  }
  // A promise that is resolved with a promise follows it, which is what `Awaited` says.
  return dispatcher.guard.wait<R, Take<T, R>>(action, options, take, dispatcher.take) as Promise<Awaited<R>>;
}
