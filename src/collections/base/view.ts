import { LockExpiredError } from '../../errors.js';

interface Handle {
  store: object;
}

function refuse(): never {
  throw new LockExpiredError(
    'A withLock view, or an iterator or cursor made from it, was used after its callback had settled. Await ' +
      'all work on the view inside the callback, and return copies (such as toArray()) from it.',
  );
}

/** Takes the place of an expired view's store, so that no method has to check for expiry. */
const EXPIRED = new Proxy({}, { get: refuse, set: refuse });

/** Gives a collection of the same class as `model` over the given store. */
export function derive<C extends Handle>(model: C, store: C['store']): C {
  const collection = new (model.constructor as new () => C)();
  collection.store = store;
  return collection;
}

/** A view is a second handle on a collection's store, which can be cut off while the first lives on. */
export const views = {
  open: <C extends Handle>(collection: C): C => derive(collection, collection.store),
  close(view: Handle): void {
    view.store = EXPIRED;
  },
};

export function isExpired(collection: Handle): boolean {
  return collection.store === EXPIRED;
}
