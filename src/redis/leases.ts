import { checkCount } from '../checks.js';
import { Timer } from '../wait/timer.js';
import { ignore } from '../wait/waiter.js';
import { BaseLease } from '../work/base-lease.js';
import type { Work } from '../work/consume.js';
import type { Lease } from '../work/work-queue.js';
import type { Claim } from './claim-pump.js';
import { leaseLost } from './errors.js';
import type { Settler } from './settler.js';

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
export interface Lender {
  readonly settler: Settler;
  readonly leaseTime: number;
  /** The leases that are not settled yet. */
  readonly open: Set<HeldLease<unknown>>;
}

export class HeldLease<T> extends BaseLease<T> implements RedisLease<T> {
  readonly #lender: Lender;
  readonly #token: string;
  readonly #lost = new AbortController();
  #renewal: Timer | undefined;
  #revoked = false;

  constructor(lender: Lender, { lease, value, attempt }: Claim<T>) {
    super(value, attempt);
    this.#lender = lender;
    this.#token = lease;
    lender.open.add(this);
  }

  get signal(): AbortSignal {
    return this.#lost.signal;
  }

  async ack(): Promise<void> {
    if (this.#revoked || !(await this.#settle('ack'))) throw this.#lose();
  }

  async nack(): Promise<void> {
    await this.#settle('nack');
  }

  async extend(ms = this.#lender.leaseTime): Promise<void> {
    checkCount('ms', ms, 1);
    if (this.#revoked) throw this.#lose();
    if (!this.#lender.open.has(this)) return;
    if (!(await this.#lender.settler.settle('extend', this.#token, String(ms)))) throw this.#lose();
  }

  /** Gives the value back without counting the attempt, and tells its holder. */
  revoke(): void {
    this.#revoked = true;
    this.#settle('return').catch(ignore);
    this.#lose();
  }

  /** Renews the lease until it is settled, and gives it the form that `consume` wants. */
  asWork(): Work<T> {
    this.#renewLater();
    return {
      value: this.value,
      attempt: this.attempt,
      lost: this.#lost,
      // The worker goes on at once, so that the ack rides on its next claim. If the ack fails, the lease
      // expires and the value is delivered again.
      ack: async () => void this.#settle('ack').catch(ignore),
      nack: () => this.nack(),
    };
  }

  #renewLater(): void {
    const third = this.#lender.leaseTime / 3;
    this.#renewal?.stop();
    if (!this.#lender.open.has(this)) return;
    this.#renewal = new Timer(third, () => {
      // With Redis out of reach no answer comes, but the deadline passes all the same.
      this.#renewal = new Timer(2 * third, () => this.#lose());
      this.extend().then(() => this.#renewLater(), ignore);
    });
  }

  async #settle(verb: 'ack' | 'nack' | 'return'): Promise<boolean> {
    if (!this.#lender.open.delete(this)) return true;
    this.#renewal?.stop();
    return this.#lender.settler.settle(verb, this.#token);
  }

  #lose(): unknown {
    this.#lost.abort(leaseLost());
    return this.#lost.signal.reason;
  }
}
