import { ignore } from '../../wait/waiter.js';
import { withResolvers, type Resolvers } from '../../wait/with-resolvers.js';
import type { Rate } from '../../work/rate-limiter.js';
import type { ScriptRunner, Wanted } from '../clients/script-runner.js';
import * as scripts from '../scripts/index.js';
import { BATCH } from '../scripts/limits.js';
import type { Script } from '../scripts/script.js';

/**
 * `'finish'` acks even if the lease was lost, `'return'` gives a value back without counting the attempt, and
 * `'dead'` makes it a dead letter. `'refund'` settles nothing, but takes the lease off the queue's rate.
 */
export type Verb = 'ack' | 'finish' | 'nack' | 'extend' | 'return' | 'dead' | 'refund';

/** What had become of a lease, by the number that the script returns. */
const STATES = ['lost', 'held', 'finished late'] as const;
export type LeaseState = (typeof STATES)[number];

/** With `BATCH` of them, a request stays below the least that Redis can be set to take. */
const LONGEST_REASON = 500;

/** The reply of a script that settles: first, the state of each lease. */
type Settled = [states: number[], ...rest: unknown[]];

interface Batch extends Omit<Resolvers<Settled>, 'reject'> {
  readonly args: string[];
  hasExtend: boolean;
}

/**
 * Batches acks, nacks and extends. They are sent with the next claim, or else by themselves in this turn of the event
 * loop.
 */
export class Settler {
  readonly #runner: ScriptRunner;
  readonly #maxAttempts: string;
  readonly #hasRate: boolean;
  readonly #underWay = new Set<Promise<unknown>>();
  #batch: Batch | undefined;
  #serials = 0;
  /** The request under way that extends leases. There is at most one, so Redis can tell an old one by its serial. */
  #extending: Promise<unknown> | undefined;

  constructor(runner: ScriptRunner, { maxAttempts, rate }: { maxAttempts: number; rate: Rate | undefined }) {
    this.#runner = runner;
    this.#maxAttempts = String(maxAttempts);
    this.#hasRate = rate !== undefined;
  }

  async settle(verb: Verb, lease: string, ms?: number, reason = ''): Promise<LeaseState> {
    while (verb === 'extend' && this.#extending !== undefined) await this.#extending;
    this.#batch ??= this.#begin();
    const batch = this.#batch;
    const index = batch.args.length / 4;
    batch.args.push(
      verb,
      lease,
      ms === undefined ? '' : String(Math.ceil(ms)),
      reason.slice(0, LONGEST_REASON),
    );
    batch.hasExtend ||= verb === 'extend';
    if (index + 1 === BATCH) this.flush();
    return STATES[(await batch.promise)[0][index]];
  }

  /** Settles a lease that no handler or caller has seen. It then does not count against the rate. */
  settleUnused(verb: 'return' | 'dead', lease: string, reason?: string): Promise<LeaseState> {
    this.refund(lease);
    return this.settle(verb, lease, undefined, reason);
  }

  refund(lease: string): void {
    if (this.#hasRate) this.settle('refund', lease).catch(ignore);
  }

  /** Sends what has gathered, so that it takes effect before the caller's next request. */
  flush(): void {
    if (this.#batch !== undefined) this.carry(scripts.settle, []).catch(ignore);
  }

  /**
   * Runs a script that settles, with what has gathered as its last arguments. A request that carries settlements is
   * resent until Redis answers.
   */
  carry<R extends Settled>(script: Script, args: string[], wanted?: Wanted): Promise<R> {
    const batch = this.#batch;
    this.#batch = undefined;
    const head = [this.#runner.session, String(++this.#serials), this.#maxAttempts];
    const request = this.#runner.run<R>(
      script,
      [...args, ...head, ...(batch?.args ?? [])],
      batch ? undefined : wanted,
    );
    batch?.resolve(request);
    if (batch?.hasExtend)
      this.#extending = request.catch(ignore).then(() => {
        this.#extending = undefined;
      });
    return request;
  }

  get isBusy(): boolean {
    return this.#underWay.size > 0;
  }

  /** Resolves once all that was asked for so far has been answered or has failed. */
  async drained(): Promise<void> {
    await Promise.allSettled(this.#underWay);
  }

  #begin(): Batch {
    const { promise, resolve } = withResolvers<Settled>(); // Spreading it is slow.
    const batch = { promise, resolve, args: [], hasExtend: false };
    const done = (): void => {
      this.#underWay.delete(batch.promise);
    };
    this.#underWay.add(batch.promise);
    batch.promise.then(done, done);
    setImmediate(() => this.flush());
    return batch;
  }
}
