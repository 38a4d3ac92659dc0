import { Timer } from '../wait/timer.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { ignore, Waiter } from '../wait/waiter.js';
import { cannotPut } from '../work/queue-errors.js';
import { ClaimPump, type Claim, type Take, type Taker } from './claim-pump.js';
import { checkText, type Codec } from './codec.js';
import { disposed } from './errors.js';
import { Hints } from './hints.js';
import { HeldLease, type Lender } from './leases.js';
import { PutPump, type Put } from './put-pump.js';
import { messageOf, type ScriptRunner } from './script-runner.js';
import { scripts, type Script } from './scripts.js';
import { Settler } from './settler.js';

/** All that one process has open on one queue, from `open` to `dispose`. */
export class Session<T> {
  readonly #runner: ScriptRunner;
  readonly #codec: Codec<T>;
  readonly #hints: Hints;
  readonly #puts: PutPump;
  readonly #claims: ClaimPump<T>;
  readonly #lender: Lender;
  /** Set once this process has called `close`. */
  #closing: { stored: string; error: unknown } | undefined;
  #disposal: Promise<void> | undefined;

  constructor(runner: ScriptRunner, settings: { leaseTime: number; maxAttempts: number; codec: Codec<T> }) {
    const settler = new Settler(runner, settings.maxAttempts);
    const listen = (): void => this.#hints.listen();
    const errorOf = (stored: string): unknown => this.#errorOf(stored);
    this.#runner = runner;
    this.#codec = settings.codec;
    this.#lender = { settler, leaseTime: settings.leaseTime, open: new Set() };
    this.#puts = new PutPump(runner, listen);
    this.#claims = new ClaimPump(runner, settler, { ...settings, errorOf }, listen);
    this.#hints = new Hints(runner, (hint) => {
      if (hint !== 'value') this.#puts.wake();
      if (hint !== 'room') this.#claims.wake();
    });
  }

  /** Resolves with whether the value went in, which it always has unless `once` is set. */
  async put(action: string, value: T, options: WaitOptions | undefined, once: boolean): Promise<boolean> {
    if (this.#closing !== undefined) throw cannotPut(action, value);
    const payload = checkText('The result of encode()', this.#codec.encode(value));
    return this.#submitPut(action, { action, value, payload }, options, once);
  }

  /** With `orElse`, it gets a single try, and that result if there is no value. */
  take<R>(action: string, take: Take<T, R>, options: WaitOptions | undefined, orElse?: R): Promise<R> {
    return new Promise((resolve, reject) => {
      const taker = new Waiter(resolve, reject, take);
      this.submitTake(taker, action, options, orElse === undefined ? undefined : () => taker.resolve(orElse));
    });
  }

  submitTake<R>(
    taker: Taker<T, R>,
    action: string,
    options: WaitOptions | undefined,
    giveUp?: () => void,
  ): void {
    // The line is typed for any result; each taker only ever gets what its own request gives.
    this.#claims.submit(taker as Taker<T>, action, options, giveUp);
  }

  /** Gives a claim's value for good. If the ack never lands, the lease expires and the value comes again. */
  keep({ lease, value }: Claim<T>): T {
    this.#lender.settler.settle('ack', lease).catch(ignore);
    return value;
  }

  lend(claim: Claim<T>): HeldLease<T> {
    return new HeldLease(this.#lender, claim);
  }

  /** Sends the acks that have gathered. */
  flush(): void {
    this.#lender.settler.flush();
  }

  async close(error: unknown): Promise<void> {
    const name = (error as { name?: unknown } | undefined)?.name;
    const stored = error === undefined ? '' : JSON.stringify({ name, message: messageOf(error) });
    const closing = (this.#closing ??= { stored, error });
    // The puts called before this get their try first. Their failures are their own.
    await this.#submitPut('close', undefined, undefined, true).catch(ignore);
    await this.run(scripts.close, [closing.stored]);
    this.#puts.wake();
    this.#claims.wake();
  }

  /** Runs a script after every settlement that was asked for before. */
  async run<R>(script: Script, args: readonly string[]): Promise<R> {
    if (this.#disposal !== undefined) throw disposed();
    this.flush();
    return this.#runner.run(script, args);
  }

  dispose(timeout: number): Promise<void> {
    return (this.#disposal ??= this.#dispose(timeout));
  }

  async #dispose(timeout: number): Promise<void> {
    const deadline = timeout === Infinity ? undefined : new Timer(timeout, () => this.#runner.cut());
    const stopped = [this.#puts.stop(), this.#claims.stop()];
    this.#hints.stop();
    for (const lease of [...this.#lender.open].reverse()) lease.revoke();
    await Promise.all(stopped);
    await this.#lender.settler.drained();
    await this.#runner.run(scripts.leave, [this.#runner.session]).catch(ignore);
    deadline?.stop();
    this.#runner.cut();
  }

  #submitPut(
    action: string,
    put: Put | undefined,
    options: WaitOptions | undefined,
    once: boolean,
  ): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const putter = new Waiter(resolve, reject, put);
      this.#puts.submit(putter, action, options, once ? () => putter.resolve(false) : undefined);
    });
  }

  /** The process that closed the queue keeps its own error object; the others get its name and message. */
  #errorOf(stored: string): unknown {
    if (stored === this.#closing?.stored) return this.#closing.error;
    const { name = 'Error', message } = JSON.parse(stored) as { name?: string; message: string };
    return Object.assign(new Error(message), { name });
  }
}
