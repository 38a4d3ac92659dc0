import { brand } from '../../interop.js';
import type { Chain } from '../list/chain.js';
import { DoublyNode } from '../list/doubly-node.js';
import { ownerOf, type SinglyListNode } from '../list/node.js';
import { SinglyNode } from '../list/singly-node.js';

/** What both kinds of intrusive link offer. */
export abstract class BaseLink<T> {
  /** @internal The node's value is the object that holds the link, from its first insertion on. */
  declare readonly node: SinglyListNode<T>;

  /** @internal */
  constructor(node: SinglyListNode<unknown>) {
    Object.defineProperty(this, 'node', { value: node });
  }

  /** Whether it is in a list now. */
  get isLinked(): boolean {
    return this.node.isAttached;
  }

  /** The next object in its list; `undefined` at the back and when not linked. */
  get next(): T | undefined {
    return this.node.next?.value;
  }

  /** Removes it from whichever list it is in; `false` if there is none. O(1) if doubly linked, else O(n). */
  unlink(): boolean {
    const chain = ownerOf(this.node)?.chain as Chain<T, SinglyListNode<T>> | undefined;
    chain?.remove(this.node);
    return chain !== undefined;
  }

  /** Leaves the link out of its object's JSON. */
  toJSON(): undefined {
    return undefined;
  }
}

brand(BaseLink);

/**
 * A field that lets its object be in one {@link IntrusiveList} at a time.
 * @example
 * ```ts
 * class Job {
 *   link = new IntrusiveLink<Job>();
 * }
 * const job = new Job();
 * const jobs = new IntrusiveList('link', [job]);
 * job.link.unlink();
 * console.log(jobs.size); // 0
 * ```
 */
export class IntrusiveLink<T> extends BaseLink<T> {
  /** @internal */
  declare readonly node: DoublyNode<T>;

  constructor() {
    super(new DoublyNode(undefined));
  }

  /** The previous object in its list; `undefined` at the front and when not linked. */
  get prev(): T | undefined {
    return this.node.prev?.value;
  }
}

/**
 * A field that lets its object be in one {@link IntrusiveSinglyList} at a time.
 * @example
 * ```ts
 * class Job {
 *   link = new IntrusiveSinglyLink<Job>();
 * }
 * const job = new Job();
 * const jobs = new IntrusiveSinglyList('link', [job]);
 * job.link.unlink();
 * console.log(jobs.size); // 0
 * ```
 */
export class IntrusiveSinglyLink<T> extends BaseLink<T> {
  constructor() {
    super(new SinglyNode(undefined));
  }
}
