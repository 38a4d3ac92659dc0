import { CONTENTS, INSPECT, inspectPart, jsonOf, type InspectArguments } from '../interop.js';
import { ignore } from '../wait/waiter.js';
import { Guard, type LockOptions } from './guard.js';
import { GUARD, Lockable } from './lockable.js';

/**
 * How `Guarded` types its value for a reader. It goes one level deep, and nothing checks it at run time, since a
 * reader gets the object itself.
 */
export type ReadOnly<T> =
  T extends Map<infer K, infer V> ? ReadonlyMap<K, V> : T extends Set<infer V> ? ReadonlySet<V> : Readonly<T>;

/** The view of a guarded value is the value itself. */
const IDENTITY_VIEWS = {
  openView: <T>(value: T): T => value,
  closeView: ignore,
  join(): never {
    throw new TypeError(
      'rollback cannot restore a Guarded. Change a copy, and store it once nothing can fail.',
    );
  },
};

/**
 * Puts any object behind a lock: a {@link Heap}, an array, a `Map`, your own state. `withLock` hands over the object
 * itself, which cannot expire, so do not keep it past the callback.
 * @example
 * ```ts
 * const door = new Guarded({ isOpen: false });
 * const entering = door.withLock(() => 'in', { when: ({ isOpen }) => isOpen });
 * await door.withLock((state) => (state.isOpen = true));
 * console.log(await entering); // in
 * ```
 */
export class Guarded<T> extends Lockable<T, ReadOnly<T>> {
  constructor(value: T, options?: LockOptions) {
    super(new Guard<T>(value, options, IDENTITY_VIEWS));
  }

  /** Returns the JSON form of the value. Does not wait, so it can show the middle of a `withLock`. */
  toJSON(): unknown {
    return jsonOf(this[GUARD].value);
  }

  /** @internal */
  override [CONTENTS](): unknown {
    return this[GUARD].value;
  }

  /** @internal */
  [INSPECT](...context: InspectArguments): string {
    return (context[0] ?? 0) < 0 ? '[Guarded]' : `Guarded(${inspectPart(this[GUARD].value, context, 1)})`;
  }
}
