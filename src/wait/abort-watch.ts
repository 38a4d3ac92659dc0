import { Line, type LineMember } from './line.js';
import { microtasks } from './timer.js';

const KEPT_MICROTASKS = 16;

const watches = new WeakMap<AbortSignal, AbortWatch>();

/** All watchers of a signal share one listener: Node warns from the eleventh, and adds each in O(n). */
export class AbortWatch {
  /** Its members must leave it when `cancelIfAborted` finds the signal aborted. */
  readonly #watchers = new Line('');
  #listening = false;
  #kept = false;

  constructor(readonly signal: AbortSignal) {}

  static of(signal: AbortSignal): AbortWatch {
    let watch = watches.get(signal);
    if (watch === undefined) {
      watch = new AbortWatch(signal);
      watches.set(signal, watch);
    }
    return watch;
  }

  add(watcher: LineMember): void {
    this.#watchers.push(watcher);
    if (!this.#listening) this.signal.addEventListener('abort', this.#listener);
    this.#listening = true;
  }

  remove(watcher: LineMember): void {
    this.#watchers.remove(watcher);
    if (!this.#kept) this.letGo();
  }

  /** For a loop that waits at each step. Adding and removing the listener would cost more than the rest of a step. */
  keepBriefly(): void {
    if (this.#kept) return;
    this.#kept = true;
    void microtasks(KEPT_MICROTASKS).then(this.letGo);
  }

  /** Removes the listener if nothing needs it. */
  readonly letGo = (): void => {
    this.#kept = false;
    if (this.#watchers.size > 0 || !this.#listening) return;
    this.#listening = false;
    this.signal.removeEventListener('abort', this.#listener);
  };

  /** Looking for the first watcher that still waits cancels them all, unless the event was dispatched without an abort. */
  readonly #listener = (): unknown => this.#watchers.first();
}
