/** The values that a queue holds, in the order in which they leave. */
export interface QueueBuffer<T> {
  readonly size: number;
  /** Whether `add` can never throw. */
  readonly takesAnyValue: boolean;
  /** Throws if `add` would. */
  check(value: T): void;
  /** Adds a value, or throws and changes nothing. */
  add(value: T, atFront: boolean): void;
  /**
   * Adds a value that the queue already answers for: with `force`, it cannot throw.
   * @param attempts - How many leases it has had; `undefined` if it was never leased.
   */
  restore(value: T, attempts: number | undefined, atFront: boolean, force: boolean): void;
  /** Removes the next value; there must be one. */
  shift(): T;
  /** How many leases the next value has had, or `undefined` if it was never leased. There must be a value. */
  attemptsOfNext(): number | undefined;
  toArray(): T[];
  /** Removes the values whose flag is set. */
  removeFlagged(flags: readonly boolean[]): void;
  /** Must be told when a view may have changed the values. */
  reconsider?(): void;
  /** Removes the oldest value that was never leased, if there is one. Only some buffers can. */
  evict?(): { value: T } | undefined;
}
