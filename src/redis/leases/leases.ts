import { checkCount } from '../../checks.js';
import { now, Timer, within } from '../../wait/timer.js';
import { ignore } from '../../wait/waiter.js';
import { BaseLease, checkNack } from '../../work/base-lease.js';
import type { Job, RemoteJob, Returned } from '../../work/supplier.js';
import type { Lease, NackOptions } from '../../work/work-queue.js';
import { reasonFor } from '../clients/replies.js';
import { leaseLost, LeaseLostError } from '../errors.js';
import type { Claim } from '../pumps/claim-pump.js';
import { ROUND_TRIP_MS } from '../pumps/pump.js';
import type { LeaseState, Settler, Verb } from '../pumps/settler.js';
import { isolation, type Member } from './isolation.js';

/**
 * A lease that expires after `leaseTime`, when its value goes back to the queue. Once that has happened, `ack`
 * and `extend` reject with `LeaseLostError`, and `nack` does nothing.
 */
export interface RedisLease<T> extends Lease<T> {
  /** Aborts when this process learns that the lease is lost. */
  readonly signal: AbortSignal;
  /** Moves the deadline to `ms` from now, by default `leaseTime`. Does nothing once the lease is settled. */
  extend(ms?: number): Promise<void>;
}

/** What the leases of one queue share. */
export interface LeaseContext {
  readonly settler: Settler;
  readonly member: Member;
  readonly leaseTime: number;
  readonly maxAttempts: number;
  /** The leases that are not settled yet. */
  readonly open: Set<HeldLease<unknown>>;
  succeededLate(): void;
}

export class HeldLease<T> extends BaseLease<T> implements RedisLease<T> {
  readonly value: T;
  readonly attempt: number;
  protected readonly context: LeaseContext;
  readonly #token: string;
  #lost: LeaseLostError | undefined;
  #revoked = false;
  #controller: AbortController | undefined;
  #onLost: ((error: unknown) => void) | undefined;

  constructor(context: LeaseContext, { lease, value, attempt }: Claim<T>) {
    super();
    this.value = value;
    this.attempt = attempt;
    this.context = context;
    this.#token = lease;
    context.open.add(this);
  }

  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      const controller = new AbortController();
      this.#controller = controller;
      this.watch((error) => controller.abort(error));
    }
    return this.#controller.signal;
  }

  /** Has `onLost` called when this process learns that the lease is lost. A lease has one such listener. */
  watch(onLost: (error: unknown) => void): void {
    this.#onLost = onLost;
    if (this.#lost !== undefined) onLost(this.#lost);
  }

  /** The id of the leased value. */
  get id(): string {
    return this.#token.slice(0, this.#token.indexOf('/'));
  }

  /** Whether this process has not settled it yet. */
  get isOpen(): boolean {
    return this.context.open.has(this);
  }

  get isLost(): boolean {
    return this.#lost !== undefined;
  }

  async ack(): Promise<void> {
    if (this.#revoked || (await this.settle('ack')) === 'lost') throw this.lose();
  }

  async nack(options?: NackOptions): Promise<void> {
    const { delay, countAttempt } = checkNack(options);
    await this.settle(countAttempt === false ? 'return' : 'nack', delay);
  }

  async extend(ms = this.context.leaseTime): Promise<void> {
    checkCount('ms', ms, 1);
    if (this.#revoked) throw this.lose();
    if (!this.isOpen) return;
    const state = await this.context.settler.settle('extend', this.#token, ms);
    // A resend may have come after the lease was settled.
    if (state === 'lost' && this.isOpen) throw this.lose();
  }

  /** Returns the value to the queue without counting the attempt, and tells its holder. */
  revoke(): void {
    this.#revoked = true;
    this.settle('return').catch(ignore);
    this.lose();
  }

  protected async settle(verb: Verb, ms?: number, reason?: string): Promise<LeaseState> {
    if (!this.context.open.delete(this)) return 'held';
    this.settling?.();
    try {
      return await this.context.settler.settle(verb, this.#token, ms, reason);
    } finally {
      this.settled?.();
    }
  }

  protected refund(): void {
    this.context.settler.refund(this.#token);
  }

  /** These are called once: before the settlement is sent, and when it has been stored or has failed. */
  protected settling?(): void;
  protected settled?(): void;

  protected lose(): unknown {
    this.#lost ??= leaseLost();
    this.#onLost?.(this.#lost);
    return this.#lost;
  }
}

/** The lease of a handler, which renews itself until it is settled. */
export class RenewedLease<T> extends HeldLease<T> implements Job<T>, RemoteJob {
  readonly weight = 1;
  readonly remote: RemoteJob = this;
  readonly runsAlone: boolean;
  readonly expiries: number;
  #renewedAt = now();
  #renewal: Timer | undefined;
  /** With Redis out of reach no answer comes, but the lease runs out all the same. */
  #deadline: Timer | undefined;

  constructor(
    context: LeaseContext,
    claim: Claim<T>,
    readonly makesDeadLetters: boolean,
  ) {
    super(context, claim);
    this.runsAlone = claim.isSuspect;
    this.expiries = claim.expiries;
    isolation.leased(context.member, claim);
    this.#renewLater();
  }

  get isLastLease(): boolean {
    return this.attempt >= this.context.maxAttempts;
  }

  deadLetter(error: unknown): Promise<void> {
    return this.#briefly(this.settle('dead', undefined, reasonFor(error)));
  }

  /**
   * The worker goes on at once, so that the ack is sent with its next claim. If the ack fails, the value is delivered
   * again.
   */
  finish(): undefined {
    const isLate = now() - this.#renewedAt > this.context.leaseTime;
    this.settle('finish').then(
      (state) => (isLate || state === 'finished late') && this.context.succeededLate(),
      ignore,
    );
  }

  /**
   * Redis counts leases, so this lease counts if any attempt under it does. But a value that a stop takes out of a
   * retry in place has not failed for good, and must not become a dead letter.
   */
  giveBack({ attempts, failure }: Omit<Returned<unknown>, 'job'>, delay: number | undefined): Promise<void> {
    const reason = failure && reasonFor(failure.error);
    if (attempts === undefined) this.refund();
    const hasFailed = attempts !== undefined && attempts >= this.attempt;
    const counts = hasFailed && (failure !== undefined || !this.isLastLease);
    return this.#briefly(this.settle(counts ? 'nack' : 'return', delay, reason));
  }

  protected override settling(): void {
    this.#renewal?.stop();
    this.#deadline?.stop();
  }

  protected override settled(): void {
    isolation.settled(this.context.member, this);
  }

  /** An outage must not keep a consumer from stopping. The request goes on without it. */
  async #briefly(settling: Promise<unknown>): Promise<void> {
    await within(ROUND_TRIP_MS, settling);
  }

  #renewLater(): void {
    const third = this.context.leaseTime / 3;
    const renewed = (): void => {
      this.#renewedAt = now();
      this.#deadline?.stop();
      this.#deadline = undefined;
    };
    if (!this.isOpen) return;
    this.#renewal = new Timer(third, () => {
      this.#deadline ??= new Timer(2 * third, () => this.lose());
      this.extend().then(
        () => {
          renewed();
          this.#renewLater();
        },
        (error) => error instanceof LeaseLostError || this.#renewLater(),
      );
    });
  }
}
