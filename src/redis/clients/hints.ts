import { Timer } from '../../wait/timer.js';
import { ignore } from '../../wait/waiter.js';
import { warnOf } from '../warnings.js';
import type { Connection, Subscriber } from './client.js';
import { codeOf } from './replies.js';

/** `'missed'` stands for a time in which any of the others may have been lost. */
export type Hint = 'value' | `wake ${string}` | 'room' | 'idle' | 'end' | 'missed';
type Listener = (hint: Hint) => void;

interface Channel {
  readonly listeners: Set<Listener>;
  /** `'refused'` means that the ACL forbids it. */
  state: 'new' | 'requested' | 'refused';
}

const TICK_MS = 1000;
/** A subscriber that has been silent for this many ticks is sent an echo, and has as many again to hear it. */
const QUIET_TICKS = 3;

const all = new WeakMap<Connection, Hints>();

/**
 * Listens for the hints that the scripts publish: one subscriber for all queues of a client, while any needs it.
 * A subscriber can go deaf without any error, so a silent one is tested with an echo, and replaced if it fails.
 */
export class Hints {
  readonly #connection: Connection;
  readonly #channels = new Map<string, Channel>();
  #subscriber: Subscriber | undefined;
  #timer: Timer | undefined;
  #silentTicks = 0;
  /** The value of `#silentTicks` at which an echo that Redis has published must have been heard. */
  #echoDeadline = Infinity;
  #warned = false;

  private constructor(connection: Connection) {
    this.#connection = connection;
  }

  static of(connection: Connection): Hints {
    let hints = all.get(connection);
    if (hints === undefined) {
      hints = new Hints(connection);
      all.set(connection, hints);
    }
    return hints;
  }

  /** Called before each sleep, so a subscription that failed is tried again. */
  listen(name: string, listener: Listener): void {
    let channel = this.#channels.get(name);
    if (channel === undefined) {
      channel = { listeners: new Set(), state: 'new' };
      this.#channels.set(name, channel);
    }
    const isNew = !channel.listeners.has(listener);
    channel.listeners.add(listener);
    if (channel.state === 'new') this.#subscribe(name, channel);
    // A hint may have been published between the new listener's last request and now.
    else if (isNew) listener('missed');
  }

  leave(name: string, listener: Listener): void {
    const listeners = this.#channels.get(name)?.listeners;
    if (!listeners?.delete(listener) || listeners.size > 0) return;
    this.#channels.delete(name);
    this.#subscriber?.unsubscribe(name).catch(ignore);
    if (this.#channels.size === 0) this.#close();
  }

  refused(name: string): void {
    if (!this.#warned) warnOf('NO_HINTS', name);
    this.#warned = true;
  }

  #subscribe(name: string, channel: Channel): void {
    this.#subscriber ??= this.#connect();
    const subscriber = this.#subscriber;
    channel.state = 'requested';
    subscriber.subscribe(name).then(
      () => this.#tell(name, 'missed'),
      (error) => {
        if (subscriber !== this.#subscriber) return;
        channel.state = codeOf(error) === 'NOPERM' ? 'refused' : 'new';
        if (channel.state === 'refused') this.refused(name);
      },
    );
  }

  #subscribeAll(): void {
    for (const [name, channel] of this.#channels) this.#subscribe(name, channel);
  }

  #connect(): Subscriber {
    this.#heard();
    this.#tickLater();
    const subscriber = this.#connection.subscriber(
      (hint, name) => {
        this.#heard();
        this.#tell(String(name), String(hint) as Hint); // An unknown one wakes nothing.
      },
      () => subscriber === this.#subscriber && this.#subscribeAll(),
    );
    return subscriber;
  }

  #close(): void {
    this.#timer?.stop();
    for (const [name, channel] of this.#channels) {
      channel.state = 'new';
      this.#subscriber?.unsubscribe(name).catch(ignore);
    }
    this.#subscriber?.close();
    this.#subscriber = undefined;
  }

  #heard(): void {
    this.#silentTicks = 0;
    this.#echoDeadline = Infinity;
  }

  #tickLater(): void {
    this.#timer = new Timer(TICK_MS, () => this.#tick()).unref();
  }

  #tick(): void {
    // Once the user's client is closed, our subscriber must not keep the process alive.
    if (!this.#connection.isOpen()) return this.#close();
    if (++this.#silentTicks >= this.#echoDeadline) {
      this.#close();
      return this.#subscribeAll();
    }
    if (this.#silentTicks === QUIET_TICKS) this.#sendEcho();
    this.#tickLater();
  }

  #sendEcho(): void {
    const [name] = [...this.#channels].find(([, { state }]) => state !== 'refused') ?? [];
    if (name === undefined) return;
    this.#connection.send(['PUBLISH', name, 'echo'], name).then(
      () => {
        if (this.#silentTicks >= QUIET_TICKS) this.#echoDeadline = this.#silentTicks + QUIET_TICKS;
      },
      (error) => codeOf(error) === 'NOPERM' || this.#heard(), // The count starts again, and leads to another echo.
    );
  }

  #tell(name: string, hint: Hint): void {
    for (const listener of this.#channels.get(name)?.listeners ?? []) listener(hint);
  }
}
