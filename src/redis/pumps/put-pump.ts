import { ignore, type Waiter } from '../../wait/waiter.js';
import { cannotPut, WAITING_FOR_ROOM } from '../../work/queue-errors.js';
import { codeOf, isPassing, messageOf } from '../clients/replies.js';
import type { ScriptRunner } from '../clients/script-runner.js';
import type { Closing } from '../closing.js';
import { scripts } from '../scripts/index.js';
import { BATCH, PROMISE_MS } from '../scripts/limits.js';
import type { PutReply } from '../scripts/put.js';
import { Pump } from './pump.js';

/** Half the least that `proto-max-bulk-len` and `client-query-buffer-limit` can be set to. A larger value goes alone. */
const REQUEST_BYTES = 2 ** 19;
/** A large value that loses the connection this often, while Redis answers in between, is taken for the cause. */
const MOST_STRIKES = 3;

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

  constructor(
    readonly action: string,
    readonly values: readonly Encoded[],
    readonly delay = 0,
    /** Called as each value is accepted. */
    readonly onAccepted: () => void = ignore,
  ) {}
}

/** Resolves with whether its values were accepted. */
export type Putter = Waiter<boolean, Put>;

/** Sends no more than there is room for, so that waiting values do not cross the network again and again. */
export class PutPump extends Pump<Putter> {
  readonly #closing: Closing;
  #requests = 0;
  #failures = 0;
  /** As of the last reply. */
  #room = 1;
  /** The room that Redis keeps for our next request. */
  #granted = 0;

  constructor(runner: ScriptRunner, closing: Closing, beforeSleep: () => void) {
    super(runner, () => WAITING_FOR_ROOM, beforeSleep);
    this.#closing = closing;
  }

  protected async round(): Promise<number | undefined> {
    this.#resolveFinished();
    if (this.line.size === 0) return undefined;
    const { owners, args, bytes, waiting } = this.#gather();
    const head = [this.runner.session, String(++this.#requests), String(this.#granted)];
    const ask = (failures: number): Promise<PutReply> =>
      this.runner.run(scripts.ask, [...head, String(waiting)], () => this.line.size > 0, failures);
    this.#granted = 0;
    let reply: PutReply;
    let failure: { error: unknown } | undefined;
    try {
      reply = await (owners.length === 0
        ? ask(0)
        : this.runner.runOnce<PutReply>(scripts.put, [...head, String(waiting - owners.length), ...args]));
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
    if (Number(closed)) this.line.settleAll((putter) => this.#refuse(putter, error));
    if (failure !== undefined && Number(accepted) === 0)
      for (const putter of owners) putter.reject(failure.error);
    if (this.#granted > 0 || failure !== undefined || Number(accepted) === waiting) return undefined;
    if (this.#room === 0) return Infinity;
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
        batch.args.push(String(Math.ceil(put.delay)), payload);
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

  #refuse(putter: Putter, stored: string): void {
    const { action, values, accepted } = putter.request;
    putter.fail(() => cannotPut(action, values.at(accepted)?.value, this.#closing.errorOf(stored)));
  }
}

function tooLarge(bytes: number, cause: unknown): RangeError {
  return new RangeError(
    `Cannot put a value of ${bytes} bytes: the connection to Redis is lost each time it is sent (${messageOf(cause)}). ` +
      'Check proto-max-bulk-len and client-query-buffer-limit.',
    { cause },
  );
}
