import type { ErrorFactory } from '../../wait/raise.js';
import { within } from '../../wait/timer.js';
import { ignore, Waiter } from '../../wait/waiter.js';
import type { Returned, SupplierHost, Supplier } from '../../work/supplier.js';
import type { Claim, Take, Taker } from '../pumps/claim-pump.js';
import { ROUND_TRIP_MS } from '../pumps/pump.js';
import { ending } from '../pumps/take-requests.js';
import type { Session } from '../session.js';
import { warnOf } from '../warnings.js';
import { isolation, LAST_EXPIRY } from './isolation.js';
import { RenewedLease } from './leases.js';

/** An outage must not keep a consumer from stopping. */
const LONGEST_CLOSE_MS = 5000;

/** What a supplier's taker is resolved with: its claims, or `undefined` once the queue has ended. */
type Answer<T> = Claim<T>[] | undefined;

/** The leases of a Redis queue, for one consumer. Each request claims as many as the consumer has room for. */
export class RedisSupplier<T> implements Supplier<RenewedLease<T>> {
  readonly #session: Session<T>;
  readonly #host: SupplierHost<RenewedLease<T>>;
  readonly #deadLetter: boolean;
  readonly #request: Take<T, Answer<T>>;
  #taker: Waiter<Answer<T>, Take<T, Answer<T>>> | undefined;
  /** Whether the last call of `listen` asked for values, and not only for the end of the queue. */
  #askedForValues = false;

  constructor(session: Session<T>, host: SupplierHost<RenewedLease<T>>, deadLetter: boolean) {
    this.#session = session;
    this.#host = host;
    this.#deadLetter = deadLetter;
    isolation.consumers.add(host);
    this.#request = {
      max: () => this.#wanted,
      take: (claims) => claims,
      end: ending((taker) => taker.resolve(undefined)),
      isForHandler: true,
      // The reply has updated `size` and `isClosed`, which a lingering batch or a flush depends on.
      passedOver: () => {
        if (host.watchesSize()) host.wake();
      },
    };
  }

  get size(): number {
    return this.#session.claims.ready;
  }

  get limit(): 'maxLeased' | 'rate' | undefined {
    return this.#session.claims.limit;
  }

  get isClosed(): boolean {
    return this.#session.claims.isClosed;
  }

  async refresh(): Promise<void> {
    await this.#session.tryWaitingPuts('flush');
    await this.#countReady();
  }

  /** Every value needs a round trip. */
  take(): undefined {}

  mayStart(lease: RenewedLease<T>): boolean {
    return isolation.mayStart(lease);
  }

  listen(): boolean {
    const { claims } = this.#session;
    const wantsValues = this.#wanted > 0;
    const isHeldBack = this.#host.demand() === 0 && this.#host.hasFreeWorker();
    // A consumer that wants no values must still notice the end of the queue, and the values that start a linger.
    if (!wantsValues && !this.#host.isIdle() && !(isHeldBack && this.#host.watchesSize())) this.withdraw();
    else if (this.#taker === undefined) claims.submit(this.#newTaker(), 'consume', undefined);
    else if (wantsValues && !this.#askedForValues) claims.wake();
    this.#askedForValues = wantsValues;
    return isHeldBack;
  }

  withdraw(): void {
    this.#taker?.withdraw([]);
  }

  async giveBack(leases: readonly Returned<RenewedLease<T>>[], delay: number | undefined): Promise<void> {
    // They share one request. Each goes to the very front, so the last goes first.
    const inOrder = delay === undefined ? leases.toReversed() : leases;
    await Promise.all(inOrder.map((returned) => returned.job.giveBack(returned, delay)));
    // A flush must not take an old count for a sign that its values have gone elsewhere.
    if (this.#host.watchesSize()) await within(ROUND_TRIP_MS, this.#countReady().catch(ignore));
  }

  async close(timeLeft: number): Promise<void> {
    const { claims, leaseContext, runner } = this.#session;
    isolation.consumers.delete(this.#host);
    leaseContext.settler.flush();
    // A claim under way may still bring values, which then go back.
    const stored = claims.roundEnded().then(() => leaseContext.settler.drained());
    const limit = Math.max(ROUND_TRIP_MS, Math.min(timeLeft, LONGEST_CLOSE_MS));
    if (!(await within(limit, stored)) && leaseContext.settler.isBusy)
      warnOf('UNSTORED_ACKS', JSON.stringify(runner.names.queue));
  }

  async #countReady(): Promise<void> {
    const { claims } = this.#session;
    // The reply to a claim that is under way would overwrite the count with an older one.
    await claims.roundEnded();
    const { ready } = await this.#session.stats();
    claims.ready = ready;
    claims.wake();
  }

  get #wanted(): number {
    return isolation.holdsConsumersBack ? 0 : this.#host.demand();
  }

  #leaseOf(claim: Claim<T>): RenewedLease<T> {
    return new RenewedLease(this.#session.leaseContext, claim, this.#deadLetter);
  }

  #newTaker(): Taker<T> {
    // The pump's line is typed for any result; each taker only ever gets what its own request returns.
    this.#taker = Waiter.internal(this.#answered, this.#failed, this.#request);
    return this.#taker as Taker<T>;
  }

  readonly #answered = (claims: Answer<T>): void => {
    this.#taker = undefined;
    if (claims === undefined) return this.#host.end();
    if (claims.length === 0) return;
    this.#receive(claims);
    this.#host.wake();
    // Not `submit`, which would force another request. The pump is in a round, and decides that from the reply.
    if (this.#wanted > 0) this.#session.claims.line.push(this.#newTaker());
  };

  #receive(claims: readonly Claim<T>[]): void {
    // The pump hands out at most one suspect.
    const risky = this.#deadLetter ? claims.find(({ expiries }) => expiries >= LAST_EXPIRY) : undefined;
    const others = claims.filter((claim) => claim !== risky).map((claim) => this.#leaseOf(claim));
    if (risky?.expiries === LAST_EXPIRY) {
      // The others go back, so that none of them runs beside the last attempt.
      for (const lease of others.reverse()) lease.giveBack({ attempts: undefined }, undefined).catch(ignore);
      const lastAttempt = this.#leaseOf(risky);
      isolation.beginLastAttempt(this.#session.claims, this.#host, lastAttempt);
      warnOf('LAST_ATTEMPT', JSON.stringify(this.#session.runner.names.queue));
      this.#host.receive(lastAttempt);
      return;
    }
    // Its last attempt has expired too, so it becomes a dead letter without running again.
    if (risky !== undefined) this.#session.claims.deadLetter(risky.lease, crashed(risky.expiries));
    for (const lease of others) this.#host.receive(lease);
  }

  readonly #failed = (makeError: ErrorFactory): void => this.#host.fail(makeError);
}

function crashed(expiries: number): string {
  return `its lease expired ${expiries} times in a row: it may crash or block the process that handles it`;
}
