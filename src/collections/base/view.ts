import { LockExpiredError } from '../../errors.js';
import { brand, showContents, sibling, Stamp, type CONTENTS } from '../../interop.js';
import { Journal, Refusal, refuseChange, type Recordable } from './journal.js';
import { STORE } from './store.js';

const WRITERS = [
  'add',
  'addAll',
  'adopt',
  'clear',
  'compact',
  'delete',
  'deleteOne',
  'drain',
  'insertAfter',
  'insertAllAfter',
  'insertAllBefore',
  'insertAt',
  'insertBefore',
  'markAll',
  'markAt',
  'modify',
  'moveAfter',
  'moveAllFrom',
  'moveBefore',
  'moveToBack',
  'moveToFront',
  'popBack',
  'popFront',
  'pushBack',
  'pushBackAll',
  'pushBackUnique',
  'pushFront',
  'pushFrontAll',
  'remove',
  'removeAfter',
  'removeAt',
  'removeRange',
  'removeValue',
  'removeWhere',
  'replaceAll',
  'reverse',
  'rotate',
  'set',
  'setAt',
  'setValue',
  'sort',
  'sortBy',
  'swap',
  'swapAt',
  'unmarkAll',
  'unmarkAt',
] as const;

/** The name of a method that changes a collection. */
export type Writer = (typeof WRITERS)[number];

/** A read-only view of the collection `V`: it has all the members but those that change it. */
export type ReadView<V> = Omit<V, Writer>;

interface Handle {
  [STORE]: Recordable;
  [CONTENTS](): unknown;
}

/**
 * Adds a private field for the store to a view. The field can be cleared even if the callback froze the view, and
 * adding it costs a tenth as much as a non-enumerable property.
 */
class ViewState extends Stamp {
  #store: Recordable | undefined;

  constructor(view: object, store: Recordable) {
    super(view);
    this.#store = store;
  }

  static isCut(collection: object): boolean {
    return #store in collection && collection.#store === undefined;
  }

  static storeOf(view: object): Recordable {
    const store = (view as ViewState).#store;
    if (store !== undefined) return store;
    throw new LockExpiredError(
      'A withLock view, or an iterator or cursor made from it, was used after its callback had settled. Await ' +
        'all work on the view inside the callback, and return copies (such as toArray()) from it.',
    );
  }

  static cut(view: object): void {
    (view as ViewState).#store = undefined;
  }
}

/** Lets a class have views. A view reaches its store through this getter, so no method has to check for expiry. */
export function viewable(Class: { prototype: object }): void {
  brand(Class);
  Object.defineProperty(Class.prototype, STORE, {
    get(this: object) {
      return ViewState.storeOf(this);
    },
  });
}

/** The handler of a read-only view's proxy, with the real prototype of such views. */
type ReadOnlyClass = ProxyHandler<object> & { readonly refusing: object };

const readOnlyClasses = new WeakMap<object, ReadOnlyClass>();

/**
 * The store refuses every change. The view also refuses the calls that would happen to change nothing, through a
 * prototype of its own. A proxy hides that prototype, because deep equality compares prototypes.
 */
function readOnlyView(prototype: object): object {
  let handler = readOnlyClasses.get(prototype);
  if (handler === undefined) {
    const refusals = WRITERS.filter((name) => name in prototype).map(
      (name) => [name, { value: refuseChange }] as const,
    );
    const refusing = Object.create(prototype, Object.fromEntries(refusals)) as object;
    // A proxy must report the true prototype of a frozen object.
    handler = { refusing, getPrototypeOf: (view) => (Object.isExtensible(view) ? prototype : refusing) };
    readOnlyClasses.set(prototype, handler);
  }
  return new Proxy(Object.create(handler.refusing) as object, handler);
}

/** A view is a second handle on a collection's store, which can expire while the collection stays usable. */
export const views = {
  openView<C extends object>(collection: C, forReading: boolean): C {
    const store = (collection as Handle)[STORE];
    const prototype = Object.getPrototypeOf(collection) as object;
    const view = (forReading ? readOnlyView(prototype) : Object.create(prototype)) as C & Handle;
    new ViewState(view, store);
    showContents(view);
    if (forReading) {
      store.recorder ??= new Refusal();
      (store.recorder as Refusal).views++; // No journal is open under a reader.
    }
    return view;
  },

  closeView(view: object, forReading: boolean): void {
    const store = ViewState.storeOf(view);
    ViewState.cut(view);
    if (forReading && --(store.recorder as Refusal).views === 0) store.recorder = undefined;
  },

  join: <T>(transaction: T | undefined): T | Journal => transaction ?? new Journal(),
};

export function isExpired(collection: object): boolean {
  return ViewState.isCut(collection);
}

/** Returns a collection of the same class as `model` over the given store. */
export function derive<C extends { [STORE]: object }>(model: C, store: C[typeof STORE]): C {
  const collection = sibling(model);
  collection[STORE] = store;
  return collection;
}
