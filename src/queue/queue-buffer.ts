/**
 * What a queue knows about a value. `Contents.infoFor` makes it, and every other info is a spread copy of an earlier one,
 * so a new field survives leases, delays and views.
 */
export interface ValueInfo {
  /** How many leases the value has had; `undefined` if it was never leased. */
  readonly attempts: number | undefined;
  /** Tells a value that has come back from all others, for a consumer's `flush`. */
  readonly id: number | undefined;
  /** Without `weigh`, each value weighs 1. */
  readonly weight: number;
  /** The value that was weighed. A view can replace it with another. */
  readonly weighed: unknown;
}

/** The info of most values, and of those that a view has added. A buffer does not store it, so it costs nothing. */
export const DEFAULT_INFO: ValueInfo = {
  attempts: undefined,
  id: undefined,
  weight: 1,
  weighed: /* @__PURE__ */ Symbol('not weighed'),
};

export interface Entry<T> {
  readonly value: T;
  readonly info: ValueInfo;
}

/** The values that a queue holds, in the order in which they leave. */
export interface QueueBuffer<T> {
  readonly size: number;
  /** Whether `add` can never throw. */
  readonly takesAnyValue: boolean;
  /** Throws if `add` would. */
  check(value: T): void;
  /** Adds a value, or throws and changes nothing. */
  add(value: T, atFront: boolean, info: ValueInfo): void;
  /** Adds a value that the queue is already responsible for. In the mode `'force'` it cannot throw. */
  restore(value: T, atFront: boolean, info: ValueInfo, mode: 'check' | 'force'): void;
  /** Removes the next value. There must be one. */
  shift(): T;
  /** There must be a next value. */
  infoOfNext(): ValueInfo;
  toArray(): T[];
  /** Removes the values whose flag is set. */
  removeFlagged(flags: readonly boolean[]): void;
  /** Replaces each value's info with what `replace` returns. */
  replaceInfos(replace: (value: T, info: ValueInfo) => ValueInfo): void;
  /** Must be called after `removeFlagged`, and when a view may have changed the values. */
  rearranged?(): void;
  // Only a first-in-first-out buffer has these two.
  /** Removes the last value. There must be one. */
  pop?(): Entry<T>;
  /** Removes the oldest value that was never leased, if there is one. */
  evict?(): Entry<T> | undefined;
}
