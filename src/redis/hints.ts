import { ignore } from '../lock/waiter.js';
import type { Subscriber } from './client.js';
import type { Link } from './link.js';

/** Listens for the hints that the scripts publish, on a connection that is made when a call first has to wait. */
export class Hints {
  readonly #link: Link;
  readonly #onHint: (hint: string) => void;
  #subscriber: Subscriber | undefined;

  /** @param onHint - Gets 'value', 'room' or 'end'; or 'missed' after a time in which any may have been lost. */
  constructor(link: Link, onHint: (hint: string) => void) {
    this.#link = link;
    this.#onHint = onHint;
  }

  listen(): void {
    if (this.#subscriber !== undefined) return;
    const subscriber = (this.#subscriber = this.#link.client.duplicate() as Subscriber);
    const missed = (): void => this.#onHint('missed');
    // Failures cost only time, since waiting calls also poll; the user's own client reports an outage.
    subscriber.on('error', ignore);
    subscriber.on('ready', missed);
    subscriber
      .connect()
      .then(() => subscriber.subscribe(this.#link.channel, (hint) => this.#onHint(String(hint))))
      .then(missed, ignore);
  }

  stop(): void {
    if (this.#subscriber?.isOpen) this.#subscriber.destroy();
  }
}
