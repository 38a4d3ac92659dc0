import { checkOptions } from '../checks.js';
import { oneAtATime } from '../wait/one-at-a-time.js';
import { withCallerFrames, type ErrorFactory } from '../wait/raise.js';
import { checkDelay, Timer } from '../wait/timer.js';
import { ignore } from '../wait/waiter.js';
import { notify } from '../work/notify.js';
import type { PutTarget } from '../work/put-all.js';
import { cannotPut } from '../work/queue-errors.js';
import type { Rate } from '../work/rate-limiter.js';
import type { PutOptions } from '../work/work-queue.js';
import { Hints, type Hint } from './clients/hints.js';
import type { ScriptRunner } from './clients/script-runner.js';
import { Closing } from './closing.js';
import { checkText, type Codec } from './codec.js';
import { disposed } from './errors.js';
import type { LeaseContext } from './leases/leases.js';
import type { QueueStats } from './options.js';
import { ClaimPump, type Claim } from './pumps/claim-pump.js';
import { IdlePump } from './pumps/idle-pump.js';
import { Put, PutPump, type Encoded } from './pumps/put-pump.js';
import { Settler } from './pumps/settler.js';
import { statsOf } from './scripts/counts.js';
import * as scripts from './scripts/index.js';
import type { Script } from './scripts/script.js';
import { warnOf } from './warnings.js';

export interface Settings<T> {
  readonly leaseTime: number;
  readonly maxAttempts: number;
  readonly maxLeased: number;
  readonly rate: Rate | undefined;
  readonly dedupeWindow: number;
  readonly codec: Codec<T>;
  readonly largestValue: number;
}

/** All that one process has open on one queue, from `open` to `dispose`. */
export class Session<T> {
  readonly runner: ScriptRunner;
  readonly claims: ClaimPump<T>;
  readonly idlers: IdlePump;
  readonly leaseContext: LeaseContext;
  readonly #settings: Settings<T>;
  readonly #puts: PutPump;
  readonly #closing = new Closing();
  /** The listeners of the running `putAll` calls over an async source. */
  readonly #closeListeners = new Set<(refusal: ErrorFactory) => void>();
  /** The number of running `putAll` calls over a sync source. */
  #feeds = 0;
  #clearDeadRequests = 0;
  readonly #clearDeadSerially = oneAtATime();
  #warnedOfLateness = false;
  #disposal: Promise<void> | undefined;

  constructor(runner: ScriptRunner, settings: Settings<T>) {
    const settler = new Settler(runner, settings);
    const listen = (): void => Hints.of(runner.connection).listen(runner.names.channel, this.#onHint);
    this.runner = runner;
    this.#settings = settings;
    this.#puts = new PutPump(runner, this.#closing, settings.dedupeWindow, listen);
    this.claims = new ClaimPump(runner, { ...settings, settler, closing: this.#closing }, listen);
    this.idlers = new IdlePump(runner, settler, () => this.#puts.line.size + this.#feeds > 0, listen);
    this.leaseContext = {
      settler,
      leaseTime: settings.leaseTime,
      maxAttempts: settings.maxAttempts,
      open: new Set(),
      member: this.claims,
      succeededLate: () => {
        if (!this.#warnedOfLateness) warnOf('LATE_SUCCESS', JSON.stringify(runner.names.queue));
        this.#warnedOfLateness = true;
      },
    };
  }

  /** Resolves with whether the values were accepted. That is always so, unless `tries` limits the call to one. */
  async put(
    action: string,
    values: readonly T[],
    options: (PutOptions & { id?: string | undefined }) | undefined,
    tries: 'one' | 'many',
    onAccepted?: () => void,
  ): Promise<boolean> {
    const { delay = 0, id } = checkOptions(options);
    const { own } = this.#closing;
    if (id !== undefined) checkText('id', id);
    else if (own !== undefined) throw cannotPut(action, values[0], own.error);
    checkDelay('delay', delay);
    const encoded = values.map((value) => this.#encode(value, id));
    const put = new Put(action, encoded, { delay, id, isAfterClose: own !== undefined, onAccepted });
    return await this.#puts.put(put, options, tries);
  }

  putTarget(onDrop: ((value: T) => void) | undefined): PutTarget<T> {
    return {
      pacer: undefined,
      putOne: (value, limits) => this.put('putAll', [value], limits, 'many'),
      putFrom: (feed, limits) => {
        const values = feed.ahead();
        let left = values.length;
        return this.put('putAll', values, limits, 'many', () => {
          feed.placed();
          if (--left > 0) feed.read();
        });
      },
      countFeed: (change) => {
        this.#feeds += change;
        this.idlers.wake();
      },
      onRefusal: (listener) => {
        if (this.#disposal !== undefined) listener(disposed);
        else if (this.#closing.own !== undefined) listener(this.#refusal);
        this.#closeListeners.add(listener);
        return () => {
          this.#closeListeners.delete(listener);
        };
      },
      dropLater: (value) => onDrop && notify(onDrop, value),
    };
  }

  readonly #refusal: ErrorFactory = () => cannotPut('putAll', undefined, this.#closing.own?.error);

  /** Acks a claim, and returns its value. If the ack never lands, the lease expires and the value comes again. */
  keep({ lease, value }: Claim<T>): T {
    this.leaseContext.settler.settle('finish', lease).catch(ignore);
    return value;
  }

  /** Resolves once each put that has been called so far has had its try. Their failures are their own. */
  async tryWaitingPuts(action: string): Promise<void> {
    await this.#puts.put(new Put(action, []), undefined, 'one').catch(ignore);
  }

  async close(error: unknown): Promise<void> {
    const stored = this.#closing.begin(error);
    await this.tryWaitingPuts('close');
    await this.run(scripts.close, [stored]);
    for (const listener of this.#closeListeners) listener(this.#refusal);
    this.#onHint('end');
  }

  async stats(): Promise<Required<QueueStats>> {
    return statsOf(await this.run<number[]>(scripts.stats, []));
  }

  /** The calls take turns, so that Redis can tell a repeated request by its number. */
  clearDead(verb: 'requeue' | 'delete', ids: readonly string[]): Promise<number> {
    const args = [verb, this.runner.session, String(++this.#clearDeadRequests), ...ids];
    return this.#clearDeadSerially(async () => Number(await this.run(scripts.clearDead, args)));
  }

  /** Runs a script after every settlement that was asked for before. */
  async run<R>(script: Script, args: readonly string[]): Promise<R> {
    if (this.#disposal !== undefined) throw disposed();
    this.leaseContext.settler.flush();
    try {
      return await this.runner.run<R>(script, args);
    } catch (error) {
      throw withCallerFrames(error);
    }
  }

  dispose(timeout: number): Promise<void> {
    this.#disposal ??= this.#dispose(timeout);
    return this.#disposal;
  }

  async #dispose(timeout: number): Promise<void> {
    const { runner, leaseContext } = this;
    const deadline = new Timer(timeout, () => runner.abandon(disposed));
    for (const listener of this.#closeListeners) listener(disposed);
    const stopped = [this.#puts.stop(), this.claims.stop(), this.idlers.stop()];
    Hints.of(runner.connection).leave(runner.names.channel, this.#onHint);
    for (const lease of [...leaseContext.open].reverse()) lease.revoke();
    await Promise.all(stopped);
    await leaseContext.settler.drained();
    // Redis needs its record of the session for as long as a request from a lost connection may still arrive.
    if (!runner.hasLostRequests) await runner.run(scripts.leave, [runner.session]).catch(ignore);
    deadline.stop();
    runner.abandon(disposed);
  }

  readonly #onHint = (hint: Hint): void => {
    const isForAll = hint === 'end' || hint === 'missed';
    if (isForAll || hint === 'room') this.#puts.wake();
    if (isForAll || hint === 'value') this.claims.wake();
    if (isForAll || hint === 'idle') this.idlers.wake();
    if (hint === `wake ${this.runner.session}`) this.claims.wakeAlone();
  };

  /** An id is sent with its value, so it counts towards the size. */
  #encode(value: T, id: string | undefined): Encoded {
    const { codec, largestValue } = this.#settings;
    const payload = checkText('The result of encode()', codec.encode(value));
    const bytes = Buffer.byteLength(payload) + (id === undefined ? 0 : Buffer.byteLength(id));
    if (bytes <= largestValue) return { value, payload, bytes };
    throw new RangeError(
      `Cannot put a value of ${bytes} bytes: the limit is ${largestValue} (see proto-max-bulk-len and ` +
        'client-query-buffer-limit of Redis). Store it elsewhere, and put a reference.',
    );
  }
}
