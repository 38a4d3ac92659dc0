import type { IterationOptions } from '../collections/base/store.js';
import { parseArray } from '../collections/base/text.js';
import { Multiset, type MultisetOptions } from '../collections/multiset/multiset.js';
import { READ, WRITE } from '../lock/access.js';
import { checkLockOptions, type LockOptions } from '../lock/guard.js';
import { GUARD } from '../lock/lockable.js';
import { GuardedCollection, type Values } from './guarded-collection.js';
import { twinOf, withValues } from './operands.js';

/**
 * A {@link Multiset} behind a mutex. An operation on two guarded collections is atomic over both, and a multiset that it
 * returns has a mutex of its own.
 * @example
 * ```ts
 * const votes = new ConcurrentMultiset<string>();
 * await Promise.all([votes.add('tea'), votes.add('tea')]);
 * console.log(await votes.count('tea')); // 2
 * ```
 */
export class ConcurrentMultiset<T> extends GuardedCollection<T, Multiset<T>, IterationOptions> {
  constructor(values?: Iterable<T>, options?: MultisetOptions<T> & LockOptions) {
    super(new Multiset(values, checkLockOptions(options)), options);
  }

  /**
   * Makes a multiset from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(
    text: string,
    options?: MultisetOptions<T> & LockOptions,
  ): ConcurrentMultiset<T> {
    return new this(parseArray<T>(text), options);
  }

  /** The number of values, repeats included, whereas `size` counts distinct ones. Does not wait. */
  get total(): number {
    return this[GUARD].value.total;
  }

  /** Adds a value, by default once, and resolves with its new count. O(1). */
  add(value: T, times?: number): Promise<number> {
    return this[GUARD].run('add', (set) => set.add(value, times));
  }

  /** Adds each of `values`, which may be this multiset, or none if reading them throws. O(m). */
  addAll(values: Values<T>): Promise<void> {
    return against(this, 'addAll', values, (set, read) => set.addAll(read), WRITE);
  }

  /** Counts how often a value occurs. O(1). */
  count(value: T): Promise<number> {
    return this[GUARD].read('count', (set) => set.count(value));
  }

  /** Resolves with a new map from each distinct value to its count. O(distinct values). */
  counts(): Promise<Map<T, number>> {
    return this[GUARD].read('counts', (set) => set.counts());
  }

  /** Resolves with whether a value occurs. O(1). */
  has(value: T): Promise<boolean> {
    return this[GUARD].read('has', (set) => set.has(value));
  }

  /** Removes every occurrence of a value, and resolves with whether there was one. O(1). */
  delete(value: T): Promise<boolean> {
    return this[GUARD].run('delete', (set) => set.delete(value));
  }

  /** Removes one occurrence of a value, and resolves with whether there was one. O(1). */
  deleteOne(value: T): Promise<boolean> {
    return this[GUARD].run('deleteOne', (set) => set.deleteOne(value));
  }

  /** Resolves with a new multiset with the greater of each value's two counts. O(n + m). */
  union(other: Values<T>): Promise<this> {
    return against(this, 'union', other, (set, read) => twinOf(this, set.union(read)));
  }

  /** Resolves with a new multiset with the lesser of each value's two counts. O(n + m). */
  intersection(other: Values<T>): Promise<this> {
    return against(this, 'intersection', other, (set, read) => twinOf(this, set.intersection(read)));
  }

  /** Resolves with a new multiset with each count less that in `other`, down to zero. O(n + m). */
  difference(other: Values<T>): Promise<this> {
    return against(this, 'difference', other, (set, read) => twinOf(this, set.difference(read)));
  }

  /** Resolves with whether every value occurs in `other` at least as often. O(n + m). */
  isSubsetOf(other: Values<T>): Promise<boolean> {
    return against(this, 'isSubsetOf', other, (set, read) => set.isSubsetOf(read));
  }

  /** Resolves with whether every value occurs in both equally often. O(n + m). */
  equals(other: Values<T>): Promise<boolean> {
    return against(this, 'equals', other, (set, read) => set.equals(read));
  }

  /** Resolves with a new multiset with the same values and counts. O(distinct values). */
  clone(): Promise<this> {
    return this[GUARD].read('clone', (set) => twinOf(this, set.clone()));
  }
}

/** The copy of a plain operand keeps its counts, where an array might be too long. */
function against<T, R>(
  { [GUARD]: guard }: ConcurrentMultiset<T>,
  action: string,
  other: Values<T>,
  operation: (set: Multiset<T>, other: Iterable<T>) => R,
  access = READ,
): Promise<R> {
  return withValues(guard, access, action, other, operation, (values) => new Multiset(values));
}
