import { now, Timer } from '../../wait/timer.js';
import { warnOf } from '../warnings.js';
import type { Connection } from './client.js';
import { codeOf, messageOf } from './replies.js';

/** Silence is counted in ticks, so that a blocked event loop does not look like a stall. */
const TICK_MS = 1000;
const TICKS_BEFORE_WARNING = 10;
/** All queues of a client stall together, and one warning will do. */
const WARNING_INTERVAL_MS = 60_000;

const lastWarnings = new WeakMap<Connection, number>();

/** Warns when the requests of a queue have had no success for about ten seconds. */
export class StallWatch {
  /** Why the last request failed, if none has succeeded since. */
  lastFailure: unknown;
  readonly #connection: Connection;
  readonly #hasRequests: () => boolean;
  #isTicking = false;
  #ticks = 0;
  /** Whether `start` has been called since the last tick. */
  #wasStarted = false;

  constructor(connection: Connection, hasRequests: () => boolean) {
    this.#connection = connection;
    this.#hasRequests = hasRequests;
  }

  /** Call it whenever something begins to wait for Redis. */
  start(): void {
    this.#wasStarted = true;
    this.#tickLater();
  }

  succeeded(): void {
    this.#ticks = 0;
    this.lastFailure = undefined;
  }

  #tickLater(): void {
    if (!this.#isTicking) new Timer(TICK_MS, () => this.#tick()).unref();
    this.#isTicking = true;
  }

  #tick(): void {
    // No request is made while the client reconnects, but the waiting calls keep calling `start`.
    const isWaiting = this.#hasRequests() || (this.#wasStarted && this.#connection.isReconnecting());
    this.#isTicking = false;
    this.#wasStarted = false;
    this.#ticks = isWaiting ? this.#ticks + 1 : 0;
    if (this.#ticks === TICKS_BEFORE_WARNING) this.#warn();
    if (isWaiting) this.#tickLater();
  }

  #warn(): void {
    const [connection, failure] = [this.#connection, this.lastFailure];
    if (now() - (lastWarnings.get(connection) ?? -Infinity) < WARNING_INTERVAL_MS) return;
    lastWarnings.set(connection, now());
    if (codeOf(failure) === undefined) warnOf('NO_ANSWER', connection.stallCure);
    else warnOf('WRITES_REFUSED', messageOf(failure));
  }
}
