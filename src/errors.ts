/** The base of every error that this library defines. Bad arguments are a `TypeError` or `RangeError` instead. */
export abstract class SyncLinkedError extends Error {
  /** Identifies the kind of error; unlike the message, it never changes between releases. */
  abstract readonly code: string;
}

/** A collection changed under a fail-fast iterator or a cursor, or was changed by its own callback. */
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

/** A node handle that had to be in a list was removed, cleared or belongs to another list. */
export class NodeNotInListError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'NodeNotInListError';
  readonly code = 'ERR_NODE_NOT_IN_LIST';
}

/** A `withLock` view, or an iterator or cursor made from it, was used after the callback settled. */
export class LockExpiredError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'LockExpiredError';
  readonly code = 'ERR_LOCK_EXPIRED';
}

/** A collection was called from inside a callback that holds its mutex. */
export class ReentrantLockError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'ReentrantLockError';
  readonly code = 'ERR_REENTRANT_LOCK';
}

/** Nested `withLock` callbacks wait for each other. Raised only while `detectDeadlocks()` is on. */
export class DeadlockError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'DeadlockError';
  readonly code = 'ERR_DEADLOCK';
}

/** A call's `timeout`, or its collection's `lockTimeout`, ran out while it waited. */
export class TimeoutError extends SyncLinkedError {
  /** The name of the class. */
  override readonly name = 'TimeoutError';
  readonly code = 'ERR_TIMEOUT';
}

/** A put found the queue closed, or a take found it closed and empty. */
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

/** A put found the queue full under `overflow: 'reject'`. */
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
