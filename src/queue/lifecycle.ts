// A queue's life, from open through closed to ended, and who is told of it.
//
// A closed queue refuses puts. It has ended when no value can ever come again: nothing is buffered or delayed, and no
// lease is open, since a lease may still be nacked. An aborted queue is closed, and drops the values that come back, so
// it has ended at once. This class settles no put and no take; the hand-off does.
//
// Always true: `closed` and `aborted` never become false again. `error` is that of the first `close`, until the first
// `abort` replaces it.

import { QueueClosedError } from '../errors.js';
import type { Gate } from '../lock/gate.js';
import { abort, abortError } from '../signals.js';
import type { Watcher } from '../wait/abort-watch.js';
import { cannotPut } from '../work/queue-errors.js';
import type { Contents } from './contents.js';

export class Lifecycle {
  // Only this class writes these three.
  closed = false;
  aborted = false;
  /** What `close` or `abort` was given. */
  error: unknown;
  /** Watches the option `signal`. It must be stopped when the queue has ended. */
  signalWatch: Watcher | undefined;

  readonly #contents: Pick<Contents<unknown>, 'occupied' | 'leased'>;
  // These are made on first use, since a program may have a queue for each of its connections.
  #listeners: Set<() => void> | undefined;
  #closedSignal: AbortSignal | undefined;

  constructor(contents: Pick<Contents<unknown>, 'occupied' | 'leased'>) {
    this.#contents = contents;
  }

  get ended(): boolean {
    return this.closed && this.#contents.occupied === 0 && (this.#contents.leased === 0 || this.aborted);
  }

  /** Unless `abort` calls it, the queue must be open. */
  close(error: unknown): void {
    this.closed = true;
    this.error = error ?? undefined; // A Node callback says "no error" with null.
    this.#listeners?.forEach((listener) => listener());
  }

  abort(reason: unknown): void {
    if (this.aborted) return;
    this.aborted = true;
    this.close(reason ?? abortError());
  }

  /** Returns the error of a put that the closed queue refuses. */
  refusal(action: string, value: unknown): QueueClosedError {
    if (!this.aborted) return cannotPut(action, value, this.error);
    const message = `${action}() failed: the queue has been aborted, and the value was not sent. The cause says why.`;
    return new QueueClosedError(message, value, { cause: this.error });
  }

  /** Has `listener` run, under the lock, at a later `close` or `abort`. Returns the function that cancels this. */
  addListener(listener: () => void): () => void {
    this.#listeners ??= new Set();
    this.#listeners.add(listener);
    return () => {
      this.#listeners?.delete(listener);
    };
  }

  /** Returns the queue's `closedSignal`. Its listeners are the user's, so it aborts only when `gate` is free. */
  closedSignal(gate: Gate): AbortSignal {
    if (this.#closedSignal !== undefined) return this.#closedSignal;
    const controller = new AbortController();
    const fire = (): void =>
      abort(controller, this.error ?? new QueueClosedError('The queue has been closed.'));
    if (this.closed) fire();
    else this.addListener(() => gate.defer(fire));
    this.#closedSignal = controller.signal;
    return controller.signal;
  }
}
