import { isOfAnotherCopy } from './interop.js';

// Argument checks, so that every folder refuses bad input in the same words.

/** `instanceof Promise` is no test: zone.js and Bluebird replace the global, but async functions keep the native one. */
export function isThenable<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  // Most answers are primitives, on which looking for a method is slow.
  return (
    (typeof value === 'object' || typeof value === 'function') &&
    typeof (value as PromiseLike<unknown> | null)?.then === 'function'
  );
}

function isIterable<T>(value: Iterable<T> | AsyncIterable<T>): value is Iterable<T> {
  return hasMethod(value, Symbol.iterator);
}

export function isAsyncIterable<T>(value: Iterable<T> | AsyncIterable<T>): value is AsyncIterable<T> {
  return hasMethod(value, Symbol.asyncIterator);
}

export function hasMethod(value: unknown, key: PropertyKey): boolean {
  return typeof (value as Record<PropertyKey, unknown> | null | undefined)?.[key] === 'function';
}

/** Names a value for a message, without running its `toString`. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return 'an array';
  if (isThenable(value)) return 'a promise (is an await missing?)';
  const name = (value as { constructor?: { name?: string } }).constructor?.name;
  if (isOfAnotherCopy(value))
    return `an instance of ${name} from another copy of synclinked (see npm ls synclinked)`;
  return name && name !== 'Object' ? `an instance of ${name}` : 'an object';
}

export function wrongType(name: string, wanted: string, found: unknown): TypeError {
  return new TypeError(`${name} must be ${wanted}, but found ${describe(found)}.`);
}

export function outOfRange(name: string, wanted: string, found: unknown): RangeError {
  return new RangeError(`${name} must be ${wanted}, but found ${describe(found)}.`);
}

export function checkFunction<F>(name: string, value: F): F {
  if (typeof value !== 'function') throw wrongType(name, 'a function', value);
  return value;
}

/** As `checkFunction`, for an option that may be left out. */
export function checkCallback<F>(name: string, value: F | undefined): F | undefined {
  return value === undefined ? undefined : checkFunction(name, value);
}

export function checkInteger(name: string, value: number): number {
  if (!Number.isInteger(value)) throw outOfRange(name, 'an integer', value);
  return value;
}

export function checkCount(name: string, value: number, least: number): number {
  if (Number.isInteger(value) && value >= least) return value;
  throw outOfRange(name, `an integer of at least ${least}`, value);
}

/** As `checkCount`, but `Infinity` stands for no limit. */
export function checkLimit(name: string, value: number, least: number): number {
  if (value === Infinity || (Number.isInteger(value) && value >= least)) return value;
  throw outOfRange(name, `an integer of at least ${least}, or Infinity`, value);
}

/** For weights, which may be fractions, and `Infinity`. */
export function checkPositive(name: string, value: number): number {
  if (typeof value === 'number' && value > 0) return value;
  throw outOfRange(name, 'a number above 0', value);
}

export function checkChoice<C extends string>(name: string, value: C, choices: readonly C[]): C {
  if (choices.includes(value)) return value;
  throw outOfRange(name, `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`, value);
}

/** Refuses a number, a signal or a mutex in the place of the options, which would otherwise be ignored. */
export function checkOptions<O extends object>(options: O | undefined): Partial<O> {
  if (options === undefined) return {};
  const isObject = typeof options === 'object' && options !== null && !Array.isArray(options);
  if (!isObject || 'aborted' in options || 'acquire' in options) {
    throw wrongType('options', 'an object of named options', options);
  }
  return options;
}

/** Lets a caller cancel. */
export interface SignalOptions {
  /** Rejects the call with `signal.reason`, unless it has taken effect already. */
  signal?: AbortSignal | undefined;
}

export function checkSignal(options: SignalOptions | undefined): AbortSignal | undefined {
  const { signal } = checkOptions(options);
  if (signal === undefined || typeof (signal as AbortSignal | null)?.addEventListener === 'function')
    return signal;
  throw wrongType('signal', 'an AbortSignal', signal);
}

export function checkFlag(name: string, value: boolean | undefined): boolean | undefined {
  if (value === undefined || typeof value === 'boolean') return value;
  throw wrongType(name, 'true or false', value);
}

/** Refuses options that belong to a related method, where ignoring them would lead to a wrong result. */
export function refuseOptions(action: string, options: object | undefined, ...names: string[]): void {
  const found = names.find((name) => (options as Record<string, unknown> | undefined)?.[name] !== undefined);
  if (found !== undefined) throw new TypeError(`${action}() has no option ${found}.`);
}

export function checkSource<S extends Iterable<unknown> | AsyncIterable<unknown>>(source: S): S {
  if (isAsyncIterable(source) || isIterable(source)) return source;
  throw wrongType('source', 'an iterable or an async iterable', source);
}

/** The key of a method that returns a collection's values as an array, or throws if there are too many for an array. */
export const EXPAND = Symbol('expand');

/** Returns the values of a sync iterable. An array is returned as it is, so the caller must not change it. */
export function readAll<T>(values: Iterable<T>): readonly T[] {
  if (Array.isArray(values)) return values as T[];
  if (isIterable(values)) return (values as { [EXPAND]?(): T[] })[EXPAND]?.() ?? Array.from(values);
  const hint = isAsyncIterable(values) ? ' (an async source is for fromAsync or putAll)' : '';
  throw wrongType('values', `a synchronous iterable${hint}`, values);
}

/** Converts the result of a predicate to a boolean. A promise is refused because it would always count as true. */
export function verdict(name: string, answer: unknown): boolean {
  if (typeof answer === 'boolean') return answer;
  return Boolean(refusePromise(name, answer));
}

export function refusePromise<T>(name: string, answer: T): T {
  if (!isThenable(answer)) return answer;
  // The TypeError is the report; a rejection of the discarded promise must not end the process as well.
  answer.then(undefined, () => {});
  throw new TypeError(`${name} must be synchronous, but it returned a promise. Do the async work first.`);
}
