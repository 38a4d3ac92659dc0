import type { Fault } from '../wait/raise.js';
import { ignore, Waiter } from '../wait/waiter.js';
import { Fifo } from '../work/fifo.js';
import type { GiveBackOptions, Settling, SourceHost, WorkSource } from '../work/work-source.js';
import type { Claim, Take, Taker } from './claim-pump.js';
import { RenewedLease } from './leases.js';
import { ROUND_TRIP_MS } from './pump.js';
import type { Session } from './session.js';
import { ending } from './take-requests.js';
import { warn } from './warnings.js';
import { within } from './within.js';

/** With `deadLetter`, a value whose lease has expired this often in a row gets a last attempt, with no other handler. */
const EXPIRIES_BEFORE_LAST_ATTEMPT = 2;

/** An outage must not keep a consumer from stopping. */
const LONGEST_CLOSE_MS = 5000;

/** What a source's taker is resolved with: its claims, or `undefined` once the queue has ended. */
type Answer<T> = Claim<T>[] | undefined;

/** The leases of a Redis queue, for one consumer. Each request claims as many as the consumer has room for. */
export class RedisSource<T> implements WorkSource<T, RenewedLease<T>> {
  readonly pacer = undefined;
  readonly #session: Session<T>;
  readonly #host: SourceHost;
  readonly #deadLetter: boolean;
  /** The leases that have arrived and have not started. */
  readonly #held = new Fifo<RenewedLease<T>>();
  readonly #request: Take<T, Answer<T>>;
  /** A value's last attempt. It starts when no other handler runs, and nothing is claimed until it is settled. */
  #lastAttempt: RenewedLease<T> | undefined;
  #taker: Waiter<Answer<T>, Take<T, Answer<T>>> | undefined;
  /** Whether the last call of `wait` asked for values, and not only for the end of the queue. */
  #askedForValues = false;

  constructor(session: Session<T>, host: SourceHost, deadLetter: boolean) {
    this.#session = session;
    this.#host = host;
    this.#deadLetter = deadLetter;
    this.#request = {
      max: () => this.#wanted,
      take: (claims) => claims,
      end: ending((taker) => taker.resolve(undefined)),
      isForHandler: true,
      // The reply has updated `size` and `isClosed`, which a lingering batch or a flush depends on.
      passedOver: () => void (host.isFlushing() && host.wake()),
    };
  }

  get size(): number {
    return this.#held.size + this.#session.claims.ready;
  }

  get isClosed(): boolean {
    return this.#session.claims.isClosed;
  }

  async refresh(): Promise<void> {
    const { claims } = this.#session;
    claims.ready = (await this.#session.stats()).ready;
    claims.wake();
  }

  next(): RenewedLease<T> | undefined {
    const mustWait = this.#held.size === 1 && this.#lastAttempt?.isOpen === true && !this.#host.isIdle();
    return mustWait ? undefined : this.#held.shift();
  }

  wait(): boolean {
    const { claims } = this.#session;
    const wantsValues = this.#wanted > 0;
    if (this.#lastAttempt?.isOpen && this.#held.size > 0 && this.#host.isIdle() && this.#host.room() > 0)
      this.#host.wake();
    // A consumer that is held back by a pause or by its rate must still notice the end of the queue.
    if (!wantsValues && !(this.#host.isIdle() && this.#held.size === 0)) this.#taker?.withdraw([]);
    else if (this.#taker === undefined) claims.submit(this.#newTaker(), 'consume', undefined);
    else if (wantsValues && !this.#askedForValues) claims.wake();
    this.#askedForValues = wantsValues;
    return !wantsValues && this.#host.freeWorkers() > this.#held.size;
  }

  trim(count: number, unstarted: readonly RenewedLease<T>[] = []): Settling {
    if (count <= this.#held.size) this.#taker?.withdraw([]);
    return this.giveBack([...unstarted, ...this.#held.cutAfter(count)], { countAttempt: false });
  }

  giveBack(leases: readonly RenewedLease<T>[], options: GiveBackOptions): Settling {
    if (leases.length === 0) return undefined;
    // They share one request. Each goes to the very front, so the last goes first.
    const inTurn = options.delay === undefined ? leases.toReversed() : leases;
    return Promise.all(inTurn.map((lease) => lease.giveBack(options))).then(() => undefined);
  }

  async close(timeLeft: number): Promise<void> {
    const { claims, lender, runner } = this.#session;
    lender.settler.flush();
    // A claim under way may still bring values, which then go back.
    const stored = claims.roundEnded().then(() => lender.settler.drained());
    const limit = Math.max(ROUND_TRIP_MS, Math.min(timeLeft, LONGEST_CLOSE_MS));
    if (!(await within(limit, stored)) && lender.settler.isBusy)
      warn('UNSTORED_ACKS', JSON.stringify(runner.names.queue));
  }

  get #wanted(): number {
    return this.#lastAttempt?.isOpen ? 0 : Math.max(0, this.#host.room() - this.#held.size);
  }

  #leaseOf(claim: Claim<T>): RenewedLease<T> {
    return new RenewedLease(this.#session.lender, claim, this.#deadLetter);
  }

  #newTaker(): Taker<T> {
    // The pump's line is typed for any result; each taker only ever gets what its own request returns.
    return (this.#taker = Waiter.internal(this.#answered, this.#failed, this.#request)) as Taker<T>;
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
    // The pump hands out at most one value whose lease has expired.
    const risky = this.#deadLetter
      ? claims.find(({ expiries }) => expiries >= EXPIRIES_BEFORE_LAST_ATTEMPT)
      : undefined;
    const others = claims.filter((claim) => claim !== risky).map((claim) => this.#leaseOf(claim));
    if (risky?.expiries === EXPIRIES_BEFORE_LAST_ATTEMPT) {
      // The others go back, so that none of them runs beside the last attempt.
      this.giveBack(others, { countAttempt: false })?.catch(ignore);
      this.#lastAttempt = this.#leaseOf(risky);
      this.#held.push(this.#lastAttempt);
      return;
    }
    // Its last attempt has expired too, so it becomes a dead letter without running again.
    if (risky !== undefined) this.#leaseOf(risky).bury?.(crashed(risky.expiries))?.catch(ignore);
    for (const lease of others) this.#held.push(lease);
  }

  readonly #failed = (fault: Fault): void => this.#host.fail(fault);
}

function crashed(expiries: number): Error {
  return new Error(
    `its lease expired ${expiries} times in a row: it may crash or block the process that handles it`,
  );
}
