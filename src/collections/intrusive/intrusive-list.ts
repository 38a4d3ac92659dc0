import { readAll, wrongType } from '../../checks.js';
import { hide } from '../../interop.js';
import { Collection } from '../base/collection.js';
import { STORE, type IterationOptions } from '../base/store.js';
import type { Chain } from '../list/chain.js';
import { DoublyChain } from '../list/doubly-chain.js';
import type { SinglyListNode } from '../list/node.js';
import { SinglyChain } from '../list/singly-chain.js';
import { IntrusiveLink, IntrusiveSinglyLink, type BaseLink } from './intrusive-link.js';

/** The names of the fields of `T` that hold a link of type `L`. */
export type LinkKey<T, L> = { [K in keyof T]: T[K] extends L ? K : never }[keyof T];

/** Says where a list finds the link of an object. */
const FIELD = '[[field]]';

type Node<T> = SinglyListNode<T>;

/**
 * What both intrusive lists offer. Inserting allocates nothing, and first takes the object out of whichever
 * list its link is in.
 */
export abstract class BaseIntrusiveList<T extends object, O extends IterationOptions> extends Collection<
  T,
  O
> {
  /** @internal */
  declare [STORE]: Chain<T, Node<T>>;
  /** @internal */
  declare readonly [FIELD]: { key: keyof T; kind: new () => BaseLink<T> };

  /** @internal */
  constructor(chain: Chain<T, Node<T>>, kind: new () => BaseLink<T>, key: keyof T, items: Iterable<T>) {
    super(chain);
    if (!['string', 'symbol', 'number'].includes(typeof key))
      throw wrongType('key', 'the name of a field', key);
    hide(this, FIELD, { key, kind });
    const all = readAll(items);
    // Every link is checked first, so that a bad object leaves the others in the lists that they are in.
    const owners = new Map<BaseLink<T>, T>();
    for (const item of all) {
      const link = linkOf(this, item);
      if ((owners.get(link) ?? item) !== item) throw notItsOwn(this, link);
      owners.set(link, item);
    }
    for (const item of all) this.pushBack(item);
  }

  /** Returns whether an object is in this list. O(1). */
  has(item: T): boolean {
    return this[STORE].has(linkOf(this, item).node);
  }

  /** Appends an object. O(1), plus its removal from a singly linked list that it is in. */
  pushBack(item: T): void {
    place(this, item, this[STORE].tail);
  }

  /** Prepends an object. O(1), plus its removal from a singly linked list that it is in. */
  pushFront(item: T): void {
    place(this, item, undefined);
  }

  /**
   * Puts an object just after `mark`. O(1), plus its removal from a singly linked list that it is in.
   * @throws NodeNotInListError if `mark` is not in this list.
   */
  insertAfter(mark: T, item: T): void {
    place(this, item, this[STORE].require('insertAfter()', linkOf(this, mark).node));
  }

  /**
   * Puts an object just before `mark`. O(1) if doubly linked, else O(n).
   * @throws NodeNotInListError if `mark` is not in this list.
   */
  insertBefore(mark: T, item: T): void {
    place(this, item, this[STORE].prevOf(this[STORE].require('insertBefore()', linkOf(this, mark).node)));
  }

  /** Removes an object; `false` if it is not in this list. O(1) if doubly linked, else O(n). */
  remove(item: T): boolean {
    return this.has(item) && linkOf(this, item).unlink();
  }

  /** Removes and returns the object after `mark`; `undefined` if there is none or `mark` is not here. O(1). */
  removeAfter(mark: T): T | undefined {
    const { node } = linkOf(this, mark);
    return this[STORE].has(node) && node.next !== undefined ? this[STORE].unlink(node.next, node) : undefined;
  }

  /** Removes and returns the first object; `undefined` if the list is empty. O(1). */
  popFront(): T | undefined {
    return this[STORE].shift();
  }

  /** Returns the first object; `undefined` if the list is empty. O(1). */
  peekFront(): T | undefined {
    return this[STORE].head?.value;
  }

  /** Returns the last object; `undefined` if the list is empty. O(1). */
  peekBack(): T | undefined {
    return this[STORE].tail?.value;
  }
}

type AnyList<T extends object> = Pick<BaseIntrusiveList<T, IterationOptions>, typeof STORE | typeof FIELD>;

function linkOf<T extends object>(list: AnyList<T>, item: T): BaseLink<T> {
  const { key, kind } = list[FIELD];
  const link: unknown = (item as Partial<T> | undefined)?.[key];
  if (link instanceof kind && (link.node.value === item || !link.isLinked)) return link;
  throw notItsOwn(list, link);
}

function notItsOwn<T extends object>({ [FIELD]: { key, kind } }: AnyList<T>, link: unknown): TypeError {
  return wrongType(`The field ${String(key)}`, `an ${kind.name} of that object alone`, link);
}

function place<T extends object>(list: AnyList<T>, item: T, prev: Node<T> | undefined): void {
  const store = list[STORE];
  const link = linkOf(list, item);
  if (prev === link.node || store.following(prev, false) === link.node) return;
  link.unlink();
  store.assign(link.node, item);
  store.link(link.node, prev);
}

/**
 * A doubly linked list whose links are {@link IntrusiveLink} fields of the objects in it, with one field for each list.
 * @example
 * ```ts
 * class Job {
 *   link = new IntrusiveLink<Job>();
 * }
 * const [job, jobs] = [new Job(), new IntrusiveList<Job>('link')];
 * jobs.pushBack(job);
 * console.log(jobs.has(job)); // true
 * ```
 */
export class IntrusiveList<T extends object> extends BaseIntrusiveList<T, IterationOptions> {
  /** @internal */
  declare [STORE]: DoublyChain<T>;

  /** @param key - The name of the field that holds each object's link. */
  constructor(key: LinkKey<T, IntrusiveLink<T>>, items: Iterable<T> = []) {
    super(new DoublyChain<T>(undefined), IntrusiveLink, key, items);
  }

  /** Removes and returns the last object; `undefined` if the list is empty. O(1). */
  popBack(): T | undefined {
    return this[STORE].pop();
  }
}

/**
 * A singly linked list whose links are {@link IntrusiveSinglyLink} fields of the objects in it, with one field for each list.
 * @example
 * ```ts
 * class Job {
 *   link = new IntrusiveSinglyLink<Job>();
 * }
 * const [job, jobs] = [new Job(), new IntrusiveSinglyList<Job>('link')];
 * jobs.pushBack(job);
 * console.log(jobs.has(job)); // true
 * ```
 */
export class IntrusiveSinglyList<T extends object> extends BaseIntrusiveList<
  T,
  Omit<IterationOptions, 'reverse'>
> {
  /** @param key - The name of the field that holds each object's link. */
  constructor(key: LinkKey<T, IntrusiveSinglyLink<T>>, items: Iterable<T> = []) {
    super(new SinglyChain<T>(undefined), IntrusiveSinglyLink, key, items);
  }
}
