/** The identity of one value, which follows it as its block shifts, splits and merges. */
export interface Slot<T> {
  block: Block<T>;
  offset: number;
  /** An object that the list's owner has attached to the value, if any. */
  note: object | undefined;
}

/** One level of a block's tower. A link covers those of the level below, up to where the next link stands. */
export class TowerLevel<T> {
  next: TowerLevel<T> | undefined;
  /** The link that covers this one: of its own tower, or else of an earlier one. */
  up: TowerLevel<T> | undefined;
  /** The number of values from its block's first to that of `next`, or to the list's end. */
  span = 0;
  /** Its block's, repeated here to save a search one load at each hop. */
  readonly values: readonly T[];

  constructor(
    readonly block: Block<T>,
    readonly down: TowerLevel<T> | undefined,
  ) {
    this.values = block.values;
  }
}

/** One node of a skip list: a sorted run of values. Only the list's head is ever empty. */
export class Block<T> {
  readonly bottom: TowerLevel<T>;
  /** The block before; `undefined` for the first block with values. */
  prev: Block<T> | undefined;
  /** The slots of those values that need one, in no order. */
  slots: Slot<T>[] | undefined;

  constructor(readonly values: T[]) {
    this.bottom = new TowerLevel(this, undefined);
  }

  get next(): Block<T> | undefined {
    return this.bottom.next?.block;
  }

  /** Must be called when the block has gained or lost values that no other block lost or gained. */
  resized(change: number): void {
    for (let link: TowerLevel<T> | undefined = this.bottom; link !== undefined; link = link.up)
      link.span += change;
  }
}

/** The towers of a skip list. They know how many values a block has, and nothing of their order. */
export class Levels<T> {
  /** Holds no value, and is as tall as the tallest block has been. */
  readonly head = new Block<T>([]);
  /** The highest link of the head, where every search begins. */
  top = this.head.bottom;
  #height = 1;

  /** Links `block` right after `before`, from which its values, if any, have come. */
  link(block: Block<T>, before: Block<T>, height: number): void {
    for (; this.#height < height; this.#height++) {
      this.top = new TowerLevel(this.head, this.top);
      cover(this.top);
    }
    let left = before.bottom;
    let right = block.bottom;
    for (let level = 1; ; level++) {
      right.next = left.next;
      right.up = left.up;
      left.next = right;
      cover(left);
      cover(right);
      if (level === height) break;
      left = left.up as TowerLevel<T>; // The head is tall enough.
      right = new TowerLevel(block, right);
    }
    block.prev = before === this.head ? undefined : before;
    if (block.next !== undefined) block.next.prev = block;
  }

  /** Unlinks `block`, whose values, if any, have gone to the block before it. */
  unlink(block: Block<T>): void {
    if (block.next !== undefined) block.next.prev = block.prev;
    let left: TowerLevel<T> | undefined = (block.prev ?? this.head).bottom;
    for (; left?.next?.block === block; left = left.up) {
      left.next = left.next.next;
      cover(left);
    }
  }
}

/** Works out a link's span, and makes it the `up` of all that it covers. The level below must be in order. */
function cover<T>(link: TowerLevel<T>): void {
  link.span = link.down === undefined ? link.values.length : 0;
  for (let below = link.down; below !== undefined && below !== link.next?.down; below = below.next) {
    below.up = link;
    link.span += below.span;
  }
}
