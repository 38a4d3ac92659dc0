// A gate's link to its mutex. No other code touches the mutex.
//
// The gate's calls do not queue on the mutex, because async-mutex drains its waiters in quadratic time and cannot
// remove one. The link makes one request for all of them.
//
// A grant covers only the calls that were made before it began. Later calls need a new request, which queues behind
// the mutex's direct users, so neither side starves the other.
//
// Always true: the link has at most one request and one grant, and it has a claimant only while it has a request.

import { Mutex, Semaphore, type MutexInterface } from 'async-mutex';
import { Timer } from '../wait/timer.js';
import type { Waiter } from '../wait/waiter.js';
import { nextSerial } from './ticket.js';

// Under `import`, async-mutex loads as a second copy, whose errors are not the objects that our Mutex throws.
export { E_ALREADY_LOCKED, E_CANCELED, E_TIMEOUT, Mutex, type MutexInterface } from 'async-mutex';

const REFUSALS_BEFORE_PAUSE = 100;

export interface MutexLink {
  /** Whether anyone has locked the mutex, this link included. */
  readonly isLocked: boolean;
  readonly isGranted: boolean;
  readonly isRequested: boolean;
  /** Whether a direct user waits for the mutex, if it can have any. */
  readonly othersWait?: boolean;
  /** The holder that entered while the mutex was free. The grant resolves this waiter, and a refusal rejects it. */
  claimant: Waiter<void> | undefined;
  /** Whether the current grant covers the call with this serial. */
  covers(serial: number): boolean;
  /** Asks for the mutex, unless a request is pending. */
  request(): void;
  /** Releases the grant, if there is one. */
  release(): void;
}

/** The default lock. Nobody else can reach it, so it is granted at once, and its grant covers every call. */
export class PrivateLink implements MutexLink {
  claimant = undefined;
  /** A `Mutex` wraps one of these, but cannot be acquired and released without an await. */
  #semaphore: Semaphore | undefined;

  get isLocked(): boolean {
    return this.#semaphore !== undefined && this.#semaphore.isLocked();
  }

  get isGranted(): boolean {
    return this.isLocked;
  }

  // A getter, so that it takes no memory in each collection.
  get isRequested(): boolean {
    return false;
  }

  covers(): boolean {
    return true;
  }

  request(): void {
    // A free semaphore is locked within the call. Only its releaser comes later, and `release` does not need that.
    if (!this.isLocked) {
      this.#semaphore ??= new Semaphore(1);
      void this.#semaphore.acquire();
    }
  }

  release(): void {
    if (this.isLocked) this.#semaphore?.release();
  }
}

/** What a `SharedLink` reports to. */
export interface LinkOwner {
  /** Called after each answer of the mutex. */
  advance(): void;
  /** Rejects the calls that give up at a refusal, and returns whether any call still waits. */
  refused(error: unknown): boolean;
}

/** The link to a mutex that the user passed, and may also lock directly. */
export class SharedLink implements MutexLink {
  isRequested = false;
  claimant: Waiter<void> | undefined;
  readonly mutex: MutexInterface;
  readonly #owner: LinkOwner;
  #grant: { readonly began: number; readonly release: MutexInterface.Releaser } | undefined;
  /** The number of refusals since the last grant. */
  #refusals = 0;

  constructor(mutex: MutexInterface, owner: LinkOwner) {
    this.mutex = mutex;
    this.#owner = owner;
  }

  get isLocked(): boolean {
    return this.mutex.isLocked();
  }

  get isGranted(): boolean {
    return this.#grant !== undefined;
  }

  /** No public member of a mutex tells this, and without it a stream of readers would starve the direct users. */
  get othersWait(): boolean {
    const queue = (this.mutex as { _semaphore?: { _queue?: unknown[] } })._semaphore?._queue;
    return (queue?.length ?? 0) > Number(this.isRequested);
  }

  covers(serial: number): boolean {
    return this.#grant !== undefined && serial < this.#grant.began;
  }

  request(): void {
    if (this.isRequested) return;
    this.isRequested = true;
    let answer: Promise<MutexInterface.Releaser>;
    try {
      answer = this.mutex.acquire();
    } catch (error) {
      answer = Promise.reject(error);
    }
    answer.then(this.#granted, this.#refused);
  }

  release(): void {
    const grant = this.#grant;
    this.#grant = undefined;
    grant?.release();
  }

  readonly #granted = (release: MutexInterface.Releaser): void => {
    this.isRequested = false;
    this.#refusals = 0;
    // Only a forced `mutex.release()` grants a second time. Our own calls exclude each other even then.
    if (this.#grant !== undefined) return release();
    this.#grant = { began: nextSerial(), release };
    this.#takeClaimant()?.resolve();
    this.#owner.advance();
  };

  readonly #refused = (error: unknown): void => {
    this.#takeClaimant()?.reject(error);
    const askAgain = (): void => {
      this.isRequested = false;
      this.#owner.advance();
    };
    // A mutex may refuse at once while it is held. Asking again and again in microtasks would starve its holder.
    if (this.#owner.refused(error) && ++this.#refusals % REFUSALS_BEFORE_PAUSE === 0) new Timer(1, askAgain);
    else askAgain();
  };

  #takeClaimant(): Waiter<void> | undefined {
    const { claimant } = this;
    this.claimant = undefined;
    return claimant;
  }
}

/** Whether a link's mutex might be a wrapper, such as `withTimeout` returns, around the mutex of another gate. */
export function mayBeWrapper(link: MutexLink): boolean {
  return link instanceof SharedLink && !(link.mutex instanceof Mutex);
}
