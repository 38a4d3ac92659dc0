import type { Journal } from './journal.js';
import { END, type Walk } from './store.js';

/** Where iterators stand: just past `node`, or before the first value if there is none. */
class Place<N> {
  /** The iterators that stand here, those of the places merged into it included. */
  users = 1;
  /** Set once another place on the same node has taken over. */
  mergedInto: Place<N> | undefined;

  constructor(
    public node: N | undefined,
    readonly reverse: boolean,
  ) {}
}

/**
 * The positions of a store's iterators. When a node is removed, a place on it falls back to its predecessor, so live
 * iterators can continue and none retains a removed value. Iterators on one node share a place, so any number of
 * abandoned iterators cost the store one map lookup for each removal.
 */
export class Places<N> {
  readonly #forward = new Map<N, Place<N>>();
  readonly #backward = new Map<N, Place<N>>();
  /** The place of the last iterator to step. It stays out of the maps, so a lone iterator never touches them. */
  #moving: Place<N> | undefined;
  /** False only if no iterator can stand on a node. */
  #mayHold = true;

  /**
   * Set in a fork: the original places, the nodes that they may fall back to, and the changes that they have missed.
   */
  #original: { places: Places<N>; reached: Set<N | undefined>; missed: (() => void)[] } | undefined;

  /**
   * Returns the places to use while a journal is open. The iterators that stand here belong to other tasks and cannot
   * step meanwhile, so they are updated only if the changes are not rolled back.
   */
  fork(journal: Journal, restore: () => void): Places<N> {
    const fork = new Places<N>();
    fork.#original = { places: this, reached: new Set(), missed: [] as (() => void)[] };
    const { missed } = fork.#original;
    journal.atEnd((kept) => {
      if (kept) for (const change of missed) change();
      fork.#original = undefined;
      restore();
    });
    return fork;
  }

  /** Returns an unshared place at the same position as `place`. The caller may set its `node`. */
  resume(place: Place<N> | undefined, reverse: boolean): Place<N> {
    if (place !== undefined && place === this.#moving) return place;
    this.#fileMoving();
    this.#mayHold = true;
    this.#moving = new Place(place && this.release(place), reverse);
    return this.#moving;
  }

  /** Releases a place, and returns the node that it stood on. */
  release(place: Place<N>): N | undefined {
    if (place === this.#moving) {
      this.#moving = undefined;
      return place.node;
    }
    while (place.mergedInto !== undefined) place = place.mergedInto;
    if (--place.users === 0 && place.node !== undefined) this.#mapOf(place).delete(place.node);
    return place.node;
  }

  holds(node: N): boolean {
    if (this.#original?.reached.has(node) || this.#original?.places.holds(node)) return true;
    return this.#moving?.node === node || this.#forward.has(node) || this.#backward.has(node);
  }

  /** Must be called for each node that is removed or moved, with its former neighbours. */
  leave(node: N, prev: N | undefined, next: N | undefined): void {
    // This method is kept short, so that the engine can inline a whole pop.
    if (this.#mayHold) this.#leave(node, prev, next);
  }

  /** Moves every place at once; `undefined` stands for the beginning. */
  remap(to: (node: N) => N | undefined): void {
    const original = this.#original;
    original?.missed.push(() => original.places.remap(to));
    this.#fileMoving();
    const all = [...this.#forward, ...this.#backward];
    this.#forward.clear();
    this.#backward.clear();
    for (const [node, place] of all) this.#file(place, to(node));
  }

  #leave(node: N, prev: N | undefined, next: N | undefined): void {
    if (this.#original !== undefined) this.#leaveLater(node, prev, next);
    this.#fileMoving();
    this.#fallBack(this.#forward, node, prev);
    this.#fallBack(this.#backward, node, next);
    this.#mayHold = this.#original !== undefined || this.#forward.size + this.#backward.size > 0;
  }

  #leaveLater(node: N, prev: N | undefined, next: N | undefined): void {
    const original = this.#original;
    original?.reached.add(prev).add(next);
    original?.missed.push(() => original.places.leave(node, prev, next));
  }

  #mapOf(place: Place<N>): Map<N, Place<N>> {
    return place.reverse ? this.#backward : this.#forward;
  }

  #fallBack(map: Map<N, Place<N>>, node: N, to: N | undefined): void {
    const place = map.get(node);
    if (place === undefined) return;
    map.delete(node);
    this.#file(place, to);
  }

  #fileMoving(): void {
    const place = this.#moving;
    if (place === undefined) return;
    this.#moving = undefined;
    this.#file(place, place.node);
  }

  #file(place: Place<N>, node: N | undefined): void {
    place.node = node;
    if (node === undefined) return;
    const map = this.#mapOf(place);
    const other = map.get(node);
    // The smaller joins the larger, which keeps the `mergedInto` chains short.
    const [kept, merged] = other !== undefined && other.users > place.users ? [other, place] : [place, other];
    map.set(node, kept);
    if (merged === undefined) return;
    kept.users += merged.users;
    merged.mergedInto = kept;
    merged.node = undefined;
  }
}

/** A sequence of nodes that a `PlacedWalk` can follow. */
export interface Track<N, T> {
  /** The node after `node` in the given direction, or the first in that direction if there is no `node`. */
  following(node: N | undefined, reverse: boolean): N | undefined;
  valueIn(node: N): T;
}

/** A walk whose position survives any change of the store. */
export class PlacedWalk<N, T> implements Walk<T> {
  readonly #track: Track<N, T>;
  readonly #places: Places<N>;
  readonly #reverse: boolean;
  #first: N | undefined;
  #origin: (() => number) | undefined;
  #place: Place<N> | undefined;

  constructor(
    track: Track<N, T>,
    places: Places<N>,
    reverse: boolean,
    first: N | undefined,
    origin: () => number,
  ) {
    this.#track = track;
    this.#places = places;
    this.#reverse = reverse;
    this.#first = first;
    this.#origin = origin;
  }

  origin(): number {
    return this.#origin?.() ?? 0;
  }

  step(): T | typeof END {
    const before = this.#place;
    const place = this.#places.resume(before, this.#reverse);
    if (place !== before) this.#place = place;
    const node = before === undefined ? this.#takeFirst() : this.#track.following(place.node, this.#reverse);
    if (node === undefined) return END;
    place.node = node;
    return this.#track.valueIn(node);
  }

  close(): void {
    if (this.#place !== undefined) this.#places.release(this.#place);
  }

  #takeFirst(): N | undefined {
    const first = this.#first;
    this.#first = undefined;
    this.#origin = undefined;
    return first;
  }
}
