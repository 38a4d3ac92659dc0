import { STORE } from './store.js';

/**
 * The one seam for read-only views and for rollback. A store that has a recorder tells it of each change before
 * making it, and how to undo it. Stores call it from a method of its own, since a function that makes a closure
 * pays for that on every path.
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

/** The recorder of a store while it has read-only views. Nobody else can have a right to change it then. */
export class Refusal implements Recorder {
  views = 0;
  readonly note = refuseChange;
}

/** The undo log of one hold, over all the collections that it holds. */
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

/** Throws unless a node may go from the store with one recorder to that with the other. */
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
