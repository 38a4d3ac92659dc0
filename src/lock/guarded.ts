import { hasMethod } from '../checks.js';
import { Guard, type LockOptions } from './guard.js';
import { Lockable } from './lockable.js';

/**
 * Puts any object behind a lock: a `Heap`, an array, a `Map`, your own state. `withLock` hands over the object
 * itself, which cannot expire, so do not keep it past the callback.
 */
export class Guarded<T> extends Lockable<T> {
  constructor(value: T, options?: LockOptions) {
    super(new Guard(value, options));
  }

  /** Gives the JSON form of the value. Does not wait, so it can show the middle of a `withLock`. */
  toJSON(): unknown {
    const { value } = this.guard;
    return hasMethod(value, 'toJSON') ? (value as { toJSON(): unknown }).toJSON() : value;
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](
    depth: number | null,
    options: object,
    inspect: (value: unknown, options: object) => string,
  ): string {
    if (depth !== null && depth < 0) return '[Guarded]';
    return `Guarded(${inspect(this.guard.value, { ...options, depth: depth === null ? null : depth - 1 })})`;
  }
}
