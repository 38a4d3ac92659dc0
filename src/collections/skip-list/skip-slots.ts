import type { Journal } from '../base/journal.js';
import { PlacedWalk, Places, type Track } from '../base/places.js';
import type { Walk } from '../base/store.js';
import type { Block, Slot } from './skip-levels.js';

/**
 * Keeps slots in step with the blocks. Values have no nodes of their own, so a slot is made only for one that a
 * live iterator stands on or that carries a note, and is dropped at the next change of its block after that.
 */
export class Slots<T> implements Track<Slot<T>, T> {
  #places = new Places<Slot<T>>();
  readonly #end: (back: boolean) => Block<T> | undefined;

  constructor(end: (back: boolean) => Block<T> | undefined) {
    this.#end = end;
  }

  forkPlaces(journal: Journal): void {
    const places = this.#places;
    this.#places = places.fork(journal, () => {
      this.#places = places;
    });
  }

  /** Reassigns its former slot to a value that is put back. */
  restore(slot: Slot<T>, state: Slot<T>): void {
    state.block.slots ??= [];
    state.block.slots.push(Object.assign(slot, state));
  }

  find(block: Block<T>, offset: number): Slot<T> | undefined {
    return block.slots?.find((slot) => slot.offset === offset);
  }

  at(block: Block<T>, offset: number): Slot<T> {
    let slot = this.find(block, offset);
    if (slot === undefined) {
      slot = { block, offset, note: undefined };
      block.slots ??= [];
      block.slots.push(slot);
    }
    return slot;
  }

  following(slot: Slot<T> | undefined, reverse: boolean): Slot<T> | undefined {
    if (slot === undefined) return this.#edgeOf(this.#end(reverse), reverse);
    this.#prune(slot.block);
    return this.#beside(slot, reverse);
  }

  valueIn({ block, offset }: Slot<T>): T {
    return block.values[offset];
  }

  walk(reverse: boolean, first: Slot<T> | undefined, origin: number): Walk<T> {
    return new PlacedWalk(this, this.#places, reverse, first, () => origin);
  }

  /** Must be called before a value is inserted into a block that has slots. */
  inserting(block: Block<T>, offset: number): void {
    for (const slot of this.#prune(block)) if (slot.offset >= offset) slot.offset++;
  }

  /** Must be called before a value is removed from a block that has slots. */
  removing(block: Block<T>, offset: number): void {
    const slot = this.find(block, offset);
    if (slot !== undefined) {
      if (this.#places.holds(slot))
        this.#places.leave(slot, this.#beside(slot, true), this.#beside(slot, false));
      block.slots = block.slots?.filter((each) => each !== slot);
    }
    for (const each of this.#prune(block)) if (each.offset > offset) each.offset--;
  }

  /** Must be called when the values of `from`, from `start` on, move to offset `to` of `into`. */
  moving(from: Block<T>, start: number, into: Block<T>, to: number): void {
    const slots = this.#prune(from);
    from.slots = undefined;
    for (const slot of slots) {
      if (slot.offset >= start) {
        slot.block = into;
        slot.offset += to - start;
      }
      slot.block.slots ??= [];
      slot.block.slots.push(slot);
    }
  }

  clear(): void {
    this.#places.remap(() => undefined);
  }

  #beside({ block, offset }: Slot<T>, reverse: boolean): Slot<T> | undefined {
    const beside = reverse ? offset - 1 : offset + 1;
    if (beside >= 0 && beside < block.values.length) return this.at(block, beside);
    return this.#edgeOf(reverse ? block.prev : block.next, reverse);
  }

  #edgeOf(block: Block<T> | undefined, back: boolean): Slot<T> | undefined {
    return block && this.at(block, back ? block.values.length - 1 : 0);
  }

  #prune(block: Block<T>): Slot<T>[] {
    const needed = block.slots?.filter((slot) => slot.note !== undefined || this.#places.holds(slot)) ?? [];
    block.slots = needed.length > 0 ? needed : undefined;
    return needed;
  }
}
