// Keeps a value that crashes its process from using up the attempts of its neighbours. A crash ends the leases of every
// queue, so these rules hold across all Redis consumers of the process.
//
// A lease that has expired says that its process died, and most often that was a deploy. So a value is a suspect only
// from its second expiry in a row, or from the first if its queue's `maxAttempts` leaves just one more attempt.
// - Values that have expired but are no suspects run at full concurrency.
// - A suspect runs beside fresh values, but beside no other value that has expired.
//   Healthy neighbours of a bad value end here, and hold nobody back.
// - With `deadLetter`, a value gets its last attempt after its third expiry. That waits until it is the only lease of a
//   handler in the process, and no consumer takes a value until it is settled. A fourth expiry makes it a dead letter.
//
// A handler may run for long, or wait for another queue's consumer, as in a pipeline. So a last attempt waits and holds
// consumers back, and a suspect keeps back the expired values of other queues, for at most its queue's `leaseTime`.

import { now, Timer, timeUntil } from '../../wait/timer.js';
import type { Admission } from '../scripts/claim.js';

/** With `deadLetter`, a value that has expired this often in a row gets its last attempt. */
export const LAST_EXPIRY = 3;

/** One open queue of this process. */
export interface Member {
  readonly leaseTime: number;
  /** Has the queue claim again, since more may be allowed now. */
  wake(): void;
}

export interface IsolatedConsumer {
  /** Gives back the values that have not started. */
  putBack(): void;
  wake(): void;
}

/** The leases of one member's handlers whose values have expired before. */
interface Expired {
  count: number;
  hasSuspect: boolean;
  /** Until when other members respect them. */
  until: number;
}

class Isolation {
  readonly consumers = new Set<IsolatedConsumer>();
  /** The leases of handlers, from their arrival until Redis has stored their settlement. */
  #leases = 0;
  readonly #expired = new Map<Member, Expired>();
  /** The members that have been allowed less than they might want. */
  readonly #restricted = new Set<Member>();
  /** The last attempt that holds all consumers back. */
  #last: { readonly lease: object; readonly consumer: IsolatedConsumer; readonly timer: Timer } | undefined;

  get holdsConsumersBack(): boolean {
    return this.#last !== undefined;
  }

  /** Returns which expired values a member's handlers may get now. If that is not any, it is woken at a change. */
  admissionFor(member: Member): Admission {
    let admission: Admission = 'any';
    for (const [holder, { hasSuspect, until }] of this.#expired) {
      if (holder !== member && timeUntil(until) <= 0) continue;
      this.#restricted.add(member);
      if (hasSuspect) return 'none';
      admission = 'no suspect';
    }
    return admission;
  }

  /** Counts the lease of a handler in. */
  leased(member: Member, { expiries, isSuspect }: { expiries: number; isSuspect: boolean }): void {
    this.#leases++;
    if (expiries === 0) return;
    const count = (this.#expired.get(member)?.count ?? 0) + 1;
    this.#expired.set(member, { count, hasSuspect: isSuspect, until: now() + member.leaseTime });
  }

  /** Counts it out, once its settlement has been stored or has failed. */
  settled(member: Member, lease: { readonly expiries: number }): void {
    this.#leases--;
    if (this.#last?.lease === lease) this.#endLastAttempt();
    else if (this.#leases === 1) this.#last?.consumer.wake();
    const expired = lease.expiries > 0 ? this.#expired.get(member) : undefined;
    if (expired === undefined || --expired.count > 0) return;
    this.#expired.delete(member);
    for (const each of this.#restricted.add(member)) each.wake();
    this.#restricted.clear();
  }

  /** Must be called before `consumer` is given the lease. */
  beginLastAttempt(member: Member, consumer: IsolatedConsumer, lease: object): void {
    this.#last?.timer.stop();
    this.#last = { lease, consumer, timer: new Timer(member.leaseTime, () => this.#endLastAttempt()) };
    for (const each of this.consumers) each.putBack();
  }

  mayStart(lease: object): boolean {
    return this.#last?.lease !== lease || this.#leases === 1;
  }

  #endLastAttempt(): void {
    this.#last?.timer.stop();
    this.#last = undefined;
    for (const consumer of this.consumers) consumer.wake();
  }
}

export const isolation = /* @__PURE__ */ new Isolation();
