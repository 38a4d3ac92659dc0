import { hasMethod, isThenable, wrongType } from '../checks.js';
import { AbortWatch } from './abort-watch.js';

/** The option `until` of a loop. A promise is turned into a signal, since a promise cannot forget a reaction. */
export interface Until {
  /** Its signal aborts when the loop is to end. */
  readonly watch: AbortWatch;
  /** Set if the promise has rejected. */
  failure: { readonly error: unknown } | undefined;
}

/** Each promise gets one reaction, however many loops come and go. */
const ofPromises = new WeakMap<object, Until>();

export function untilOf(end: PromiseLike<unknown> | AbortSignal): Until {
  if (isThenable(end)) return ofPromises.get(end) ?? follow(end);
  if (!hasMethod(end, 'addEventListener')) throw wrongType('until', 'a promise or an AbortSignal', end);
  return { watch: AbortWatch.of(end), failure: undefined };
}

function follow(promise: PromiseLike<unknown>): Until {
  const controller = new AbortController();
  const until: Until = { watch: AbortWatch.of(controller.signal), failure: undefined };
  ofPromises.set(promise, until);
  Promise.resolve(promise).then(
    () => controller.abort(),
    (error) => {
      until.failure = { error };
      controller.abort();
    },
  );
  return until;
}
