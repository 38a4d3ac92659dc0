import { outOfRange } from '../../checks.js';
import { collect } from '../base/iterator.js';
import { END, firstIndex, planOf, type Plan, type Store, type Walk } from '../base/store.js';
import { DoublyChain } from '../list/doubly-chain.js';
import type { DoublyNode } from '../list/node.js';

/** A value and how often it occurs. Both are wiped on removal, since an iterator may still hold the tally. */
interface Tally<T> {
  value: T | undefined;
  count: number;
}

/** Counts by value. The tallies are chained in order of arrival, which gives every mode of iteration. */
export class MultisetStore<T> implements Store<T> {
  /** The number of occurrences. */
  size = 0;
  version = 0;
  readonly #nodes = new Map<T, DoublyNode<Tally<T>>>();
  readonly #tallies = new DoublyChain<Tally<T>>(undefined);

  get distinct(): number {
    return this.#nodes.size;
  }

  count(value: T): number {
    return this.#nodes.get(value)?.value.count ?? 0;
  }

  /** Adds occurrences or, if `change` is negative, removes some that are there. Gives the new count. */
  adjust(value: T, change: number): number {
    if (change === 0) return this.count(value);
    if (!Number.isSafeInteger(this.size + change))
      throw outOfRange('The total', 'below 2^53', this.size + change);
    let node = this.#nodes.get(value);
    if (node === undefined) {
      this.#nodes.set(value, (node = this.#tallies.insert({ value, count: 0 }, this.#tallies.tail)));
    }
    const tally = node.value;
    this.size += change;
    this.version++;
    if ((tally.count += change) === 0) {
      this.#nodes.delete(value);
      this.#tallies.unlink(node).value = undefined;
    }
    return tally.count;
  }

  counts(): Map<T, number> {
    const counts = new Map<T, number>();
    for (const [value, node] of this.#nodes) counts.set(value, node.value.count);
    return counts;
  }

  clear(): void {
    for (const [value, node] of this.#nodes) this.adjust(value, -node.value.count);
  }

  toArray(): T[] {
    return collect(this.walk(planOf({})), Infinity);
  }

  walk(plan: Plan): Walk<T> {
    const origin = firstIndex(plan, this.size);
    const tallies = this.#tallies.walk({ ...plan, start: undefined });
    let tally: Tally<T> = { value: undefined, count: 0 };
    let used = 0;
    let skip = plan.reverse ? this.size - 1 - origin : origin;
    return {
      origin: () => origin,
      close: () => tallies.close?.(),
      step() {
        while (used >= tally.count) {
          const next = tallies.step();
          if (next === END) return END;
          tally = next;
          used = Math.min(skip, next.count);
          skip -= used;
        }
        used++;
        return tally.value as T; // Its count is positive, so it has not been wiped.
      },
    };
  }
}
