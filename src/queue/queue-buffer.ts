/** What a queue knows about a value. A value that was never leased has a tag only if the queue weighs its values. */
export interface Tag {
  /** How many leases the value has had; `undefined` if it was never leased. */
  readonly attempts: number | undefined;
  readonly weight: number;
  /** The value that was weighed. A view can replace it with another. */
  readonly weighed: unknown;
}

export interface Tagged<T> {
  readonly value: T;
  readonly tag: Tag | undefined;
}

/** The values that a queue holds, in the order in which they leave. */
export interface QueueBuffer<T> {
  readonly size: number;
  /** Whether `add` can never throw. */
  readonly takesAnyValue: boolean;
  /** Throws if `add` would. */
  check(value: T): void;
  /** Adds a value, or throws and changes nothing. */
  add(value: T, atFront: boolean, tag: Tag | undefined): void;
  /** Adds a value that the queue is already responsible for. In the mode `'force'` it cannot throw. */
  restore(value: T, atFront: boolean, tag: Tag | undefined, mode: 'check' | 'force'): void;
  /** Removes the next value. There must be one. */
  shift(): T;
  /** There must be a next value. */
  tagOfNext(): Tag | undefined;
  toArray(): T[];
  /** Removes the values whose flag is set. */
  removeFlagged(flags: readonly boolean[]): void;
  /** Replaces each value's tag with what `retag` returns. */
  retagAll(retag: (value: T, tag: Tag | undefined) => Tag): void;
  /** Must be called when a view may have changed the values. */
  viewClosed?(): void;
  // Only a first-in-first-out buffer has these two.
  /** Removes the last value. There must be one. */
  pop?(): Tagged<T>;
  /** Removes the oldest value that was never leased, if there is one. */
  evict?(): Tagged<T> | undefined;
}
