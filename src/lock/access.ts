/** Calls that hold a lock together: its readers, or the holders of one map's keys. */
export interface Group {
  /** What to tell a call that timed out while this group held the lock. */
  readonly timeoutAdvice: string;
  /** What to tell a call that was made from a callback of this group, if that is not to use the view. */
  readonly reentryAdvice?: string;
}

/** What a call needs from the lock. */
export interface Access {
  /**
   * A `'step'` is one synchronous operation. A `'hold'` keeps the lock across awaits, as `withLock` does. A `'test'` is
   * the synchronous test of a `when`, which can go on to hold the lock.
   */
  readonly kind: 'step' | 'hold' | 'test';
  readonly writes: boolean;
  /** The group with which the call shares the lock; `undefined` if it holds the lock alone. */
  readonly group: Group | undefined;
  /** Whether the call may run while `group` holds the lock. */
  readonly joins: (group: Group) => boolean;
  /** Whether a step or test can reach a user's callback, and so has to run in its caller's async context. */
  readonly callsBack: boolean;
  /** Whether the call keeps waiting when the mutex refuses a request. */
  readonly persistent: boolean;
}

/** Unless `traits` say otherwise, the access writes, and joins nobody. */
export function access(kind: Access['kind'], traits: Partial<Access> = {}): Access {
  const { writes = true, group, joins = (holders) => holders === group } = traits;
  const { callsBack = kind !== 'hold', persistent = false } = traits;
  return { kind, writes, group, joins, callsBack, persistent };
}

export const READERS: Group = {
  timeoutAdvice:
    'withReadLock callbacks hold it. If one of them made this call, use the view that the callback is given.',
};

export const WRITE = access('step');
export const PLAIN_WRITE = access('step', { callsBack: false });
export const PERSISTENT_WRITE = access('step', { persistent: true });
export const READ = access('step', { writes: false, joins: (group) => group === READERS });
export const PERSISTENT_READ = access('step', { ...READ, persistent: true });
export const EXCLUSIVE = access('hold');
export const SHARED = access('hold', { writes: false, group: READERS });
