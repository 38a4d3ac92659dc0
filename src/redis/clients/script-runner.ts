import { randomBytes } from 'node:crypto';
import type { ErrorFactory } from '../../wait/raise.js';
import { Timer } from '../../wait/timer.js';
import { QueueMismatchError } from '../errors.js';
import type { Names } from '../scripts/keys.js';
import type { Script } from '../scripts/script.js';
import type { Connection } from './client.js';
import { codeOf, isPassing, messageOf } from './replies.js';
import { StallWatch } from './stall-watch.js';

const FIRST_RETRY_MS = 10;
const LONGEST_RETRY_MS = 500;

/** Says whether a request that has failed is to be sent again. It is told if any sending may have taken effect. */
export type Wanted = (mayHaveRun: boolean) => boolean;

/** What a request rejects with once it is no longer wanted. */
export class Unwanted extends Error {}

/** Runs one queue's scripts. It resends a request until Redis answers, which every script tolerates. */
export class ScriptRunner {
  /** Tells this process's requests, values and leases from all others. */
  readonly session = randomBytes(9).toString('base64url');
  /** Tells the queue from an earlier or later one of its name. `open` replaces it with the stored one. */
  identity = this.session;
  /** The stored capacity, as of the last reply that had it. */
  capacity = Infinity;
  /** Whether a connection has been lost with a request on it. That request may yet reach Redis. */
  hasLostRequests = false;
  readonly stall: StallWatch;
  readonly #sent = new Set<Script>();
  /** For each call under way, the function that rejects it. */
  readonly #calls = new Set<(error: unknown) => void>();
  /** How many of those calls are writes that are sent until Redis accepts them. */
  #writes = 0;
  #abandoned: ErrorFactory | undefined;

  constructor(
    readonly connection: Connection,
    readonly names: Names,
  ) {
    this.stall = new StallWatch(connection, () => this.#calls.size > 0);
  }

  /**
   * `R` is the reply's shape, as the script's comment states it.
   * @param failures - How many failures the first sending has to wait for.
   */
  run<R>(script: Script, args: readonly string[], wanted?: Wanted, failures = 0): Promise<R> {
    const request = this.#call<R>((resolve, reject, later) => {
      let mayHaveRun = false;
      const again = (): void => later(Math.min(FIRST_RETRY_MS * 2 ** failures++, LONGEST_RETRY_MS), attempt);
      const failed = (error: unknown): void => {
        if (!isPassing(error, this.connection)) return reject(error);
        if (codeOf(error) === undefined) mayHaveRun = true;
        again();
      };
      const attempt = (): void => {
        if (failures > 0 && wanted?.(mayHaveRun) === false) reject(new Unwanted());
        // The client's own offline queue would still send the request after `abandon`.
        else if (this.connection.isReconnecting()) again();
        else this.#send<R>(script, args).then(resolve, failed);
      };
      if (failures > 0) again();
      else attempt();
    });
    if (script.writes) {
      const ended = (): number => this.#writes--;
      this.#writes++;
      request.then(ended, ended);
    }
    return request;
  }

  runOnce<R>(script: Script, args: readonly string[]): Promise<R> {
    return this.#call((resolve, reject) => {
      this.#send<R>(script, args).then(resolve, reject);
    });
  }

  /** Follows a promise, unless `abandon` comes first. */
  abandonable<R>(promise: Promise<R>): Promise<R> {
    return this.#call((resolve, reject) => {
      promise.then(resolve, reject);
    });
  }

  /** Rejects every call that is under way, and all later ones. */
  abandon(makeError: ErrorFactory): void {
    this.#abandoned = makeError;
    for (const reject of this.#calls) reject(makeError());
  }

  #call<R>(
    start: (
      resolve: (reply: R) => void,
      reject: (error: unknown) => void,
      later: (ms: number, next: () => void) => void,
    ) => void,
  ): Promise<R> {
    return new Promise((resolve, reject) => {
      if (this.#abandoned !== undefined) throw this.#abandoned();
      let pause: Timer | undefined;
      const ending =
        <V>(settle: (outcome: V) => void) =>
        (outcome: V): void => {
          this.#calls.delete(fail);
          pause?.stop();
          settle(outcome);
        };
      const fail = ending(reject);
      this.#calls.add(fail);
      this.stall.start();
      start(ending(resolve), fail, (ms, next) => {
        if (this.#abandoned === undefined) pause = new Timer(ms, next);
      });
    });
  }

  async #send<R>(script: Script, args: readonly string[]): Promise<R> {
    const { keys, channel } = this.names;
    const rest = [String(keys.length), ...keys, channel, this.identity, ...args];
    const sendAs = (command: string): Promise<unknown> =>
      this.connection.send([command, script.lua, ...rest], keys[0]);
    // A user who writes may have the right to EVAL alone.
    const orAsWriter = (error: unknown): Promise<unknown> =>
      codeOf(error) === 'NOPERM' ? sendAs('EVAL') : Promise.reject(error);
    const evaluate = (): Promise<unknown> =>
      script.forReaders ? sendAs('EVAL_RO').catch(orAsWriter) : sendAs('EVAL');
    const { losses } = this.connection;
    // The first call brings the source along. Were it refused and sent again, a later call could overtake it.
    const isFirst = this.#sent.size < this.#sent.add(script).size;
    try {
      const reply = (await (isFirst
        ? evaluate()
        : this.connection.send(['EVALSHA', script.sha, ...rest], keys[0]).catch((error) => {
            if (codeOf(error) !== 'NOSCRIPT') throw error;
            return evaluate();
          }))) as R;
      // The success of a read says nothing about the writes that wait.
      if (script.writes || this.#writes === 0) this.stall.succeeded();
      return reply;
    } catch (error) {
      this.stall.lastFailure = error;
      const problem = /^SYNCLINKED_FORMAT (\S*)/.exec(messageOf(error))?.[1];
      this.hasLostRequests ||= codeOf(error) === undefined;
      throw problem === undefined ? error : this.#mismatch(problem);
    } finally {
      this.hasLostRequests ||= this.connection.losses !== losses;
    }
  }

  #mismatch(problem: string): QueueMismatchError {
    const text =
      problem === 'none' || problem === 'replaced'
        ? `is no longer in Redis: it was deleted, evicted or lost in a restart. Open it again to ${problem === 'none' ? 'make it anew' : 'use the one that has its name now'}.`
        : `has format version ${problem}, but this release reads versions 1 and 2. Upgrade synclinked.`;
    return new QueueMismatchError(`The queue ${JSON.stringify(this.names.queue)} ${text}`);
  }
}
