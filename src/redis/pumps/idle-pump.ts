import type { Waiter } from '../../wait/waiter.js';
import { WAITING_FOR_IDLE } from '../../work/queue-errors.js';
import type { ScriptRunner } from '../clients/script-runner.js';
import * as scripts from '../scripts/index.js';
import { Pump } from './pump.js';
import type { Settler } from './settler.js';

/** Serves `whenIdle`. */
export class IdlePump extends Pump<Waiter<void>> {
  readonly #settler: Settler;
  readonly #isPutting: () => boolean;

  /** @param isPutting - Returns whether this process has values that wait to be put. */
  constructor(runner: ScriptRunner, settler: Settler, isPutting: () => boolean, beforeSleep: () => void) {
    super(runner, () => WAITING_FOR_IDLE, beforeSleep);
    this.#settler = settler;
    this.#isPutting = isPutting;
  }

  protected async round(): Promise<number | undefined> {
    // The answer says nothing to a call that is made, or of a put that goes in, while it is under way.
    const idlers = this.#isPutting() ? [] : this.line.peek();
    this.#settler.flush();
    const isEmpty = Number(await this.runner.run(scripts.watchIdle, [], () => this.line.size > 0)) === 0;
    if (isEmpty && !this.#isPutting()) for (const idler of idlers) idler.resolve();
    return Infinity;
  }
}
