import { reasonOf } from '../signals.js';
import { microtasks } from './timer.js';

/** Something that a signal can end. */
export abstract class Watcher {
  // Its neighbours in its watch, which alone writes them.
  earlier: Watcher | undefined;
  later: Watcher | undefined;
  #watch: AbortWatch | undefined;

  /** Called when the signal aborts. The watcher has stopped by then. */
  protected abstract aborted(reason: unknown): void;

  /** Starts to watch, unless it does already. If the signal has aborted, `aborted` is called at once. */
  watch(watch: AbortWatch): void {
    if (this.#watch !== undefined) return;
    if (watch.signal.aborted) return this.aborted(reasonOf(watch.signal));
    this.#watch = watch;
    watch.add(this);
  }

  stop(): void {
    this.#watch?.remove(this);
    this.#watch = undefined;
  }

  /**
   * Acts on the signal if it has aborted, and returns whether it has. This can be needed before our listener has run, when
   * an earlier listener of the signal calls the library or stops the event.
   */
  actIfAborted(): boolean {
    const signal = this.#watch?.signal;
    if (signal === undefined || !signal.aborted) return false;
    this.stop();
    this.aborted(reasonOf(signal));
    return true;
  }
}

class CallbackWatcher extends Watcher {
  constructor(protected readonly aborted: (reason: unknown) => void) {
    super();
  }
}

/** Calls `onAbort` when the signal aborts, at once if it has already, unless the returned watcher has been stopped. */
export function watchSignal(signal: AbortSignal | undefined, onAbort: (reason: unknown) => void): Watcher {
  const watcher = new CallbackWatcher(onAbort);
  if (signal !== undefined) watcher.watch(AbortWatch.of(signal));
  return watcher;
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
    while (this.#first?.actIfAborted());
  };
}
