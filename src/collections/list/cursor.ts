import { checkOptions, outOfRange } from '../../checks.js';
import { brand } from '../../interop.js';
import { checkUnchanged } from '../base/callbacks.js';
import { clampRange, findIndex } from '../base/indexes.js';
import { STORE } from '../base/store.js';
import type { DoublyChain } from './doubly-chain.js';
import type { DoublyNode } from './doubly-node.js';

/** The half-open range of indexes that a cursor stays within. Both ends are clamped to the list. */
export interface CursorOptions {
  /** By default 0. */
  start?: number | undefined;
  /** By default the size of the list. */
  end?: number | undefined;
}

/**
 * A position in a {@link LinkedList} that moves both ways and edits as it goes. It stands on a value, or in a gap:
 * before the first, after the last, or where it removed one. Its own edits grow and shrink its range. After
 * any other change of the list, every member but `reset` throws {@link ConcurrentModificationError}.
 * @example
 * ```ts
 * const list = new LinkedList([1, 2, 3]);
 * for (const cursor = list.cursor(); cursor.next(); ) if (cursor.value === 2) cursor.remove();
 * console.log([...list]); // [ 1, 3 ]
 * ```
 */
export class Cursor<T> {
  readonly #list: { readonly [STORE]: DoublyChain<T> };
  #version = 0;
  #start = 0;
  #end = 0;
  /** The index of the value that it stands on or, in a gap, of the value after the gap. */
  #index = 0;
  /** The node at `#index`; `undefined` at the end of the list. */
  #node: DoublyNode<T> | undefined;
  /** `'unplaced'` is the gap at the start, from which `prev` goes to the last value. */
  #state: 'unplaced' | 'gap' | 'value' = 'unplaced';

  /** @internal */
  constructor(list: { readonly [STORE]: DoublyChain<T> }, options: CursorOptions | undefined) {
    this.#list = list;
    this.reset(options);
  }

  /** The index in the list of the current value; -1 in a gap. */
  get index(): number {
    this.#chain();
    return this.#state === 'value' ? this.#index : -1;
  }

  /** The current value; `undefined` in a gap. */
  get value(): T | undefined {
    this.#chain();
    return this.#state === 'value' ? this.#node?.value : undefined;
  }

  /** Moves to the next value, at first to the first; `false` if there is none. O(1). */
  next(): boolean {
    this.#chain();
    if (this.#state === 'value') {
      this.#node = this.#node?.next;
      this.#index++;
    }
    return this.#stand(this.#index < this.#end);
  }

  /** Moves to the previous value, at first to the last; `false` if there is none. O(1) after the first. */
  prev(): boolean {
    const chain = this.#chain();
    if (this.#state === 'unplaced') return this.last();
    if (this.#index === this.#start) return this.#stand(false);
    this.#node = chain.following(this.#node, true);
    this.#index--;
    return this.#stand(true);
  }

  /** Moves to the first value of the range; `false` if the range is empty. O(n). */
  first(): boolean {
    return this.#jump(this.#start);
  }

  /** Moves to the last value of the range; `false` if the range is empty. O(n). */
  last(): boolean {
    return this.#jump(Math.max(this.#start, this.#end - 1));
  }

  /**
   * Moves to an index of the list, negative from its back. O(n).
   * @throws RangeError outside the cursor's range.
   */
  seek(index: number): void {
    const at = findIndex(index, this.#chain().size);
    if (at === undefined || at < this.#start || at >= this.#end) {
      throw outOfRange('index', `within the cursor's range [${this.#start}, ${this.#end})`, index);
    }
    this.#jump(at);
  }

  /** Starts again on the list as it is now, over the given range or else the whole list. O(n). */
  reset(options?: CursorOptions): void {
    const { start, end } = checkOptions(options);
    const chain = this.#list[STORE];
    [this.#start, this.#end] = clampRange(chain.size, start, end);
    this.#version = chain.version;
    this.#jump(this.#start);
    this.#state = 'unplaced';
  }

  /**
   * Replaces the current value. O(1).
   * @throws RangeError in a gap.
   */
  set(value: T): void {
    const chain = this.#chain();
    chain.setValue(this.#current('set'), value);
    this.#version = chain.version;
  }

  /** Inserts a value just before the cursor, where `prev` will find it. O(1). */
  insertBefore(value: T): void {
    this.#insertAfter(this.#chain().following(this.#node, true), value);
    this.#index++;
  }

  /** Inserts a value just after the cursor, where `next` will find it. O(1). */
  insertAfter(value: T): void {
    const chain = this.#chain();
    if (this.#state === 'value') this.#insertAfter(this.#node, value);
    else this.#node = this.#insertAfter(chain.following(this.#node, true), value);
  }

  /**
   * Removes and returns the current value, and stays in the gap that it leaves. O(1).
   * @throws RangeError in a gap.
   */
  remove(): T {
    const chain = this.#chain();
    const node = this.#current('remove');
    const { next } = node;
    chain.unlink(node);
    this.#node = next;
    this.#end--;
    this.#stand(false);
    this.#version = chain.version;
    return node.value;
  }

  #chain(): DoublyChain<T> {
    const chain = this.#list[STORE];
    checkUnchanged(chain, this.#version, 'under a cursor', 'Edit through the cursor, or call its reset().');
    return chain;
  }

  #current(action: string): DoublyNode<T> {
    if (this.#state === 'value' && this.#node !== undefined) return this.#node;
    throw new RangeError(
      `${action}() needs the cursor on a value, but it is in a gap. Call next() or prev().`,
    );
  }

  #jump(index: number): boolean {
    this.#node = this.#chain().nodeAt(index);
    this.#index = index;
    return this.#stand(index < this.#end);
  }

  #stand(onValue: boolean): boolean {
    this.#state = onValue ? 'value' : 'gap';
    return onValue;
  }

  #insertAfter(prev: DoublyNode<T> | undefined, value: T): DoublyNode<T> {
    const chain = this.#list[STORE];
    const node = chain.insert(value, prev);
    if (this.#state === 'unplaced') this.#state = 'gap';
    this.#end++;
    this.#version = chain.version;
    return node;
  }
}

brand(Cursor);
