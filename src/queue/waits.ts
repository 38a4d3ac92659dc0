import { checkWait, type WaitOptions } from '../lock/wait-options.js';
import type { Core, Take } from './core.js';

// Both try a fast path first: a call that can proceed on a free lock needs no waiter.

const DONE = Promise.resolve();

export function putValue<T>(
  core: Core<T>,
  action: string,
  value: T,
  atFront: boolean,
  options: WaitOptions | undefined,
): Promise<void> {
  try {
    checkWait(options);
    if (core.guard.gate.isFree && core.offer(value, atFront)) return DONE;
  } catch (error) {
    return Promise.reject(error);
  }
  return core.guard.wait(action, options, { action, value, atFront }, core.put);
}

export function takeBy<T, R>(
  core: Core<T>,
  action: string,
  take: Take<T, R>,
  options: WaitOptions | undefined,
): Promise<Awaited<R>> {
  try {
    checkWait(options);
    if (core.guard.gate.isFree && core.stock()) return Promise.resolve(core.takeNow(take));
  } catch (error) {
    return Promise.reject(error);
  }
  // A promise that is resolved with a promise follows it, which is what `Awaited` says.
  return core.guard.wait<R, Take<T, R>>(action, options, take, core.take) as Promise<Awaited<R>>;
}
