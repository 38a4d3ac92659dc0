import { STORE } from './store.js';

/**
 * The hook behind read-only views and rollback. Before each change, a store passes its recorder a function that undoes
 * the change. Stores do this in a separate method, because a function that creates a closure is slower on every path.
 */
export interface Recorder {
  /** A recorder owns the nodes that were removed under it, and such a node is in no chain. */
  readonly chain?: undefined;
  note(undo: () => void): void;
}

/** A store that can be behind a lock. */
export interface Recordable {
  recorder: Recorder | undefined;
  /** Keeps the positions of other tasks' iterators as they are until the journal ends. */
  forkPlaces(journal: Journal): void;
}

export function refuseChange(): never {
  throw new TypeError('The view of withReadLock or when is read-only. Make the change in withLock.');
}

/**
 * The recorder of a store while it has read-only views. It refuses every change, since no writer can hold the lock
 * then.
 */
export class Refusal implements Recorder {
  views = 0;
  readonly note = refuseChange;
}

/** The undo log of one `withLock` or `withLocks` call, for all the collections that it has locked. */
export class Journal implements Recorder {
  #stores: Recordable[] = [];
  #undos: (() => void)[] = [];
  #endings: ((kept: boolean) => void)[] = [];

  get isOpen(): boolean {
    return this.#stores.length > 0;
  }

  include({ [STORE]: store }: { [STORE]: Recordable }): void {
    if (store.recorder === this) return;
    store.recorder = this;
    store.forkPlaces(this);
    this.#stores.push(store);
  }

  note(undo: () => void): void {
    this.#undos.push(undo);
  }

  atEnd(ending: (kept: boolean) => void): void {
    this.#endings.push(ending);
  }

  end(keep: boolean): void {
    for (const store of this.#stores) store.recorder = undefined;
    if (!keep) for (const undo of this.#undos.reverse()) undo();
    for (const ending of this.#endings) ending(keep);
    this.#stores = [];
    this.#undos = [];
    this.#endings = [];
  }
}

/** Throws unless a node may move between the two stores that have these recorders. */
export function checkTransfer(from: Recorder | undefined, to: Recorder | undefined): void {
  if (from instanceof Refusal || to instanceof Refusal) refuseChange();
  if (from === to) return;
  throw new TypeError(
    'rollback cannot undo a move to or from a list that it does not hold. Hold both with withLocks.',
  );
}

/** As `checkTransfer`, for a node that is in no list. A journal that removed it may have to put it back. */
export function checkAdoption(owner: object | undefined, to: Recorder | undefined): void {
  if (owner instanceof Journal && owner.isOpen) checkTransfer(owner, to);
}
