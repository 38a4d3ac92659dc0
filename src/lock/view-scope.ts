import type { Guards } from './acquisition.js';
import type { Transaction } from './guard.js';
import type { Scope } from './hold.js';

/** Passes a callback the views of some collections: in an array, or for `withLock` the one view itself. */
export class ViewScope<A> implements Scope<A> {
  #views: unknown[] = [];
  #transaction: Transaction | undefined;

  constructor(
    readonly guards: Guards,
    readonly inArray: boolean,
    readonly mode: 'write' | 'read' | 'rollback',
  ) {}

  open(): A {
    const { guards, mode } = this;
    if (mode === 'rollback') {
      this.#transaction = guards[0]?.views?.begin();
      for (const { value } of guards) this.#transaction?.include(value);
    }
    for (const { value, views } of guards)
      this.#views.push(views ? views.openView(value, mode === 'read') : value);
    // A copy, since the callback may change its array.
    return (this.inArray ? this.#views.slice() : this.#views[0]) as A;
  }

  close(succeeded: boolean): void {
    const { guards, mode } = this;
    this.#transaction?.end(succeeded);
    let failure: { error: unknown } | undefined;
    for (let i = 0; i < guards.length; i++) {
      // A queue weighs what its view has added. If that throws, the other views must still expire.
      try {
        guards[i].views?.closeView(this.#views[i], mode === 'read');
      } catch (error) {
        failure ??= { error };
      }
    }
    this.#views = [];
    if (failure !== undefined) throw failure.error;
  }
}
