import { checkCount, checkInteger, readAll, wrongType } from '../checks.js';
import {
  brand,
  CONTENTS,
  hide,
  INSPECT,
  showContents,
  sibling,
  type InspectArguments,
  type ClosableIterator,
} from '../interop.js';
import { iterate } from './base/iterator.js';
import {
  END,
  startIndexWithoutNodes,
  planOf,
  refuseLive,
  STORE,
  type FixedIterationOptions,
} from './base/store.js';
import { inspectAs, listText, parseArray, stretched } from './base/text.js';

/** What the elements of one ring share. */
interface Circle {
  size: number;
  version: number;
}

const ELEMENT = '[[element]]';

/** The state behind one `Ring` object. The `Ring` is created on first use, so a long ring allocates only these. */
class Element<T> {
  next: Element<T> = this;
  prev: Element<T> = this;
  ring: Ring<T> | undefined;

  constructor(
    public value: T,
    public circle: Circle,
  ) {}

  join(next: Element<T>): void {
    this.next = next;
    next.prev = this;
  }

  /** Moves every element that is linked to this one into `circle`. */
  enter(circle: Circle): void {
    for (let element = this.next; element.circle !== circle; element = element.next) {
      element.circle.size--;
      element.circle = circle;
      circle.size++;
    }
  }
}

/**
 * A circular list with no ends, as Go's `container/ring`: each `Ring` is one element, and stands for the whole
 * ring as seen from there. An empty ring has no value, is its own neighbour, and stays empty.
 * @example
 * ```ts
 * const servers = new Ring(['a', 'b', 'c']);
 * console.log(servers.move(4).value); // b
 * ```
 */
export class Ring<T> implements Iterable<T> {
  /** @internal */
  declare [ELEMENT]: Element<T>;

  /** Makes a ring of `values`; this element holds the first. O(n). */
  constructor(values: Iterable<T> = []) {
    const all = readAll(values);
    const first = new Element(all[0], { size: all.length, version: 0 });
    for (let index = 1; index < all.length; index++) {
      const element = new Element(all[index], first.circle);
      first.prev.join(element);
      element.join(first);
    }
    first.ring = this;
    hide(this, ELEMENT, first);
    showContents(this);
  }

  /**
   * Makes a ring from the text of a JSON array.
   * @throws TypeError if the JSON is not an array; SyntaxError if the text is not JSON.
   */
  static fromJSON<T = unknown>(text: string): Ring<T> {
    return new this(parseArray<T>(text));
  }

  /** This element's value; `undefined` in an empty ring. */
  get value(): T {
    return this[ELEMENT].value;
  }

  /** Replaces this element's value; a `RangeError` in an empty ring. */
  set value(value: T) {
    requireElement(this, 'Setting value');
    if (!Object.is(value, this[ELEMENT].value)) this[ELEMENT].circle.version++;
    this[ELEMENT].value = value;
  }

  /** The next element. */
  get next(): Ring<T> {
    return ringOf(this[ELEMENT].next, this);
  }

  /** The previous element. */
  get prev(): Ring<T> {
    return ringOf(this[ELEMENT].prev, this);
  }

  /** The number of elements. O(1). */
  get size(): number {
    return this[ELEMENT].circle.size;
  }

  /** Whether it has no element. */
  get isEmpty(): boolean {
    return this.size === 0;
  }

  /** A counter that grows with every change of the ring that this element is in. */
  get version(): number {
    return this[ELEMENT].circle.version;
  }

  /** Returns the element `steps` ahead, or behind if that is negative. O(min(steps, n)). */
  move(steps: number): Ring<T> {
    return ringOf(walk(this[ELEMENT], checkInteger('steps', steps) % (this.size || 1)), this);
  }

  /**
   * Makes `other` the next element, and returns the element that was next. If `other` is of another ring, that
   * whole ring is spliced in. If it is of this ring, the elements between the two are cut out, and the result
   * is their ring. Linking an empty ring does nothing. O(the elements that change rings).
   * @throws RangeError if this ring is empty and `other` is not.
   */
  link(other: Ring<T>): Ring<T> {
    if (!(other instanceof Ring)) throw wrongType('other', 'a Ring', other);
    const [own, theirs] = [this[ELEMENT], other[ELEMENT]];
    const { next, circle } = own;
    if (other.isEmpty || theirs === next) return ringOf(next, this);
    requireElement(this, 'link()');
    const version = Math.max(circle.version, theirs.circle.version) + 1;
    const splits = theirs.circle === circle;
    if (!splits) theirs.enter(circle);
    theirs.prev.join(next);
    own.join(theirs);
    if (splits) next.enter({ size: 0, version });
    circle.version = version;
    return ringOf(next, this);
  }

  /** Cuts out the `count % size` elements after this one, and returns their ring, which may be empty. O(count). */
  unlink(count: number): Ring<T> {
    const cut = checkCount('count', count, 0) % (this.size || 1);
    return cut === 0 ? sibling(this) : this.link(this.move(cut + 1));
  }

  /**
   * Iterates once around, beginning at this element; in reverse, ending at it.
   * @throws ConcurrentModificationError at the next step after a change, unless `mode` is `'snapshot'`.
   */
  values(options?: FixedIterationOptions): ClosableIterator<T> {
    const plan = planOf(options);
    refuseLive(plan, 'A Ring');
    return iterate({ [STORE]: this }, plan, () => {
      const index = startIndexWithoutNodes(plan, this.size);
      let left = plan.reverse ? index + 1 : this.size - index;
      let element = walk(this[ELEMENT], plan.reverse ? index - this.size + 1 : index - 1);
      const step = (): T | typeof END => {
        if (left-- <= 0) return END;
        element = plan.reverse ? element.prev : element.next;
        return element.value;
      };
      return { step, origin: () => index };
    });
  }

  /** Iterates once around, fail-fast. */
  [Symbol.iterator](): ClosableIterator<T> {
    return this.values();
  }

  /** Returns the values in a new array, this element's first. O(n). */
  toArray(): T[] {
    return [...this];
  }

  /** Makes `JSON.stringify` write the values as an array. */
  toJSON(): T[] {
    return this.toArray();
  }

  /** Returns all the values as text, such as `[1, 2, 3]`. */
  toString(): string {
    return listText(this, this.toArray());
  }

  /** @internal */
  [CONTENTS](): unknown {
    return this.toArray();
  }

  /** @internal */
  [INSPECT](...context: InspectArguments): string {
    const shown = (count: number): T[] => stretched([...this.values({ count })], this.size);
    return inspectAs(this, `${this.constructor.name}(${this.size})`, shown, context);
  }
}

brand(Ring);

function walk<T>(element: Element<T>, steps: number): Element<T> {
  for (; steps > 0; steps--) element = element.next;
  for (; steps < 0; steps++) element = element.prev;
  return element;
}

function ringOf<T>(element: Element<T>, model: Ring<T>): Ring<T> {
  if (element.ring === undefined) {
    element.ring = sibling(model);
    element.ring[ELEMENT] = element;
  }
  return element.ring;
}

function requireElement(ring: Ring<unknown>, action: string): void {
  if (ring.isEmpty)
    throw new RangeError(`${action} needs an element, but the ring is empty. Make a new Ring.`);
}
