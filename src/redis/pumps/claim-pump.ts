import { ignore, type Waiter } from '../../wait/waiter.js';
import type { Linger } from '../../work/linger.js';
import { WAITING_FOR_LINGER, WAITING_FOR_VALUE } from '../../work/queue-errors.js';
import type { Rate } from '../../work/rate-limiter.js';
import { messageOf } from '../clients/replies.js';
import type { ScriptRunner } from '../clients/script-runner.js';
import type { Closing } from '../closing.js';
import type { Codec } from '../codec.js';
import { isolation, type Member } from '../leases/isolation.js';
import { SUSPECT_EXPIRIES, type ClaimReply, type ClaimRow } from '../scripts/claim.js';
import * as scripts from '../scripts/index.js';
import { BATCH } from '../scripts/limits.js';
import { POLL_MS, Pump } from './pump.js';
import type { Settler } from './settler.js';

const WAITING_FOR_LIMIT = "the queue's maxLeased or rate. Values are ready, but no more may be leased now.";

/** A value that Redis has leased to this process. */
export interface Claim<T> {
  readonly lease: string;
  readonly attempt: number;
  readonly value: T;
  /** How many of its leases have expired in a row. Such a value may be what killed its process. */
  readonly expiries: number;
  /** See `leases/isolation.ts`. */
  readonly isSuspect: boolean;
}

/** One way of taking. */
export interface Take<T, R> {
  /** How many values it can use now. */
  max(): number;
  readonly linger?: Linger | undefined;
  /** Whether a handler will run on them, so that the rules of `leases/isolation.ts` apply. */
  readonly isForHandler?: boolean;
  /** Called after a request that has brought the taker nothing. */
  passedOver?(): void;
  /** Returns the taker's result for one or more claims. The taker becomes responsible for settling them. */
  take(claims: Claim<T>[]): R;
  /** Settles the taker of a queue that has ended with `error` or, if that is `undefined`, without. */
  end(taker: Waiter<R>, error: unknown): void;
}

export type Taker<T, R = unknown> = Waiter<R, Take<T, R>>;

interface ClaimSettings<T> {
  readonly leaseTime: number;
  readonly maxAttempts: number;
  readonly maxLeased: number;
  readonly rate: Rate | undefined;
  readonly codec: Codec<T>;
  readonly settler: Settler;
  readonly closing: Closing;
}

export class ClaimPump<T> extends Pump<Taker<T>> implements Member {
  // As of the last reply.
  ready = 0;
  isClosed = false;
  limit: 'maxLeased' | 'rate' | undefined;
  readonly #settings: ClaimSettings<T>;
  #requests = 0;

  constructor(runner: ScriptRunner, settings: ClaimSettings<T>, beforeSleep: () => void) {
    super(runner, () => this.#describeWait(), beforeSleep);
    this.#settings = settings;
  }

  get leaseTime(): number {
    return this.#settings.leaseTime;
  }

  /** Redis has chosen this session to take a value, and has woken no other. */
  wakeAlone(): void {
    const [first] = this.#takersWithRoom();
    if (first === undefined || lingers(first)) this.runner.runOnce(scripts.passOn, []).catch(ignore);
    this.wake();
  }

  /** Sets a claimed value aside without running it. */
  deadLetter(lease: string, reason: string): void {
    this.#settings.settler.settleUnused('dead', lease, reason).catch(ignore);
  }

  #describeWait(): string {
    if (this.limit !== undefined && this.ready > 0) return WAITING_FOR_LIMIT;
    return this.line.head?.request.linger?.hasValue ? WAITING_FOR_LINGER : WAITING_FOR_VALUE;
  }

  #takersWithRoom(): Taker<T>[] {
    return this.line.peek(BATCH).filter(({ request }) => request.max() > 0);
  }

  protected async round(): Promise<number | undefined> {
    const { leaseTime, maxLeased, rate, settler, closing } = this.#settings;
    const waiting = this.line.peek(BATCH);
    const takers = this.#takersWithRoom();
    // One that lingers is served by itself, once those before it have been.
    const cut = takers.findIndex(lingers);
    const batcher = cut === 0 ? takers[0] : undefined;
    if (cut >= 0) takers.length = Math.max(cut, 1);
    const total = (some: Taker<T>[]): number =>
      Math.min(
        BATCH,
        some.reduce((sum, { request }) => sum + request.max(), 0),
      );
    const wanted = total(takers);
    const unrestricted = total(takers.filter(({ request }) => !request.isForHandler));
    const admission = unrestricted === wanted ? 'none' : isolation.admissionFor(this);
    const sleeps = batcher === undefined && takers.some((taker) => this.mayWait(taker));
    const request = [++this.#requests, wanted, batcher ? wanted : 0, unrestricted, admission];
    const limits = [maxLeased, rate?.limit ?? Infinity, Math.ceil(rate?.per ?? 0)];
    const args = [...request, leaseTime, Number(sleeps), ...limits].map(String);
    // If a sending may have run, its values have to be found out and given back.
    const reply = await settler.carry<ClaimReply>(
      scripts.claim,
      args,
      (mayHaveRun) => mayHaveRun || this.line.size > 0,
    );
    const [, rows, hasMore, tooFew, limit, nextEvent, isCrowded, ready, capacity, closed, ended, error] =
      reply;
    this.ready = Number(ready);
    this.isClosed = Number(closed) === 1;
    this.limit = limit || undefined;
    this.runner.capacity = Number(capacity);
    this.pollInterval = Number(isCrowded) ? 2 * POLL_MS : POLL_MS;

    const claims = rows.flatMap((row) => this.#decode(row));
    const left = this.#handOut(claims, batcher);
    // What is left was claimed for calls that have been cancelled since. The last goes back first.
    for (const { lease } of left.reverse()) settler.settleUnused('return', lease).catch(ignore);
    // The acks of plain takes go out before their callers resume, and perhaps close the client.
    settler.flush();

    for (const { request } of takers.filter((taker) => !taker.settled)) {
      // The clock of a linger runs only while there is a value, and another process may have won that.
      if (Number(tooFew)) request.linger?.start(() => this.wake());
      else request.linger?.reset();
    }
    for (const taker of waiting) if (!taker.settled) taker.request.passedOver?.();
    if (Number(ended)) this.line.settleAll((taker) => taker.request.end(taker, closing.errorOf(error)));
    const mayHaveMore =
      (wanted > 0 && rows.length === wanted) || Number(hasMore) || claims.length < rows.length;
    if (mayHaveMore) return undefined;
    return nextEvent < 0 ? Infinity : Number(nextEvent) + 1;
  }

  /** Serves the takers in order, and returns what none of them can use. */
  #handOut(claims: Claim<T>[], batcher: Taker<T> | undefined): Claim<T>[] {
    for (const taker of claims.length > 0 ? this.line.peek(BATCH) : []) {
      if (claims.length === 0 || (taker !== batcher && lingers(taker))) break;
      if (taker.settled || taker.cancelIfAborted()) continue;
      const max = taker.request.max();
      const share: Claim<T>[] = [];
      const rest: Claim<T>[] = [];
      // Another queue may have got an expired value while the request was under way.
      let admission = taker.request.isForHandler ? isolation.admissionFor(this) : undefined;
      for (const claim of claims) {
        const isRestricted = admission !== undefined && claim.expiries > 0;
        const isRefused = isRestricted && (claim.isSuspect ? admission !== 'any' : admission === 'none');
        if (isRefused || share.length >= max) rest.push(claim);
        else {
          share.push(claim);
          if (isRestricted) admission = claim.isSuspect ? 'none' : 'no suspect';
        }
      }
      claims = rest;
      if (share.length > 0) taker.resolve(taker.request.take(share));
    }
    return claims;
  }

  #decode(row: ClaimRow): Claim<T>[] {
    const { codec, maxAttempts } = this.#settings;
    const [lease, , payload] = row;
    const attempt = Number(row[1]);
    const expiries = Number(row[3]);
    const isSuspect = expiries >= SUSPECT_EXPIRIES || (expiries > 0 && attempt >= maxAttempts);
    try {
      return [{ lease, attempt, value: codec.decode(payload), expiries, isSuspect }];
    } catch (error) {
      this.deadLetter(lease, `cannot be decoded: ${messageOf(error)}`);
      return [];
    }
  }
}

function lingers<T>({ request }: Taker<T>): boolean {
  return request.linger?.expired === false;
}
