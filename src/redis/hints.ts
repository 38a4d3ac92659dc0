import { ignore } from '../wait/waiter.js';
import type { Connection, Subscriber } from './client.js';
import { codeOf } from './replies.js';
import { warn } from './warnings.js';

/** `'missed'` stands for a time in which any of the others may have been lost. */
export type Hint = 'value' | `wake ${string}` | 'room' | 'idle' | 'end' | 'missed';
type Listener = (hint: Hint) => void;

const all = new WeakMap<Connection, Hints>();

/** Listens for the hints that the scripts publish: one subscriber for all queues of a client, while any needs it. */
export class Hints {
  readonly #connection: Connection;
  readonly #channels = new Map<string, { listeners: Set<Listener>; asked: boolean }>();
  #subscriber: Subscriber | undefined;
  #warned = false;

  private constructor(connection: Connection) {
    this.#connection = connection;
  }

  static of(connection: Connection): Hints {
    let hints = all.get(connection);
    if (hints === undefined) all.set(connection, (hints = new Hints(connection)));
    return hints;
  }

  /** Is called before each sleep, so a subscription that failed is tried again. */
  listen(channel: string, listener: Listener): void {
    let state = this.#channels.get(channel);
    if (state === undefined) this.#channels.set(channel, (state = { listeners: new Set(), asked: false }));
    const isNew = !state.listeners.has(listener);
    state.listeners.add(listener);
    // A hint may have come since the request of a newcomer.
    if (state.asked) return isNew ? listener('missed') : undefined;
    state.asked = true;
    this.#subscriber ??= this.#connection.subscriber(
      (hint, from) => this.#tell(String(from), String(hint) as Hint), // An unknown one wakes nothing.
      () => [...this.#channels.keys()].forEach((each) => this.#tell(each, 'missed')),
    );
    this.#subscriber.subscribe(channel).then(
      () => this.#tell(channel, 'missed'),
      (error) => (codeOf(error) === 'NOPERM' ? this.refused(channel) : (state.asked = false)),
    );
  }

  leave(channel: string, listener: Listener): void {
    const state = this.#channels.get(channel);
    if (!state?.listeners.delete(listener) || state.listeners.size > 0) return;
    this.#channels.delete(channel);
    this.#subscriber?.unsubscribe(channel).catch(ignore);
    if (this.#channels.size > 0) return;
    this.#subscriber?.close();
    this.#subscriber = undefined;
  }

  refused(channel: string): void {
    if (!this.#warned) warn('NO_HINTS', channel);
    this.#warned = true;
  }

  #tell(channel: string, hint: Hint): void {
    for (const listener of this.#channels.get(channel)?.listeners ?? []) listener(hint);
  }
}
