import { ignore } from './waiter.js';

/** Starts `call` once all earlier calls have settled, and settles as `call` does. */
type Serially = <R>(call: () => Promise<R>) => Promise<R>;

/** Returns a function that runs async calls one at a time, in call order. A failed call does not affect the next. */
export function oneAtATime(): Serially {
  let latest: Promise<unknown> = Promise.resolve();
  return (call) => {
    const outcome = latest.then(call);
    latest = outcome.then(ignore, ignore);
    return outcome;
  };
}
