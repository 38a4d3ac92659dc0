import { withResolvers } from '../wait/with-resolvers.js';
import { BATCH } from './pump.js';
import type { Outcome, ScriptRunner } from './script-runner.js';
import { scripts, type Script } from './scripts.js';

/** `'return'` gives a value back without counting the attempt, and `'bury'` makes it a dead letter. */
type Verb = 'ack' | 'nack' | 'extend' | 'return' | 'bury';

/** The reply of a script that settles: first, whether each lease was still held. */
type Settled = [held: number[], ...rest: unknown[]];

interface Batch {
  readonly args: string[];
  readonly outcome: Promise<Outcome<Settled>>;
  readonly follow: (request: Promise<Outcome<Settled>>) => void;
}

/** Gathers what happens to leases. It rides on the next claim, or else goes out in this turn of the event loop. */
export class Settler {
  readonly #runner: ScriptRunner;
  readonly #maxAttempts: string;
  readonly #underWay = new Set<Promise<unknown>>();
  #batch: Batch | undefined;

  constructor(runner: ScriptRunner, maxAttempts: number) {
    this.#runner = runner;
    this.#maxAttempts = String(maxAttempts);
  }

  /** Resolves with whether the lease was still held. */
  async settle(verb: Verb, lease: string, detail = ''): Promise<boolean> {
    const batch = (this.#batch ??= this.#begin());
    const index = batch.args.length / 3;
    batch.args.push(verb, lease, detail);
    if (index + 1 === BATCH) this.flush();
    const { reply, resent } = await batch.outcome;
    // A lease that is missing on a resend was most likely settled by the sending whose reply was lost.
    return reply[0][index] === 1 || (resent && verb !== 'extend');
  }

  /** Sends what has gathered, so that it takes effect before the caller's next request. */
  flush(): void {
    if (this.#batch !== undefined) void this.carry(scripts.settle, []);
  }

  /** Runs a script that settles, with `maxAttempts` and what has gathered as its last arguments. */
  carry<R extends Settled>(script: Script, args: string[]): Promise<Outcome<R>> {
    const batch = this.#batch;
    this.#batch = undefined;
    const request = this.#runner.request<R>(script, [...args, this.#maxAttempts, ...(batch?.args ?? [])]);
    batch?.follow(request);
    return request;
  }

  /** Resolves once all that was asked for so far has been answered or has failed. */
  async drained(): Promise<void> {
    await Promise.allSettled(this.#underWay);
  }

  #begin(): Batch {
    const { promise: outcome, resolve: follow } = withResolvers<Outcome<Settled>>();
    const done = (): void => void this.#underWay.delete(outcome);
    this.#underWay.add(outcome);
    outcome.then(done, done);
    setImmediate(() => this.flush());
    return { args: [], outcome, follow };
  }
}
