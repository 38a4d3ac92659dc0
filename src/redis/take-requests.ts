import type { WaitOptions } from '../wait/wait-options.js';
import { Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { Linger } from '../work/linger.js';
import { cannotTake } from '../work/queue-errors.js';
import type { Work, WorkSource } from '../work/work-source.js';
import type { Claim, Take, Taker } from './claim-pump.js';
import { RenewedLease } from './leases.js';
import type { Session } from './session.js';

/** A way of taking that throws the error given to `close`, and otherwise ends with `end`. */
export function taking<T, R>(
  max: number,
  take: (claims: Claim<T>[]) => R,
  end: (taker: Waiter<R>) => void,
): Take<T, R> {
  return { max: () => max, take, end: ending(end) };
}

function ending<R>(end: (taker: Waiter<R>) => void): (taker: Waiter<R>, error: unknown) => void {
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
  // The line is typed for any result; each taker only ever gets what its own request gives.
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

/** Gives a consumer the leases of a queue: as many a request as it has free workers. */
export function redisSource<T>(
  { claims, lender }: Session<T>,
  deadLetter: boolean | undefined,
): WorkSource<T> {
  const lend = (some: Claim<T>[]): Work<T>[] | undefined =>
    some.map((claim) => new RenewedLease(lender, claim, deadLetter));
  const end = ending<Work<T>[] | undefined>((taker) => taker.resolve(undefined));
  return {
    pacer: undefined,
    next: () => undefined,
    flush: () => lender.settler.flush(),
    claim(wanted, onWork, onFault, again) {
      // A plain literal: a spread or a getter would cost microseconds at every claim.
      const request = { max: () => Math.max(0, wanted?.() ?? 0), take: lend, end, isForHandler: true };
      const taker = Waiter.internal(onWork, onFault, request) as Taker<T>;
      // In the middle of a round, the pump knows best whether another is worth its while.
      if (again) claims.line.push(taker);
      else claims.submit(taker, 'consume', undefined);
      return () => taker.withdraw([]);
    },
  };
}
