import { ignore } from '../wait/waiter.js';
import type { Subscriber } from './client.js';
import type { ScriptRunner } from './script-runner.js';

/** Listens for the hints that the scripts publish, on a connection that is made when a call first has to wait. */
export class Hints {
  readonly #runner: ScriptRunner;
  readonly #onHint: (hint: string) => void;
  #subscriber: Subscriber | undefined;

  /** @param onHint - Gets 'value', 'room' or 'end'; or 'missed' after a time in which any may have been lost. */
  constructor(runner: ScriptRunner, onHint: (hint: string) => void) {
    this.#runner = runner;
    this.#onHint = onHint;
  }

  listen(): void {
    if (this.#subscriber !== undefined) return;
    const subscriber = (this.#subscriber = this.#runner.client.duplicate() as Subscriber);
    const missed = (): void => this.#onHint('missed');
    // Failures cost only time, since waiting calls also poll; the user's own client reports an outage.
    subscriber.on('error', ignore);
    subscriber.on('ready', missed);
    subscriber
      .connect()
      .then(() => subscriber.subscribe(this.#runner.channel, (hint) => this.#onHint(String(hint))))
      .then(missed, ignore);
  }

  stop(): void {
    if (this.#subscriber?.isOpen) this.#subscriber.destroy();
  }
}
