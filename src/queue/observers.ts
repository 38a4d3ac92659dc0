// The calls that wait for a queue to be in some state, such as `whenIdle`. They take nothing and change nothing.
//
// Always true after `resolveReached`: no observer waits for a state that holds.

import { Line } from '../wait/line.js';
import type { Waiter } from '../wait/waiter.js';

/** A state that can be waited for. Observers of the same object share one test. */
export interface State<S> {
  readonly waitingFor: string;
  holds(subject: S): boolean;
}

export class Observers<S> {
  readonly #lines = new Map<State<S>, Line<Waiter<void>>>();

  get isEmpty(): boolean {
    return this.#lines.size === 0;
  }

  add(state: State<S>, observer: Waiter<void>): void {
    const line = this.#lines.get(state) ?? new Line(state.waitingFor);
    this.#lines.set(state, line);
    line.push(observer);
  }

  /** An observer may change the queue, and so call this method from inside itself. */
  resolveReached(subject: S): void {
    for (const [state, line] of this.#lines) {
      while (line.size > 0 && state.holds(subject)) line.first()?.resolve();
      if (line.size === 0 && this.#lines.get(state) === line) this.#lines.delete(state);
    }
  }
}
