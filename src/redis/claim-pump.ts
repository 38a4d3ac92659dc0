import { ignore, type Waiter } from '../wait/waiter.js';
import { WAITING_FOR_VALUE } from '../work/queue-errors.js';
import type { Codec } from './codec.js';
import { BATCH, Pump } from './pump.js';
import { messageOf, type ScriptRunner } from './script-runner.js';
import { scripts } from './scripts.js';
import type { Settler } from './settler.js';

/** A value that Redis has leased to this process. */
export interface Claim<T> {
  readonly lease: string;
  readonly attempt: number;
  readonly value: T;
}

/** One way of taking. */
export interface Take<T, R> {
  /** How many values it can use. */
  readonly max: number;
  /** Gives the result for one or more claims, which it must see settled. */
  take(claims: Claim<T>[]): R;
  /** Gives the result, or throws, for a queue that has ended with `error` or, if that is `undefined`, without. */
  end(error: unknown): R;
}

export type Taker<T, R = unknown> = Waiter<R, Take<T, R>>;

type Row = [lease: string, attempt: number, payload: string];
type Reply = [held: number[], ended: number, error: string, nextExpiry: number, ...rows: Row[]];

interface ClaimSettings<T> {
  readonly leaseTime: number;
  readonly codec: Codec<T>;
  /** Gives the error that the text stored by `close` stands for. */
  readonly errorOf: (stored: string) => unknown;
}

export class ClaimPump<T> extends Pump<Taker<T>> {
  readonly #settler: Settler;
  readonly #settings: ClaimSettings<T>;
  #requests = 0;

  constructor(runner: ScriptRunner, settler: Settler, settings: ClaimSettings<T>, beforeSleep: () => void) {
    super(runner, WAITING_FOR_VALUE, beforeSleep);
    this.#settler = settler;
    this.#settings = settings;
  }

  protected async round(): Promise<number | undefined> {
    const { leaseTime, errorOf } = this.#settings;
    const wanted = this.line.peek(BATCH).reduce((sum, taker) => Math.min(BATCH, sum + taker.request.max), 0);
    const args = [this.runner.session, ++this.#requests, wanted, leaseTime].map(String);
    const { reply } = await this.#settler.carry<Reply>(scripts.claim, args);
    const [, ended, error, nextExpiry, ...rows] = reply;

    const claims = rows.flatMap((row) => this.#decode(row));
    const allDecoded = claims.length === rows.length;
    for (let taker; claims.length > 0 && (taker = this.line.first());) {
      taker.resolve(taker.request.take(claims.splice(0, taker.request.max)));
    }
    // What is left was claimed for calls that have been cancelled since. The last goes back first.
    for (const { lease } of claims.reverse()) this.#settler.settle('return', lease).catch(ignore);
    // The acks of plain takes go out before their callers resume, and perhaps close the client.
    this.#settler.flush();

    if (ended) {
      const failure = (): unknown => (error === '' ? undefined : errorOf(error));
      this.line.settleAll((taker) => taker.settleWith(() => taker.request.end(failure())));
    }
    if (rows.length === wanted || !allDecoded) return undefined;
    return nextExpiry < 0 ? Infinity : nextExpiry + 1;
  }

  #decode([lease, attempt, payload]: Row): Claim<T>[] {
    try {
      return [{ lease, attempt, value: this.#settings.codec.decode(payload) }];
    } catch (error) {
      this.#settler.settle('bury', lease, `cannot be decoded: ${messageOf(error)}`).catch(ignore);
      return [];
    }
  }
}
