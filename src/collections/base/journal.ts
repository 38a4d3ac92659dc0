import { STORE } from './store.js';

/**
 * The one seam for read-only views and for rollback. A store that has a recorder tells it of each change before
 * making it, and how to undo it. Stores call it from a method of its own, since a function that makes a closure
 * pays for that on every path.
 */
export interface Recorder {
  /** @param removed - A node that the change takes out, and that `undo` needs. */
  note(undo: () => void, removed?: object): void;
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

/** The journals that took nodes out, and may have to put them back. */
const lenders = new WeakMap<object, Journal>();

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

  note(undo: () => void, removed?: object): void {
    this.#undos.push(undo);
    if (removed !== undefined) lenders.set(removed, this);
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

/** As `checkTransfer`, for a node that is in no list. */
export function checkAdoption(node: object, to: Recorder | undefined): void {
  const lender = lenders.get(node);
  if (lender?.isOpen) checkTransfer(lender, to);
}
