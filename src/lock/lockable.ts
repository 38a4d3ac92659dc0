import { checkFunction, wrongType } from '../checks.js';
import type { WaitOptions } from '../wait/wait-options.js';
import type { Guard } from './guard.js';
import { hold } from './hold.js';

/** Anything whose lock can be held across awaits: the guarded collections, the queues and `Guarded`. */
export abstract class Lockable<V> {
  /** @internal */
  declare readonly guard: Guard<V>;

  /** @internal */
  constructor(guard: Guard<V>) {
    // Not a #field, whose one accessor all subclasses would share and the engine could then not specialise.
    Object.defineProperty(this, 'guard', { value: guard });
  }

  /** Whether anyone holds the mutex now. Does not wait. */
  get isLocked(): boolean {
    return this.guard.gate.isLocked;
  }

  /**
   * Holds the lock until `callback` settles, and resolves with its result. The callback works on a
   * synchronous view, which throws `LockExpiredError` afterwards. Nothing is rolled back if it throws.
   *
   * Cancel safety: `signal` and `timeout` bound the wait, never the hold; a cancelled call does not run
   * `callback`.
   * @throws ReentrantLockError from a call, inside `callback`, on any collection of the same mutex.
   */
  withLock<R>(callback: (view: V) => R, options?: WaitOptions): Promise<Awaited<R>> {
    if (typeof callback !== 'function') return Promise.reject(wrongType('callback', 'a function', callback));
    return hold([this.guard], 'withLock', options, (views) => callback(views[0] as V));
  }
}

/** The views that `withLocks` passes to its callback, one for each collection. */
export type ViewsOf<L extends readonly Lockable<unknown>[]> = {
  -readonly [I in keyof L]: L[I] extends Lockable<infer V> ? V : never;
};

/**
 * Holds the locks of several collections at once, as `withLock` holds one; repeats and shared mutexes are
 * fine. It holds nothing while it waits, so it cannot cause a deadlock, but later calls may then overtake it.
 * The shortest `lockTimeout` among the collections applies.
 *
 * Cancel safety: a cancelled call does not run `callback`.
 */
export async function withLocks<const L extends readonly Lockable<unknown>[], R>(
  collections: L,
  callback: (views: ViewsOf<L>) => R,
  options?: WaitOptions,
): Promise<Awaited<R>> {
  if (!Array.isArray(collections)) throw wrongType('collections', 'an array', collections);
  const guards = Array.from(collections, (each: unknown) => {
    if (each instanceof Lockable) return each.guard as Guard<unknown>;
    throw wrongType('Each of collections', 'a guarded collection, a queue or a Guarded', each);
  });
  checkFunction('callback', callback);
  return await hold(guards, 'withLocks', options, (views) => callback(views as ViewsOf<L>));
}
