import type { Link, Outcome } from './link.js';
import { BATCH } from './pump.js';
import { scripts } from './scripts.js';

/** `'return'` gives a value back without counting the attempt, and `'bury'` makes it a dead letter. */
export type Verb = 'ack' | 'nack' | 'extend' | 'return' | 'bury';

interface Batch {
  readonly args: string[];
  readonly outcome: Promise<Outcome<number[]>>;
  send(): void;
}

/** Sends what happens to leases, those of one tick in one request. */
export class Settler {
  readonly #link: Link;
  readonly #maxAttempts: string;
  readonly #underWay = new Set<Promise<unknown>>();
  #batch: Batch | undefined;

  constructor(link: Link, maxAttempts: number) {
    this.#link = link;
    this.#maxAttempts = String(maxAttempts);
  }

  /** Resolves with whether the lease was still held. */
  async settle(verb: Verb, lease: string, detail = ''): Promise<boolean> {
    const batch = this.#batch ?? this.#begin();
    const index = batch.args.length / 3;
    batch.args.push(verb, lease, detail);
    if (index + 1 === BATCH) this.flush();
    const { reply, resent } = await batch.outcome;
    // A lease that is missing on a resend was most likely settled by the sending whose reply was lost.
    return reply[index] === 1 || (resent && verb !== 'extend');
  }

  /** Sends what has gathered, so that it takes effect before the caller's next request. */
  flush(): void {
    const batch = this.#batch;
    this.#batch = undefined;
    batch?.send();
  }

  /** Resolves once all that was asked for so far has been answered or has failed. */
  async drained(): Promise<void> {
    await Promise.allSettled(this.#underWay);
  }

  #begin(): Batch {
    const args: string[] = [];
    let send!: () => void; // The executor runs at once.
    const outcome = new Promise<Outcome<number[]>>((resolve) => {
      send = () => resolve(this.#link.request(scripts.settle, [this.#maxAttempts, ...args]));
    });
    const done = (): void => void this.#underWay.delete(outcome);
    this.#underWay.add(outcome);
    outcome.then(done, done);
    process.nextTick(() => this.flush());
    return (this.#batch = { args, outcome, send });
  }
}
