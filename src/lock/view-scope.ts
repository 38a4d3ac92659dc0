import type { Guards } from './acquisition.js';
import type { Transaction } from './guard.js';
import type { Scope, Shape } from './hold.js';

/** Passes a callback the views of some collections: in an array, or for `withLock` the one view itself. */
export class ViewScope<A> implements Scope<A> {
  readonly #readOnly: boolean;
  /** Set for `rollback`. */
  readonly #transaction: Transaction | undefined;
  #views: unknown[] = [];

  constructor(
    readonly guards: Guards,
    readonly shape: Shape,
    mode: 'read' | 'write',
    transaction?: Transaction,
  ) {
    this.#readOnly = mode === 'read';
    this.#transaction = transaction;
  }

  open(): A {
    for (const { value, views } of this.guards) {
      this.#transaction?.include(value);
      this.#views.push(views.openView(value, this.#readOnly));
    }
    // A copy, since the callback may change its array.
    return (this.shape === 'one' ? this.#views[0] : this.#views.slice()) as A;
  }

  close(succeeded: boolean): void {
    const { guards } = this;
    this.#transaction?.end(succeeded);
    let failure: { error: unknown } | undefined;
    for (let i = 0; i < guards.length; i++) {
      // A queue weighs what its view has added. If that throws, the other views must still expire.
      try {
        guards[i].views.closeView(this.#views[i], this.#readOnly);
      } catch (error) {
        failure ??= { error };
      }
      guards[i].waitingLoops?.serve();
    }
    this.#views = [];
    if (failure !== undefined) throw failure.error;
  }
}
