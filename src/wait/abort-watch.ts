import { reasonOf } from '../signals.js';
import { microtasks } from './timer.js';

/** Something that a signal can end. The links are its own fields, which only this file writes. */
export interface Watcher {
  earlier: Watcher | undefined;
  later: Watcher | undefined;
  /** Must remove the watcher from its watch. */
  abort(reason: unknown): void;
}

const KEPT_MICROTASKS = 16;

const watches = new WeakMap<AbortSignal, AbortWatch>();

/**
 * All watchers of a signal share one listener: Node warns from the eleventh, and adds each in O(n). They are not in a
 * `Line`, since a second kind of member there slows every queue by about 4%.
 */
export class AbortWatch {
  #first: Watcher | undefined;
  #last: Watcher | undefined;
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

  add(watcher: Watcher): void {
    const last = this.#last;
    watcher.earlier = last;
    this.#last = watcher;
    if (last !== undefined) {
      last.later = watcher;
      return;
    }
    this.#first = watcher;
    if (!this.#listening) this.signal.addEventListener('abort', this.#listener);
    this.#listening = true;
  }

  remove(watcher: Watcher): void {
    const { earlier, later } = watcher;
    watcher.earlier = undefined;
    watcher.later = undefined;
    if (earlier === undefined) this.#first = later;
    else earlier.later = later;
    if (later === undefined) this.#last = earlier;
    else later.earlier = earlier;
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
    if (this.#first !== undefined || !this.#listening) return;
    this.#listening = false;
    this.signal.removeEventListener('abort', this.#listener);
  };

  readonly #listener = (): void => {
    // Anyone can dispatch an 'abort' event on a signal that is not aborted.
    while (this.signal.aborted && this.#first !== undefined) this.#first.abort(reasonOf(this.signal));
  };
}
