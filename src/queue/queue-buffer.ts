import type { Predicate } from '../collections/base/callbacks.js';

/** The values that a queue holds, in the order in which they leave. */
export interface QueueBuffer<T> {
  readonly size: number;
  /** Whether `add` can never throw. */
  readonly takesAnyValue: boolean;
  /** Adds a value, or throws and changes nothing. */
  add(value: T, atFront: boolean): void;
  /** Takes back a value that has had `attempts` leases. With `force`, it cannot throw. */
  restore(value: T, attempts: number, force: boolean): void;
  /** Removes the next value; there must be one. */
  shift(): T;
  /** How many leases the next value has had; there must be one. */
  attemptsOfNext(): number;
  removeWhere(predicate: Predicate<T>): T[];
  /** Removes the oldest value that has had no lease, if there is one. Only some buffers can. */
  evict?(): { value: T } | undefined;
}
