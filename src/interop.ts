// How our objects meet other code: proxies, subclasses, equality checks, printers and iterators.

/** The key under which Node, Deno and Bun look for an object's `console.log` form. */
export const INSPECT: unique symbol = Symbol.for('nodejs.util.inspect.custom');

/** Runtimes without `Symbol.asyncDispose` get the key that compilers fall back to. */
export const ASYNC_DISPOSE: typeof Symbol.asyncDispose =
  Symbol.asyncDispose ?? (Symbol.for('Symbol.asyncDispose') as typeof Symbol.asyncDispose);

/** What an inspect hook is given. The printer of chai and vitest has `inspect` among its options instead. */
export type InspectArguments = [
  depth?: number | null,
  options?: { maxArrayLength?: number | null; inspect?: Inspect },
  inspect?: Inspect,
];
type Inspect = (value: unknown, options: object) => string;

/** Prints a part of one of our objects in the style of whoever called its hook, `levels` further down. */
export function inspectPart(part: unknown, [depth, options, inspect]: InspectArguments, levels = 0): string {
  if (inspect !== undefined)
    return inspect(part, { ...options, depth: typeof depth === 'number' ? depth - levels : depth });
  return options?.inspect?.(part, options) ?? '…';
}

const TAG = 'synclinked';
const THIS_COPY = Symbol();

/**
 * Marks the instances of a class as ours. Vue makes no reactive proxy of an object that has a tag. lodash
 * compares such objects by their properties only if it can overwrite the tag for a moment.
 */
export function brand({ prototype }: { prototype: object }): void {
  hide(prototype, Symbol.toStringTag, TAG);
  hide(prototype, THIS_COPY, true);
}

export function isOfAnotherCopy(value: object): boolean {
  return (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag] === TAG && !(THIS_COPY in value);
}

/**
 * Keeps internal state in a property that is not enumerable, under a name in [[brackets]] that no subclass will use.
 * A #field cannot be read through a `Proxy`, and its one accessor would be shared by all subclasses, so that the
 * engine could not specialise it. A symbol would be compared by jest, enumerable or not.
 */
export function hide(object: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(object, key, { value, writable: true });
}

/** Every object has this standard method, but TypeScript does not declare it. */
type WithGetters = { __defineGetter__(key: string, get: () => unknown): void };

/** Adds an own, enumerable getter, in two thirds of the time that `Object.defineProperty` takes. */
export function defineGetter<O extends object>(object: O, key: string, get: (this: O) => unknown): void {
  (object as O & WithGetters).__defineGetter__(key, get);
}

/**
 * When a constructor returns an object, that object becomes `this` in the subclass. So a subclass can add private
 * fields to any object.
 */
export class Stamp {
  constructor(object: object) {
    return object;
  }
}

/** The key of the method that returns what equality checks compare. */
export const CONTENTS = Symbol('contents');

interface Comparable {
  [CONTENTS](): unknown;
}

function contents(this: Comparable): unknown {
  return this[CONTENTS]();
}

/** Deep equality looks at own enumerable properties alone, and without one would find any two objects equal. */
export function showContents(object: Comparable): void {
  defineGetter(object, '[[contents]]', contents);
}

/**
 * Returns a new object of `model`'s class. A subclass's constructor is tried first, since it may set up fields. If that
 * constructor throws for lack of arguments it is skipped. A field that has received one of `args` is copied from `model`.
 * So is one that is missing, unless the constructor needs no argument: it may then be a cache, which must start empty.
 */
export function sibling<M extends object>(model: M, ...args: unknown[]): M {
  const Class = model.constructor as new (...args: unknown[]) => M;
  for (let Maker = Class; ; Maker = Object.getPrototypeOf(Maker) as typeof Class) {
    let made: M;
    try {
      made = Reflect.construct(Maker, args, Class);
    } catch (error) {
      if (Object.getPrototypeOf(Maker) === Function.prototype) throw error;
      continue;
    }
    const isComplete = Maker === Class && Class.length === 0;
    for (const key of Object.keys(model) as (keyof M)[]) {
      if (key === '[[contents]]') continue;
      if (made[key] === undefined ? !isComplete : args.includes(made[key]))
        Reflect.set(made, key, model[key]);
    }
    return made;
  }
}

/** An iterator of this library. Unlike the built-in type, it always has `return`. */
export interface ClosableIterator<T> extends IteratorObject<T, undefined> {
  /** Ends the iteration. */
  return(value?: undefined): IteratorResult<T, undefined>;
}

/** An async iterator of this library. Unlike the built-in type, it always has `return`. */
export interface ClosableAsyncIterator<T> extends AsyncIterableIterator<T, undefined> {
  /** Ends the iteration, and any `next()` that is pending. */
  return(value?: PromiseLike<undefined>): Promise<IteratorResult<T, undefined>>;
}

/** For a wrapper that is written as its value. `JSON.stringify` calls one `toJSON` only, so it leaves out the value's. */
export function jsonOf(value: unknown): unknown {
  const { toJSON } = Object(value) as { toJSON?: unknown };
  return typeof toJSON === 'function' ? toJSON.call(value) : value;
}
