import { now, timeUntil } from '../../wait/timer.js';
import type { WaitOptions } from '../../wait/wait-options.js';
import { ignore, Waiter } from '../../wait/waiter.js';
import { withResolvers } from '../../wait/with-resolvers.js';
import { cannotPut, WAITING_FOR_ROOM } from '../../work/queue-errors.js';
import { codeOf, isPassing, messageOf } from '../clients/replies.js';
import type { ScriptRunner } from '../clients/script-runner.js';
import type { Closing } from '../closing.js';
import * as scripts from '../scripts/index.js';
import { BATCH, PROMISE_MS } from '../scripts/limits.js';
import type { PutReply } from '../scripts/put.js';
import { Pump } from './pump.js';

/** Half the least that `proto-max-bulk-len` and `client-query-buffer-limit` can be set to. A larger value goes alone. */
const REQUEST_BYTES = 2 ** 19;
/** A large value that loses the connection this often, while Redis answers in between, is taken for the cause. */
const MOST_STRIKES = 3;
/** The least time between two lookups of the ids of one request's worth of waiting puts. */
const RECHECK_MS = 250;

export interface Encoded {
  readonly value: unknown;
  readonly payload: string;
  readonly bytes: number;
}

/** The values of one call, and how far they have got. With none, it only waits for the puts ahead of it. */
export class Put {
  /** How many values Redis has accepted. */
  accepted = 0;
  /** How many have been sent. One that was refused is sent again only for room that is kept for it. */
  sent = 0;
  strikes = 0;

  readonly delay: number;
  readonly id: string | undefined;
  readonly isAfterClose: boolean;
  readonly onAccepted: () => void;

  constructor(
    readonly action: string,
    readonly values: readonly Encoded[],
    { delay = 0, id, isAfterClose = false, onAccepted = ignore }: PutDetails = {},
  ) {
    this.delay = delay;
    this.id = id;
    this.isAfterClose = isAfterClose;
    this.onAccepted = onAccepted;
  }
}

interface PutDetails {
  readonly delay?: number;
  /** Only a put of one value has one. */
  readonly id?: string | undefined;
  /** Whether this process had called `close` before, so that Redis may accept the put only as a repeat. */
  readonly isAfterClose?: boolean;
  /** Called as each value is accepted. */
  readonly onAccepted?: (() => void) | undefined;
}

/** Resolves with whether its values were accepted. */
export type Putter = Waiter<boolean, Put>;

/** Sends no more than there is room for, so that waiting values do not cross the network again and again. */
export class PutPump extends Pump<Putter> {
  readonly #closing: Closing;
  readonly #dedupeWindow: string;
  /** The waiting puts that have ids, and those of them whose ids are to be looked up. */
  readonly #withIds = new Set<Putter>();
  readonly #unchecked = new Set<Putter>();
  /** When all their ids may be looked up again, since another process may have brought one. */
  #recheckAt = 0;
  #requests = 0;
  #failures = 0;
  /** As of the last reply. */
  #room = 1;
  /** The room that Redis keeps for our next request. */
  #granted = 0;

  constructor(runner: ScriptRunner, closing: Closing, dedupeWindow: number, beforeSleep: () => void) {
    super(runner, () => WAITING_FOR_ROOM, beforeSleep);
    this.#closing = closing;
    this.#dedupeWindow = String(dedupeWindow);
  }

  /** Resolves with whether the values were accepted. That is always so, unless `tries` limits the call to one. */
  put(put: Put, options: WaitOptions | undefined, tries: 'one' | 'many'): Promise<boolean> {
    const { promise, resolve, reject } = withResolvers<boolean>();
    const putter: Putter = new Waiter(resolve, reject, put);
    if (put.id !== undefined) {
      const sets = [this.#withIds, this.#unchecked];
      for (const set of sets) set.add(putter);
      putter.observer = () => sets.forEach((set) => set.delete(putter));
    }
    this.submit(putter, put.action, options, tries === 'one' ? () => putter.resolve(false) : undefined);
    return promise;
  }

  protected async round(): Promise<number | undefined> {
    this.#resolveFinished();
    if (this.line.size === 0) return undefined;
    const { owners, args, bytes, waiting } = this.#gather();
    const head = [this.runner.session, String(++this.#requests), String(this.#granted)];
    const ask = (failures: number): Promise<PutReply> =>
      this.runner.run(
        scripts.ask,
        [...head, String(waiting), this.#dedupeWindow],
        () => this.line.size > 0,
        failures,
      );
    this.#granted = 0;
    let reply: PutReply;
    let failure: { error: unknown } | undefined;
    try {
      reply = await (owners.length === 0
        ? ask(0)
        : this.runner.runOnce<PutReply>(scripts.put, [
            ...head,
            String(waiting - owners.length),
            this.#dedupeWindow,
            ...args,
          ]));
      this.#failures = 0;
    } catch (error) {
      if (owners.length === 0) throw error;
      // The values are not sent again blindly: some may be in, and the calls of others cancelled by now.
      const passes = isPassing(error, this.runner.connection);
      reply = await ask(passes ? ++this.#failures : 0);
      if (
        !passes ||
        (bytes > REQUEST_BYTES && codeOf(error) === undefined && ++owners[0].request.strikes >= MOST_STRIKES)
      )
        failure = { error: passes ? tooLarge(bytes, error) : error };
    }

    const [accepted, closed, error, capacity, room, granted] = reply;
    this.runner.capacity = Number(capacity);
    [this.#room, this.#granted] = [Number(room), Number(granted)];
    for (const { request, settled } of owners.slice(0, accepted)) {
      request.accepted++;
      if (!settled) request.onAccepted();
    }
    this.#resolveFinished();
    const recheckIn =
      this.#room < waiting - accepted && this.#withIds.size > 0 ? timeUntil(this.#recheckAt) : Infinity;
    if (Number(closed)) await this.#refuseAll(error);
    else if (recheckIn <= 0) await this.#recheckIds();
    else if (this.#room === 0 && this.#unchecked.size > 0) await this.#resolveRepeats();
    if (failure !== undefined && Number(accepted) === 0)
      for (const putter of owners) putter.reject(failure.error);
    if (this.#granted > 0 || failure !== undefined || Number(accepted) === waiting) return undefined;
    if (this.#room === 0) return recheckIn > 0 ? recheckIn : Infinity;
    // The room is kept for other producers. Only a value that Redis has refused before waits for them to use it.
    const next = this.line.head?.request;
    const wasRefused = next !== undefined && next.sent !== next.accepted;
    return !wasRefused || this.hasImpatient ? undefined : PROMISE_MS;
  }

  /** Picks the next values to send, and returns the putter of each. */
  #gather(): { owners: Putter[]; args: string[]; bytes: number; waiting: number } {
    const putters = this.line.peek(BATCH);
    const waiting = putters.reduce((sum, { request }) => sum + request.values.length - request.accepted, 0);
    const batch = {
      owners: [] as Putter[],
      args: [] as string[],
      bytes: 0,
      waiting: Math.min(waiting, BATCH),
    };
    for (const putter of putters) {
      const put = putter.request;
      for (let i = put.accepted; i < put.values.length; i++) {
        const { payload, bytes } = put.values[i];
        const count = batch.owners.length;
        const hasRoom =
          count < (this.hasImpatient ? this.#room : this.#granted) ||
          (i >= put.sent && count < Math.max(1, this.#room));
        if (!hasRoom || (count > 0 && batch.bytes + bytes > REQUEST_BYTES)) return batch;
        put.sent = Math.max(put.sent, i + 1);
        batch.owners.push(putter);
        batch.args.push(
          put.isAfterClose ? 'closed' : String(Math.ceil(put.delay)),
          put.id === undefined ? '' : `=${put.id}`,
          payload,
        );
        batch.bytes += bytes;
      }
    }
    return batch;
  }

  #resolveFinished(): void {
    for (let putter = this.line.first(); putter !== undefined; putter = this.line.first()) {
      if (putter.request.accepted < putter.request.values.length) return;
      putter.resolve(true);
    }
  }

  /** A repeat needs no room, so it must not wait behind the puts that do. */
  async #resolveRepeats(): Promise<void> {
    while (this.#unchecked.size > 0) {
      const putters: Putter[] = [];
      let bytes = 0;
      for (const putter of this.#unchecked) {
        bytes += Buffer.byteLength(putter.request.id ?? '');
        if (putters.length === BATCH || (putters.length > 0 && bytes > REQUEST_BYTES)) break;
        putters.push(putter);
      }
      const ids = putters.map(({ request }) => request.id ?? '');
      const found = await this.runner.run<number[]>(scripts.findIds, ids, () => this.line.size > 0);
      putters.forEach((putter, index) => {
        this.#unchecked.delete(putter);
        if (Number(found[index])) putter.resolve(true);
      });
    }
    this.#resolveFinished();
  }

  /** Looks up the id of every waiting put. More ids mean a longer pause until the next time, so the load stays bounded. */
  async #recheckIds(): Promise<void> {
    this.#recheckAt = now() + RECHECK_MS * Math.ceil(this.#withIds.size / BATCH);
    for (const putter of this.#withIds) this.#unchecked.add(putter);
    await this.#resolveRepeats();
  }

  async #refuseAll(stored: string): Promise<void> {
    do await this.#recheckIds();
    while (this.#unchecked.size > 0);
    this.line.settleAll((putter) => {
      const { action, values, accepted, isAfterClose } = putter.request;
      const { own } = this.#closing;
      const cause = (): unknown => (isAfterClose ? own?.error : this.#closing.errorOf(stored));
      putter.fail(() => cannotPut(action, values.at(accepted)?.value, cause()));
    });
  }
}

function tooLarge(bytes: number, cause: unknown): RangeError {
  return new RangeError(
    `Cannot put a value of ${bytes} bytes: the connection to Redis is lost each time it is sent (${messageOf(cause)}). ` +
      'Check proto-max-bulk-len and client-query-buffer-limit.',
    { cause },
  );
}
