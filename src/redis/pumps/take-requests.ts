import type { WaitOptions } from '../../wait/wait-options.js';
import { Waiter } from '../../wait/waiter.js';
import { withResolvers } from '../../wait/with-resolvers.js';
import type { Linger } from '../../work/linger.js';
import { cannotTake } from '../../work/queue-errors.js';
import type { Session } from '../session.js';
import type { Claim, Take, Taker } from './claim-pump.js';

/** A way of taking that throws the error given to `close`, and otherwise ends with `end`. */
export function taking<T, R>(
  max: number,
  take: (claims: Claim<T>[]) => R,
  end: (taker: Waiter<R>) => void,
): Take<T, R> {
  return { max: () => max, take, end: ending(end) };
}

export function ending<R>(end: (taker: Waiter<R>) => void): (taker: Waiter<R>, error: unknown) => void {
  return (taker, error) => (error === undefined ? end(taker) : taker.reject(error));
}

/** With `orElse`, the call gets a single try, and that result if there is no value. */
export function submitTake<T, R>(
  { claims }: Session<T>,
  action: string,
  take: Take<T, R>,
  options: WaitOptions | undefined,
  orElse?: R,
): Promise<R> {
  const { promise, resolve, reject } = withResolvers<R>();
  const { linger } = take;
  // The line is typed for any result; each taker only ever gets what its own request returns.
  const taker = new Waiter(resolve, reject, take, () => linger?.reset()) as Taker<T>;
  const lastChance = (): boolean => {
    if (!linger?.hasValue) return false;
    linger.expired = true;
    claims.tryOnce(taker, action, options?.timeout ?? 0);
    return true;
  };
  claims.submit(
    taker,
    action,
    linger ? { ...options, lastChance } : options,
    orElse === undefined ? undefined : () => taker.resolve(orElse),
  );
  return promise;
}

/** Takes up to `max` values, and rejects once the queue has ended. */
export function takeOrFail<T, R>(
  session: Session<T>,
  action: string,
  max: number,
  take: (claims: Claim<T>[]) => R,
  options: WaitOptions | undefined,
  linger?: Linger,
): Promise<R> {
  const request = taking(max, take, (taker) => taker.fail(() => cannotTake(action)));
  return submitTake(session, action, { ...request, linger }, options);
}
