import { wrongType } from '../checks.js';
import { EXCLUSIVE } from './access.js';
import type { Guard } from './guard.js';
import { hold } from './hold.js';
import { JointAcquisition } from './joint-acquisition.js';
import { JointCondition } from './joint-condition.js';
import { conditionOf, GUARD, Lockable, scopeOf, type HoldOptions } from './lockable.js';

/** The views that `withLocks` passes to its callback, one for each collection. */
export type ViewsOf<L extends readonly Lockable<unknown>[]> = {
  -readonly [I in keyof L]: L[I] extends Lockable<infer V> ? V : never;
};

/** The read-only views that `withLocks` passes to `when`, one for each collection. */
export type ReadViewsOf<L extends readonly Lockable<unknown>[]> = {
  -readonly [I in keyof L]: L[I] extends Lockable<unknown, infer R> ? R : never;
};

/**
 * Holds the locks of several collections at once, as `withLock` holds one; repeats and shared mutexes are fine. It
 * holds nothing while it waits, so it cannot cause a deadlock, but later calls for other locks may then overtake it.
 * The shortest `lockTimeout` among the collections applies.
 *
 * Cancel safety: a cancelled call does not run `callback`.
 * @example
 * ```ts
 * const [stock, basket] = [new SyncLinked(['tea']), new SyncLinked<string>()];
 * await withLocks([stock, basket], ([from, to]) => to.moveAllFrom(from));
 * console.log(stock.size, basket.size); // 0 1
 * ```
 */
export async function withLocks<const L extends readonly Lockable<unknown>[], R>(
  collections: L,
  callback: (views: ViewsOf<L>) => R,
  options?: HoldOptions<ReadViewsOf<L>>,
): Promise<Awaited<R>> {
  if (!Array.isArray(collections)) throw wrongType('collections', 'an array', collections);
  const guards = Array.from(collections, (each: unknown) => {
    if (each instanceof Lockable) return each[GUARD] as Guard<unknown>;
    throw wrongType('Each of collections', 'a guarded collection, a queue or a Guarded', each);
  });
  const scope = scopeOf(guards, 'array', callback, options);
  const acquisition =
    conditionOf('withLocks', scope, options, JointCondition) ??
    new JointAcquisition('withLocks', guards, EXCLUSIVE, options);
  return await hold(acquisition, callback, scope);
}
