import type { Journal, Recordable, Recorder } from '../base/journal.js';
import { DoublyChain } from '../list/doubly-chain.js';
import type { DoublyNode } from '../list/doubly-node.js';

/** Entries by key. They are also chained in order of arrival, which supports every iteration mode, and undo. */
export abstract class KeyedStore<K, E> implements Recordable {
  version = 0;
  protected readonly entries = new DoublyChain<E>(undefined);
  readonly #nodes = new Map<K, DoublyNode<E>>();

  get recorder(): Recorder | undefined {
    return this.entries.recorder;
  }

  set recorder(recorder: Recorder | undefined) {
    this.entries.recorder = recorder;
  }

  get distinct(): number {
    return this.#nodes.size;
  }

  forkPlaces(journal: Journal): void {
    this.entries.forkPlaces(journal);
  }

  entryOf(key: K): E | undefined {
    return this.#nodes.get(key)?.value;
  }

  /** Adds the entry of a key that has none. */
  protected append(key: K, entry: E): E {
    if (this.recorder !== undefined) this.#note(key, undefined);
    this.#nodes.set(key, this.entries.insert(entry, this.entries.tail));
    return entry;
  }

  protected discard(key: K): boolean {
    const node = this.#nodes.get(key);
    if (node === undefined) return false;
    if (this.recorder !== undefined) this.#note(key, node);
    this.#nodes.delete(key);
    this.entries.unlink(node);
    return true;
  }

  /** Must be called before an entry is changed. */
  protected noteEntry(entry: E & object): void {
    const before = { ...entry };
    this.recorder?.note(() => {
      Object.assign(entry, before);
      this.version++;
    });
  }

  #note(key: K, node: DoublyNode<E> | undefined): void {
    this.recorder?.note(() => {
      if (node === undefined) this.#nodes.delete(key);
      else this.#nodes.set(key, node);
      this.version++;
    });
  }
}
