/** What a queue knows about a value. A value that was never leased has this only if the queue weighs its values. */
export interface ValueInfo {
  /** How many leases the value has had; `undefined` if it was never leased. */
  readonly attempts: number | undefined;
  readonly weight: number;
  /** The value that was weighed. A view can replace it with another. */
  readonly weighed: unknown;
}

export interface Entry<T> {
  readonly value: T;
  readonly info: ValueInfo | undefined;
}

/** The values that a queue holds, in the order in which they leave. */
export interface QueueBuffer<T> {
  readonly size: number;
  /** Whether `add` can never throw. */
  readonly takesAnyValue: boolean;
  /** Throws if `add` would. */
  check(value: T): void;
  /** Adds a value, or throws and changes nothing. */
  add(value: T, atFront: boolean, info: ValueInfo | undefined): void;
  /** Adds a value that the queue is already responsible for. In the mode `'force'` it cannot throw. */
  restore(value: T, atFront: boolean, info: ValueInfo | undefined, mode: 'check' | 'force'): void;
  /** Removes the next value. There must be one. */
  shift(): T;
  /** There must be a next value. */
  infoOfNext(): ValueInfo | undefined;
  toArray(): T[];
  /** Removes the values whose flag is set. */
  removeFlagged(flags: readonly boolean[]): void;
  /** Replaces each value's info with what `replace` returns. */
  replaceInfos(replace: (value: T, info: ValueInfo | undefined) => ValueInfo): void;
  /** Must be called when a view may have changed the values. */
  viewClosed?(): void;
  // Only a first-in-first-out buffer has these two.
  /** Removes the last value. There must be one. */
  pop?(): Entry<T>;
  /** Removes the oldest value that was never leased, if there is one. */
  evict?(): Entry<T> | undefined;
}
