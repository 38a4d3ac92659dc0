import { readAll } from '../checks.js';
import type { Collection } from '../collections/base/collection.js';
import { readAsync } from '../collections/base/read-async.js';
import type { Guard, LockOptions } from '../lock/guard.js';
import { runJointly } from '../lock/hold.js';
import { GuardedCollection, type Values } from './guarded-collection.js';

/** Runs an operation on `values`: atomically over both locks if they are guarded, else on a copy made now. */
export function withValues<P, T, R>(
  guard: Guard<P>,
  action: string,
  values: Values<T>,
  operation: (plain: P, values: Iterable<T>) => R,
  copy: (values: Iterable<T>) => Iterable<T> = (each) => readAll(each).slice(),
): Promise<R> {
  if (values instanceof GuardedCollection) {
    const other = values.guard;
    return runJointly([guard, other], action, () => operation(guard.value, other.value));
  }
  try {
    const copied = copy(values);
    return guard.run(action, (plain) => operation(plain, copied));
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Reads the source of a `fromAsync`; a guarded collection is read in one step. */
export function readSource<T>(source: Iterable<T> | AsyncIterable<T>): Promise<T[]> {
  return source instanceof GuardedCollection ? (source.toArray() as Promise<T[]>) : readAsync(source);
}

/** Gives a collection of `model`'s class over the contents of `plain`, with a mutex of its own. */
export function twinOf<P extends Collection<unknown>, G extends { readonly guard: Guard<P> }>(
  model: G,
  plain: P,
): G {
  const Twin = model.constructor as new (values: undefined, options: LockOptions) => G;
  const twin = new Twin(undefined, { lockTimeout: model.guard.lockTimeout });
  twin.guard.value.store = plain.store;
  return twin;
}
