/**
 * The base of every error that this library defines. Bad arguments are a `TypeError` or `RangeError` instead.
 * @example
 * ```ts
 * const error = await new AsyncQueue().take({ timeout: 0 }).catch((caught) => caught);
 * if (error instanceof SyncLinkedError) console.log(error.code); // ERR_TIMEOUT
 * ```
 */
export abstract class SyncLinkedError extends Error {
  /** Identifies the kind of error; unlike the message, it never changes between releases. */
  abstract readonly code: string;
}

/**
 * A collection changed under a fail-fast iterator or a cursor, or was changed by its own callback.
 * @example
 * ```ts
 * const list = new SyncLinked([1, 2]);
 * const error = await list.forEach((n) => list.pushBack(n)).catch((caught) => caught);
 * console.log(error instanceof ConcurrentModificationError); // true
 * ```
 */
export class ConcurrentModificationError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'ConcurrentModificationError';
  readonly code = 'ERR_CONCURRENT_MODIFICATION';

  constructor(
    message: string,
    /** The version at which the iteration or call began. */
    readonly expectedVersion: number,
    /** The version that it then found. */
    readonly actualVersion: number,
  ) {
    super(message);
  }
}

/**
 * A node handle that had to be in a list was removed, cleared or belongs to another list.
 * @example
 * ```ts
 * const foreign = new LinkedList<number>().pushBack(1);
 * const error = await new SyncLinked([1]).insertAfter(foreign, 2).catch((caught) => caught);
 * console.log(error instanceof NodeNotInListError); // true
 * ```
 */
export class NodeNotInListError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'NodeNotInListError';
  readonly code = 'ERR_NODE_NOT_IN_LIST';
}

/**
 * A `withLock` view, or an iterator or cursor made from it, was used after the callback settled.
 * @example
 * ```ts
 * const view = await new SyncLinked([1]).withLock((view) => view); // Return view.toArray() instead.
 * try {
 *   view.popFront();
 * } catch (error) {
 *   console.log(error instanceof LockExpiredError); // true
 * }
 * ```
 */
export class LockExpiredError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'LockExpiredError';
  readonly code = 'ERR_LOCK_EXPIRED';
}

/**
 * A collection was called from inside a callback that holds its mutex.
 * @example
 * ```ts
 * const list = new SyncLinked<number>();
 * const error = await list.withLock(() => list.pushBack(1)).catch((caught) => caught); // Use the view instead.
 * console.log(error instanceof ReentrantLockError); // true
 * ```
 */
export class ReentrantLockError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'ReentrantLockError';
  readonly code = 'ERR_REENTRANT_LOCK';
}

/**
 * Nested `withLock` callbacks wait for each other. Raised only while `detectDeadlocks()` is on.
 * @example
 * ```ts
 * const stop = detectDeadlocks();
 * const [a, b] = [new Guarded({}), new Guarded({})];
 * const nest = (outer: Guarded<object>, inner: Guarded<object>) => outer.withLock(() => inner.withLock(() => {}));
 * const error = await Promise.all([nest(a, b), nest(b, a)]).catch((caught) => caught); // Use withLocks instead.
 * console.log(error instanceof DeadlockError); // true
 * stop();
 * ```
 */
export class DeadlockError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'DeadlockError';
  readonly code = 'ERR_DEADLOCK';
}

/**
 * A call's `timeout`, or its collection's `lockTimeout`, ran out while it waited.
 * @example
 * ```ts
 * const error = await new AsyncQueue().take({ timeout: 5 }).catch((caught) => caught);
 * console.log(error instanceof TimeoutError); // true
 * ```
 */
export class TimeoutError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'TimeoutError';
  readonly code = 'ERR_TIMEOUT';
}

/**
 * A put found the queue closed, or a take found it closed and empty.
 * @example
 * ```ts
 * const queue = new AsyncQueue<string>();
 * await queue.close();
 * const error = await queue.put('late').catch((caught) => caught);
 * if (error instanceof QueueClosedError) console.log(error.value); // late
 * ```
 */
export class QueueClosedError<T = unknown> extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'QueueClosedError';
  readonly code = 'ERR_QUEUE_CLOSED';

  constructor(
    message: string,
    /** The value that a put did not send; `undefined` for a take. */
    readonly value?: T,
    /** For a put, `cause` is the error that was given to `close`. */
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }
}

/**
 * A put found the queue full under `overflow: 'reject'`.
 * @example
 * ```ts
 * const queue = new AsyncQueue<string>({ capacity: 0, overflow: 'reject' });
 * const error = await queue.put('extra').catch((caught) => caught);
 * if (error instanceof QueueFullError) console.log(error.value); // extra
 * ```
 */
export class QueueFullError<T = unknown> extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'QueueFullError';
  readonly code = 'ERR_QUEUE_FULL';

  constructor(
    message: string,
    /** The value that was not sent. */
    readonly value: T,
  ) {
    super(message);
  }
}
