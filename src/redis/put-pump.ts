import type { Waiter } from '../wait/waiter.js';
import { cannotPut, WAITING_FOR_ROOM } from '../work/queue-errors.js';
import { BATCH, Pump } from './pump.js';
import type { ScriptRunner } from './script-runner.js';
import { scripts } from './scripts.js';

export interface Put {
  readonly action: string;
  readonly value: unknown;
  readonly payload: string;
}

/** Resolves with whether its value went in. Without a request it only waits for the puts ahead of it. */
export type Putter = Waiter<boolean, Put | undefined>;

export class PutPump extends Pump<Putter> {
  #requests = 0;

  constructor(runner: ScriptRunner, beforeSleep: () => void) {
    super(runner, WAITING_FOR_ROOM, beforeSleep);
  }

  protected async round(): Promise<number | undefined> {
    const batch = this.line.peek(BATCH);
    const payloads = batch.flatMap(({ request }) => request?.payload ?? []);
    const args = [this.runner.session, String(++this.#requests), ...payloads];
    // A request with nothing to put is not sent, since a server that is out of memory would refuse it.
    const [accepted, closed] =
      payloads.length === 0 ? [0, 0] : await this.runner.run<number[]>(scripts.put, args);

    let left = accepted;
    for (const putter of batch) {
      if (putter.request !== undefined && left-- === 0) break;
      putter.resolve(true);
    }
    if (closed) {
      this.line.settleAll((putter) =>
        putter.reject(cannotPut(putter.request?.action ?? 'put', putter.request?.value)),
      );
    }
    return accepted < payloads.length ? Infinity : undefined;
  }
}
