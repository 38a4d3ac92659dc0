import { checkFlag, checkFunction, checkOptions, refuseOptions, verdict } from '../checks.js';
import { brand, CONTENTS, hide, showContents } from '../interop.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { EXCLUSIVE, SHARED } from './access.js';
import { Acquisition, type Guards } from './acquisition.js';
import { ConditionAcquisition } from './condition.js';
import { exclusively } from './gate.js';
import type { Guard, Transaction } from './guard.js';
import { hold, type Shape } from './hold.js';
import { ViewScope } from './view-scope.js';

/** The key of a `Lockable`'s guard. */
export const GUARD = '[[guard]]';

/** The options of `withLock` and `withLocks`. `R` is what `when` is given: a read-only view, or one for each. */
export interface HoldOptions<R> extends WaitOptions {
  /**
   * A synchronous test. While it is false the call waits with the lock free. It is tested again after every change,
   * and the callback starts with it still true. `signal` and `timeout` bound the whole wait.
   *
   * `lockTimeout` bounds only the wait for the first test. A `Guarded` cannot see changes, so it runs the tests after
   * every `withLock`. Changes that you make inside your own `mutex.runExclusive` do not trigger the test. A queue's
   * `offer` does not wait for the tests, so a `when` can miss a state between two offers.
   */
  when?: ((view: R) => unknown) | undefined;
  /**
   * Restores every locked collection if the callback throws. A `TypeError` for a `Guarded`.
   *
   * It does not undo a change inside a value, and `version` never goes back. It is a `TypeError` to move nodes to or
   * from a list that is not locked.
   */
  rollback?: boolean | undefined;
}

/**
 * Anything whose lock can be held across awaits: the guarded collections, the queues and {@link Guarded}. `V` is its view,
 * and `R` its read-only view.
 * @example
 * ```ts
 * const increment = (state: Lockable<{ count: number }>) => state.withLock((view) => ++view.count);
 * console.log(await increment(new Guarded({ count: 0 }))); // 1
 * ```
 */
export abstract class Lockable<V, R = unknown> {
  /** @internal */
  declare readonly [GUARD]: Guard<V>;

  /** @internal */
  constructor(guard: Guard<V>) {
    hide(this, GUARD, guard);
    showContents(this);
  }

  /** Whether anyone holds the mutex now. Does not wait. */
  get isLocked(): boolean {
    return this[GUARD].gate.isLocked;
  }

  /**
   * Holds the lock until `callback` settles, and resolves with its result. The callback works on a synchronous view,
   * which throws {@link LockExpiredError} afterwards. If it throws, its changes stay unless `rollback` is set.
   *
   * Cancel safety: `signal` and `timeout` bound only the wait for the lock, not the callback. A cancelled call does not
   * run `callback`.
   * @throws ReentrantLockError from a call, inside `callback`, on any collection of the same mutex.
   * @example
   * ```ts
   * const seats = new SyncLinked(['12A']);
   * const book = () => seats.withLock(async (free) => free.popFront() ?? 'sold out');
   * console.log(await Promise.all([book(), book()])); // [ '12A', 'sold out' ]
   * ```
   */
  withLock<X>(callback: (view: V) => X, options?: HoldOptions<R>): Promise<Awaited<X>> {
    try {
      const guards = this[GUARD].alone;
      const scope = scopeOf<V, R>(guards, 'one', callback, options);
      const acquisition =
        conditionOf('withLock', scope, options) ?? new Acquisition('withLock', guards, EXCLUSIVE, options);
      return hold(acquisition, callback, scope);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * As `withLock`, but readers hold the lock together, and calls that only read go on meanwhile. A reader who
   * arrives behind a waiting writer waits for it. A change through the view is a `TypeError`.
   *
   * Cancel safety: a cancelled call does not run `callback`.
   * @example
   * ```ts
   * const list = new SyncLinked([1, 2, 3]);
   * console.log(await list.withReadLock((view) => [view.peekFront(), view.peekBack()])); // [ 1, 3 ]
   * ```
   */
  async withReadLock<X>(callback: (view: R) => X, options?: WaitOptions): Promise<Awaited<X>> {
    checkFunction('callback', callback);
    refuseOptions('withReadLock', options, 'when', 'rollback');
    const guards = this[GUARD].alone;
    const scope = new ViewScope<R>(guards, 'one', 'read');
    return await hold(new Acquisition('withReadLock', guards, SHARED, options), callback, scope);
  }

  /** @internal */
  [CONTENTS](): unknown {
    return (this[GUARD].value as { [CONTENTS](): unknown })[CONTENTS](); // `Guarded` overrides this.
  }
}

brand(Lockable);

export function scopeOf<V, R>(
  guards: Guards,
  shape: Shape,
  callback: (view: V) => unknown,
  options: HoldOptions<R> | undefined,
): ViewScope<V> {
  checkFunction('callback', callback);
  let transaction: Transaction | undefined;
  if (checkFlag('rollback', checkOptions(options).rollback))
    for (const { views } of guards) transaction = views.join(transaction);
  return new ViewScope(guards, shape, 'write', transaction);
}

/** Returns the acquisition for a call that has a `when`. */
export function conditionOf<R>(
  action: string,
  { guards, shape }: ViewScope<unknown>,
  options: HoldOptions<R> | undefined,
  Condition = ConditionAcquisition,
): Acquisition | undefined {
  if (options?.when === undefined) return undefined;
  const when = checkFunction('when', options.when);
  const gates = guards.map((guard) => guard.gate);
  const scope = new ViewScope<R>(guards, shape, 'read');
  const test = (): boolean => {
    try {
      return verdict('when', exclusively(gates, when, scope.open()));
    } finally {
      scope.close(true);
    }
  };
  return new Condition(action, guards, options, test);
}
