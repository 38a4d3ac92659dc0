import { naturalOrder, type Comparator } from '../order/compare.js';
import { checkOrderable, watched, watchedOrder } from './callbacks.js';
import { Block, Slots } from './skip-block.js';
import { firstIndex, walkByIndex, type Plan, type Store, type Walk } from './store.js';

const MAX_LEVELS = 32;
const LEVEL_UP_CHANCE = 1 / 4;
/** A block splits in two above this, and two neighbours merge at half of it or less. */
const BLOCK_CAPACITY = 128;

/**
 * A skip list of blocks. A search compares and gives a rank; a change takes a rank and compares nothing. So a
 * comparator that throws can never interrupt a change.
 */
export class SkipStore<T> implements Store<T> {
  size = 0;
  version = 0;
  readonly order: Comparator<T>;
  /** Holds no value, and is as tall as the tallest block has been. */
  head = new Block<T>([]);

  readonly #random: () => number;
  readonly #slots = new Slots<T>((back) =>
    this.size === 0 ? undefined : this.#blockAt(back ? this.size - 1 : 0),
  );
  /** The block of the last lookup and its rank, so that nearby lookups need no descent. */
  #finger = this.head;
  #fingerRank = 0;
  /** Written by `#descend`: the last block at each level that is not past its target, and that block's rank. */
  #path: Block<T>[] = [];
  readonly #pathRanks: number[] = [];

  constructor(
    readonly compare: Comparator<T> | undefined,
    readonly random: (() => number) | undefined,
  ) {
    this.order = watchedOrder(this, compare);
    this.#random = random === undefined ? Math.random : (watched(this, 'random', random) as () => number);
  }

  /** Counts the values that come before `value`; with `andEquals`, also those equal to it. */
  rankOf(value: T, andEquals: boolean): number {
    const precedes = this.#holdsNumbersLike(value) ? numberPrecedes : this.#precedes;
    let block = this.head;
    let rank = 0;
    let rejected: Block<T> | undefined;
    for (let level = block.next.length - 1; level >= 0; level--) {
      let next = block.next[level];
      for (
        ;
        next !== undefined && next !== rejected && precedes(next.values[0], value, andEquals);
        next = block.next[level]
      ) {
        rank += block.span[level];
        block = next;
      }
      rejected = next;
    }
    // The block's first value precedes. The search has no branch on an answer, which no processor could predict.
    const { values } = block;
    let last = 0;
    for (let left = values.length, half; left > 1; left -= half) {
      half = left >> 1;
      last += half & -Number(precedes(values[last + half], value, andEquals));
    }
    this.#finger = block;
    this.#fingerRank = rank;
    return block === this.head ? 0 : rank + last + 1;
  }

  readonly #precedes = (stored: T, value: T, orEquals: boolean): boolean => {
    const answer = this.order(stored, value);
    return orEquals ? !(answer > 0) : answer < 0;
  };

  /** The natural order admits one kind of value to a list, so the first stands for all. */
  #holdsNumbersLike(value: T): boolean {
    const isNumber = this.order === naturalOrder && typeof value === 'number' && value === value;
    return isNumber && typeof this.head.next[0]?.values[0] === 'number';
  }

  /** Gives the rank of the first equal value, or -1. */
  indexOf(value: T): number {
    const rank = this.rankOf(value, false);
    return rank < this.size && !this.order(this.at(rank), value) ? rank : -1;
  }

  at(rank: number): T {
    return this.#blockAt(rank).values[rank - this.#fingerRank];
  }

  /** Inserts a value after its equals, or ahead of them, and gives its rank. */
  add(value: T, afterEquals: boolean): number {
    if (this.size === 0) checkOrderable(this.order, value);
    const rank = this.rankOf(value, afterEquals);
    this.insertAt(rank, value);
    return rank;
  }

  insertAt(rank: number, value: T): void {
    let block = this.#descend(Math.max(rank - 1, 0));
    if (block === this.head) {
      this.#linkAfterPath(new Block<T>([]), 0, this.#drawHeight());
      block = this.#descend(0);
    } else if (block.values.length === BLOCK_CAPACITY) {
      this.#split(block, this.#drawHeight());
      block = this.#descend(Math.max(rank - 1, 0));
    }
    const offset = rank - this.#pathRanks[0];
    if (block.slots !== undefined) this.#slots.inserting(block, offset);
    const { values } = block;
    values.push(value);
    for (let i = values.length - 1; i > offset; i--) values[i] = values[i - 1];
    values[offset] = value;
    this.#resize(1);
  }

  removeAt(rank: number): T {
    const block = this.#descend(rank);
    const start = this.#pathRanks[0];
    if (block.slots !== undefined) this.#slots.removing(block, rank - start);
    const { values, prev } = block;
    const value = values[rank - start];
    for (let i = rank - start + 1; i < values.length; i++) values[i - 1] = values[i];
    values.pop();
    this.#resize(-1);

    const next = block.next[0];
    if (values.length === 0 || (prev !== undefined && fitTogether(prev, block))) this.#absorb(block, start);
    else if (next !== undefined && fitTogether(block, next)) this.#absorb(next, start + values.length);
    return value;
  }

  /** Gives the note on the value of a rank; 0 if it has none. */
  noteAt(rank: number): number {
    return this.#slots.find(this.#blockAt(rank), rank - this.#fingerRank)?.note ?? 0;
  }

  /** Attaches a number to the value of a rank, until that value is removed. */
  setNoteAt(rank: number, note: number): void {
    this.#slots.at(this.#blockAt(rank), rank - this.#fingerRank).note = note;
  }

  slice(start: number, end: number): T[] {
    const values: T[] = [];
    for (let rank = start; rank < end; rank++) values.push(this.at(rank));
    return values;
  }

  toArray(): T[] {
    return this.slice(0, this.size);
  }

  clear(): void {
    if (this.size === 0) return;
    this.#finger = this.head = new Block<T>([]);
    this.#path = [];
    this.#slots.clear();
    this.size = 0;
    this.version++;
  }

  walk(plan: Plan): Walk<T> {
    if (plan.mode !== 'live') return walkByIndex(plan, this.size, (rank) => this.at(rank));
    const rank = firstIndex(plan, this.size);
    const inRange = rank >= 0 && rank < this.size;
    const first = inRange ? this.#slots.at(this.#blockAt(rank), rank - this.#fingerRank) : undefined;
    return this.#slots.walk(plan.reverse, first, rank);
  }

  /** Gives the block that holds a rank, and leaves the block's own rank in `#fingerRank`. */
  #blockAt(rank: number): Block<T> {
    const offset = rank - this.#fingerRank;
    if (offset < 0 || offset >= this.#finger.values.length) {
      this.#finger = this.#descend(rank);
      this.#fingerRank = this.#pathRanks[0];
    }
    return this.#finger;
  }

  /** Finds the last block whose own rank is at most `target`. */
  #descend(target: number): Block<T> {
    const path = this.#path;
    const ranks = this.#pathRanks;
    let block = this.head;
    let rank = 0;
    for (let level = block.next.length - 1; level >= 0; level--) {
      for (
        let next;
        (next = block.next[level]) !== undefined && rank + block.span[level] <= target;
        block = next
      ) {
        rank += block.span[level];
      }
      path[level] = block;
      ranks[level] = rank;
    }
    return block;
  }

  /** Records that the block at the end of the path gained or lost a value. */
  #resize(change: number): void {
    for (let level = 0; level < this.head.next.length; level++) this.#path[level].span[level] += change;
    this.#finger = this.head;
    this.size += change;
    this.version++;
  }

  #drawHeight(): number {
    let height = 1;
    while (height < MAX_LEVELS && this.#random() < LEVEL_UP_CHANCE) height++;
    return height;
  }

  /** Links a block, whose first value has the given rank, right after the block at the end of the path. */
  #linkAfterPath(block: Block<T>, rank: number, height: number): void {
    const { head } = this;
    for (let level = head.next.length; level < height; level++) {
      head.next.push(undefined);
      head.span.push(this.size);
      this.#path[level] = head;
      this.#pathRanks[level] = 0;
    }
    for (let level = 0; level < height; level++) {
      const before = this.#path[level];
      const distance = rank - this.#pathRanks[level];
      block.next.push(before.next[level]);
      block.span.push(before.span[level] - distance);
      before.next[level] = block;
      before.span[level] = distance;
    }
  }

  #split(block: Block<T>, height: number): void {
    const half = BLOCK_CAPACITY / 2;
    const upper = new Block(block.values.splice(half));
    this.#slots.moving(block, half, upper, 0);
    this.#linkAfterPath(upper, this.#pathRanks[0] + half, height);
    upper.prev = block;
    if (upper.next[0] !== undefined) upper.next[0].prev = upper;
  }

  /** Unlinks the block of the given rank, and hands its values, if any, to the block before it. */
  #absorb(block: Block<T>, rank: number): void {
    const before = this.#descend(rank - 1);
    this.#slots.moving(block, 0, before, before.values.length);
    before.values.push(...block.values);
    block.next.forEach((next, level) => {
      this.#path[level].next[level] = next;
      this.#path[level].span[level] += block.span[level];
    });
    if (block.next[0] !== undefined) block.next[0].prev = block.prev;
  }
}

function fitTogether(a: Block<unknown>, b: Block<unknown>): boolean {
  return a.values.length + b.values.length <= BLOCK_CAPACITY / 2;
}

/** The natural order against a number that is not NaN, in one comparison. A stored NaN precedes, as it must. */
function numberPrecedes<T>(stored: T, value: T, orEquals: boolean): boolean {
  return orEquals ? !(stored > value) : !(stored >= value);
}
