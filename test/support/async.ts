import { getEventListeners } from 'node:events';

const realSetImmediate = setImmediate;

/** Resolves once every task has run as far as it can without a timer or I/O. */
export const blocked = () => new Promise((resolve) => realSetImmediate(resolve));

export function deferred() {
  const result = {};
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

/** Gives an object that shows a promise's state: `{ state, value }` or `{ state, error }`. */
export function track(promise) {
  const seen = { state: 'pending' };
  promise.then(
    (value) => Object.assign(seen, { state: 'resolved', value }),
    (error) => Object.assign(seen, { state: 'rejected', error }),
  );
  return seen;
}

export const PENDING = { state: 'pending' };
export const resolved = (value) => ({ state: 'resolved', value });
export const rejected = (error) => ({ state: 'rejected', error });
export const named = (name) => expect.objectContaining({ name });

/** Takes a collection's lock, or a mutex, and gives the function that lets it go. */
export async function holdLock(subject) {
  const [taken, end] = [deferred(), deferred()];
  const body = () => (taken.resolve(), end.promise);
  const held = subject.withLock ? subject.withLock(body) : subject.runExclusive(body);
  await taken.promise;
  return async () => {
    end.resolve();
    await held;
    await blocked();
  };
}

/** Moves the fake clock, and lets all come to rest. */
export async function advance(ms) {
  await blocked();
  await jest.advanceTimersByTimeAsync(ms);
  await blocked();
}

/** Starts a hold through `take(callback)`, and gives its state: `entered`, what it was `given`, and `end()`. */
export function startHold(take) {
  const end = deferred();
  const hold = { entered: false, end: () => (end.resolve(), blocked()) };
  hold.outcome = track(take((given) => (Object.assign(hold, { entered: true, given }), end.promise)));
  return hold;
}

export async function collect(source) {
  const values = [];
  for await (const value of source) values.push(value);
  return values;
}

/** A controller whose signal has no `reason`, as in React Native. */
export function controllerWithoutReason() {
  const signal = Object.assign(new EventTarget(), { aborted: false });
  return { signal, abort: () => ((signal.aborted = true), signal.dispatchEvent(new Event('abort'))) };
}

export const listenerCount = (signal) => getEventListeners(signal, 'abort').length;

export const DONE = { value: undefined, done: true };
export const yielded = (value) => ({ value, done: false });

/** Gives each test of the calling file or block fake timers, and fails one that leaves a timer behind. */
export function useFakeTimers() {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => {
    const left = jest.getTimerCount();
    jest.restoreAllMocks(); // First, or a spy on a fake timer would bring that timer back later.
    jest.useRealTimers();
    expect(left).toBe(0);
  });
}
