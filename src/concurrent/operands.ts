import { hasMethod, readAll, type SignalOptions } from '../checks.js';
import type { Collection } from '../collections/base/collection.js';
import { readAsync } from '../collections/base/read-async.js';
import { STORE } from '../collections/base/store.js';
import { equalsOption, type ListOptions } from '../collections/list/matching.js';
import { sibling } from '../interop.js';
import { WRITE, type Access } from '../lock/access.js';
import { checkLockOptions, type Guard, type LockOptions } from '../lock/guard.js';
import { runJointly } from '../lock/joint-acquisition.js';
import { GUARD, type Lockable } from '../lock/lockable.js';
import type { Waiter } from '../wait/waiter.js';
import { GuardedCollection, type Values } from './guarded-collection.js';
import { SNAPSHOT } from './guarded-iterator.js';

/** Runs an operation on `values`: atomically over both locks if they are guarded, else on a copy made now. */
export function withValues<P, T, R>(
  guard: Guard<P>,
  access: Access,
  action: string,
  values: Values<T>,
  operation: (plain: P, values: Iterable<T>) => R,
  copy: (values: Iterable<T>) => Iterable<T> = (each) => readAll(each).slice(),
): Promise<R> {
  if (values instanceof GuardedCollection) {
    const other = values[GUARD];
    return runJointly([guard, other], action, () => operation(guard.value, other.value), access);
  }
  try {
    const copied = copy(values);
    return guard.run(action, (plain) => operation(plain, copied), access);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Runs an operation that changes a second list too, under that list's lock if it has one. */
export function withList<P, R>(
  guard: Guard<P>,
  action: string,
  other: P | Lockable<P>,
  operation: (list: P, other: P) => R,
): Promise<Awaited<R>> {
  // Nodes cannot be taken from a queue's buffer, so a queue is passed on, and refused like any wrong argument.
  if (!(other instanceof GuardedCollection)) return guard.run(action, (list) => operation(list, other as P));
  const theirs = other[GUARD] as Guard<P>; // The operation checks the kind of list.
  return runJointly([guard, theirs], action, () => operation(guard.value, theirs.value), WRITE);
}

/** Reads the source of a `fromAsync`, unless its options are bad. A guarded collection is read in one step. */
export function readSource<T>(
  source: Iterable<T> | AsyncIterable<T>,
  options: (LockOptions & ListOptions<T> & SignalOptions) | undefined,
): Promise<T[]> {
  equalsOption(checkLockOptions(options));
  if (!hasMethod(source, SNAPSHOT)) return readAsync(source, options);
  const guarded = source as typeof source & Lockable<unknown> & { [SNAPSHOT](): T[] };
  const guard = guarded[GUARD];
  const step = (waiter: Waiter<T[]>): void => waiter.resolve(guarded[SNAPSHOT]());
  return guard.wait('fromAsync', { signal: options?.signal }, undefined, step, guard.reading);
}

/** Returns a collection of `model`'s class over the contents of `plain`, with a mutex of its own. */
export function twinOf<P extends Collection<unknown>, G extends Lockable<P>>(model: G, plain: P): G {
  const { lockTimeout } = model[GUARD];
  const twin = sibling(model, undefined, { lockTimeout });
  twin[GUARD].value[STORE] = plain[STORE];
  twin[GUARD].lockTimeout = lockTimeout; // A subclass's constructor may not have passed it on.
  return twin;
}
