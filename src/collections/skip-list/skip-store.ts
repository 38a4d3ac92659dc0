import { naturalOrder, type Comparator } from '../../order/compare.js';
import { checkOrderable, watched, watchedOrder } from '../base/callbacks.js';
import type { Journal, Recordable, Recorder } from '../base/journal.js';
import { startIndexWithoutNodes, walkByIndex, type Plan, type Store, type Walk } from '../base/store.js';
import { Block, Levels, type Slot, type TowerLevel } from './skip-levels.js';
import { Slots } from './skip-slots.js';

const MAX_LEVELS = 32;
const LEVEL_UP_CHANCE = 1 / 4;
/** A block splits in two above this, and two neighbours merge at half of it or less. */
const BLOCK_CAPACITY = 128;

/**
 * A skip list of blocks. A search compares and returns a rank; a change takes a rank and compares nothing. So a
 * comparator that throws can never interrupt a change.
 */
export class SkipStore<T> implements Store<T>, Recordable {
  size = 0;
  version = 0;
  recorder: Recorder | undefined;
  readonly order: Comparator<T>;
  levels = new Levels<T>();

  readonly #random: () => number;
  readonly #slots = new Slots<T>((back) =>
    this.size === 0 ? undefined : this.#blockAt(back ? this.size - 1 : 0),
  );
  /** The block of the last lookup and its rank, so that a change there, or a lookup nearby, needs no descent. */
  #finger = this.levels.head;
  #fingerRank = 0;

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
    let link = this.levels.top;
    let rank = 0;
    // `stop` is the link, on this level, of the last block that was found not to precede.
    for (let stop: TowerLevel<T> | undefined; ; link = link.down) {
      let { next } = link;
      while (next !== stop && next !== undefined && precedes(next.values[0], value, andEquals)) {
        rank += link.span;
        link = next;
        next = link.next;
      }
      if (link.down === undefined) break;
      stop = next?.down;
    }
    // The block's first value precedes. The search does not branch on a comparison, since the processor cannot predict
    // such a branch.
    const { values } = link;
    let last = 0;
    for (let left = values.length, half; left > 1; left -= half) {
      half = left >> 1;
      last += half & -Number(precedes(values[last + half], value, andEquals));
    }
    this.#finger = link.block;
    this.#fingerRank = rank;
    return values.length === 0 ? 0 : rank + last + 1;
  }

  readonly #precedes = (stored: T, value: T, orEquals: boolean): boolean => {
    const answer = this.order(stored, value);
    return orEquals ? !(answer > 0) : answer < 0;
  };

  /** The natural order admits one kind of value to a list, so the first stands for all. */
  #holdsNumbersLike(value: T): boolean {
    const isNumber = this.order === naturalOrder && typeof value === 'number' && value === value;
    return isNumber && typeof this.levels.head.bottom.next?.values[0] === 'number';
  }

  /** Returns the rank of the first equal value, or -1. */
  indexOf(value: T): number {
    const rank = this.rankOf(value, false);
    return rank < this.size && !this.order(this.at(rank), value) ? rank : -1;
  }

  at(rank: number): T {
    return this.#blockAt(rank).values[rank - this.#fingerRank];
  }

  /** Inserts a value after its equals, or ahead of them, and returns its rank. */
  add(value: T, afterEquals: boolean): number {
    if (this.size === 0) checkOrderable(this.order, value);
    const rank = this.rankOf(value, afterEquals);
    this.insertAt(rank, value);
    return rank;
  }

  forkPlaces(journal: Journal): void {
    this.#slots.forkPlaces(journal);
  }

  insertAt(rank: number, value: T, random = this.#random): void {
    const neighbour = Math.max(rank - 1, 0);
    const needsBlock = this.size === 0 || this.#blockAt(neighbour).values.length === BLOCK_CAPACITY;
    // Drawn first, since a user's `random` may throw.
    const height = needsBlock ? drawHeight(random) : 0;
    if (this.recorder !== undefined) this.#noteInsert(rank);
    if (this.size === 0) this.levels.link(new Block<T>([]), this.levels.head, height);
    else if (needsBlock) this.#split(this.#blockAt(neighbour), height);
    const block = this.#blockAt(neighbour);
    const offset = rank - this.#fingerRank;
    if (block.slots !== undefined) this.#slots.inserting(block, offset);
    const { values } = block;
    values.push(value);
    for (let i = values.length - 1; i > offset; i--) values[i] = values[i - 1];
    values[offset] = value;
    this.#resize(block, 1);
  }

  removeAt(rank: number): T {
    const block = this.#blockAt(rank);
    const offset = rank - this.#fingerRank;
    if (this.recorder !== undefined)
      this.#noteRemove(rank, block.values[offset], this.#slots.find(block, offset));
    if (block.slots !== undefined) this.#slots.removing(block, offset);
    const { values, prev, next } = block;
    const value = values[offset];
    for (let i = offset + 1; i < values.length; i++) values[i - 1] = values[i];
    values.pop();
    this.#resize(block, -1);

    if (values.length === 0 || (prev !== undefined && fitTogether(prev, block))) this.#absorb(block);
    else if (next !== undefined && fitTogether(block, next)) this.#absorb(next);
    return value;
  }

  /** Removes the values whose flag is set. It goes from the back, so the ranks that are left stay valid. */
  removeFlagged(flags: readonly boolean[]): void {
    for (let rank = this.size - 1; rank >= 0; rank--) if (flags[rank]) this.removeAt(rank);
  }

  /** Returns the note on the value of a rank; `undefined` if it has none. */
  noteAt(rank: number): object | undefined {
    return this.#slots.find(this.#blockAt(rank), rank - this.#fingerRank)?.note;
  }

  /** Attaches an object to the value of a rank, until that value is removed. */
  setNoteAt(rank: number, note: object): void {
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
    const { levels, size } = this;
    this.recorder?.note(() => this.#replace(levels, size));
    this.#slots.clear();
    this.#replace(new Levels(), 0);
  }

  walk(plan: Plan): Walk<T> {
    if (plan.mode !== 'live') return walkByIndex(plan, this.size, (rank) => this.at(rank));
    const rank = startIndexWithoutNodes(plan, this.size);
    const inRange = rank >= 0 && rank < this.size;
    const first = inRange ? this.#slots.at(this.#blockAt(rank), rank - this.#fingerRank) : undefined;
    return this.#slots.walk(plan.reverse, first, rank);
  }

  /** Returns the block that holds a rank, and leaves the block's own rank in `#fingerRank`. */
  #blockAt(rank: number): Block<T> {
    const offset = rank - this.#fingerRank;
    if (offset < 0 || offset >= this.#finger.values.length) this.#descend(rank);
    return this.#finger;
  }

  /** Puts the finger on the last block whose own rank is at most `target`. */
  #descend(target: number): void {
    let link = this.levels.top;
    let rank = 0;
    for (; ; link = link.down) {
      for (; link.next !== undefined && rank + link.span <= target; link = link.next) rank += link.span;
      if (link.down === undefined) break;
    }
    this.#finger = link.block;
    this.#fingerRank = rank;
  }

  #resize(block: Block<T>, change: number): void {
    block.resized(change);
    this.size += change;
    this.version++;
  }

  #replace(levels: Levels<T>, size: number): void {
    this.levels = levels;
    this.#finger = levels.head;
    this.size = size;
    this.version++;
  }

  #noteInsert(rank: number): void {
    this.recorder?.note(() => this.removeAt(rank));
  }

  #noteRemove(rank: number, value: T, slot: Slot<T> | undefined): void {
    const note = slot?.note;
    this.recorder?.note(() => {
      this.insertAt(rank, value, Math.random); // An undo must not fail.
      if (slot !== undefined)
        this.#slots.restore(slot, { block: this.#blockAt(rank), offset: rank - this.#fingerRank, note });
    });
  }

  #split(block: Block<T>, height: number): void {
    const half = BLOCK_CAPACITY / 2;
    const upper = new Block(block.values.splice(half));
    this.#slots.moving(block, half, upper, 0);
    this.levels.link(upper, block, height);
  }

  /** Unlinks a block, and hands its values, if any, to the block before it. */
  #absorb(block: Block<T>): void {
    const before = block.prev ?? this.levels.head;
    this.#slots.moving(block, 0, before, before.values.length);
    before.values.push(...block.values);
    this.levels.unlink(block);
    this.#finger = this.levels.head;
  }
}

function drawHeight(random: () => number): number {
  let height = 1;
  while (height < MAX_LEVELS && random() < LEVEL_UP_CHANCE) height++;
  return height;
}

function fitTogether(a: Block<unknown>, b: Block<unknown>): boolean {
  return a.values.length + b.values.length <= BLOCK_CAPACITY / 2;
}

/** The natural order against a number that is not NaN, in one comparison. A stored NaN precedes, as it must. */
function numberPrecedes<T>(stored: T, value: T, orEquals: boolean): boolean {
  return orEquals ? !(stored > value) : !(stored >= value);
}
