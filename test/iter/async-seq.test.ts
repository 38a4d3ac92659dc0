import fc from 'fast-check';
import { AsyncQueue, AsyncSeq, byKey } from '../../src';
import { blocked, deferred, DONE, resolved, track, yielded } from '../support/async';
import { Boom } from '../support/random';

/** An endless source of 0, 1, 2, … that counts what is asked of it. */
function probe() {
  const source = { reads: 0, returns: 0 };
  source[Symbol.asyncIterator] = () => ({
    next: async () => yielded(source.reads++),
    return: async () => (source.returns++, DONE),
  });
  return source;
}

test('agrees with arrays, with sync and async callbacks', async () => {
  const numbers = fc.array(fc.integer({ min: 0, max: 9 }), { maxLength: 8 });
  const property = fc.asyncProperty(
    numbers,
    numbers,
    fc.nat(9),
    fc.boolean(),
    async (values, others, n, slow) => {
      const seq = AsyncSeq.from(values);
      const lift = (callback) => (slow ? async (...args) => callback(...args) : callback);
      const small = (value, index) => value + index < n;
      const cut = values.concat(Infinity).findIndex((value, index) => !small(value, index));
      const lazy = [
        seq.map(lift(small)),
        seq.filter(lift(small)),
        seq.take(n),
        seq.drop(n),
        seq.takeWhile(lift(small)),
        seq.dropWhile(lift(small)),
        seq.entries(),
        seq.zip(others),
      ];
      expect(await Promise.all(lazy.map((each) => each.toArray()))).toEqual([
        values.map(small),
        values.filter(small),
        values.slice(0, n),
        values.slice(n),
        values.slice(0, cut),
        values.slice(cut),
        [...values.entries()],
        values.slice(0, others.length).map((value, i) => [value, others[i]]),
      ]);
      const weigh = (total, value, index) => total + value * index;
      const sorted = values.toSorted();
      expect(
        await Promise.all([
          seq.find(lift(small)),
          seq.some(lift(small)),
          seq.every(lift(small)),
          seq.reduce(lift(weigh), 1),
          seq.sum(),
          seq.min(),
          seq.max(lift((a, b) => a - b)),
          seq.count(),
          seq.equals(values.slice(0, n)),
          seq.equals([...values, ...others]),
        ]),
      ).toEqual([
        values.find(small),
        values.some(small),
        values.every(small),
        values.reduce(weigh, 1),
        values.reduce((a, b) => a + b, 0),
        sorted[0],
        sorted.at(-1),
        values.length,
        n >= values.length,
        others.length === 0,
      ]);
      if (values.length > 0) expect(await seq.reduce(lift(weigh))).toBe(values.reduce(weigh));
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 200 });
});

test.each([
  [
    'take',
    (seq) =>
      seq
        .map((n) => n)
        .take(2)
        .toArray(),
    2,
  ],
  ['take(0)', (seq) => seq.take(0).toArray(), 0],
  ['takeWhile', (seq) => seq.takeWhile((n) => n < 2).toArray(), 3],
  ['find', (seq) => seq.find((n) => n === 1), 2],
  ['some', (seq) => seq.some((n) => n === 1), 2],
  ['every', (seq) => seq.every((n) => n < 1), 2],
  ['zip', (seq) => AsyncSeq.from('ab').zip(seq).toArray(), 2],
  ['equals', (seq) => AsyncSeq.from([0, 5]).equals(seq), 2],
  [
    'a failing stage',
    (seq) => expect(seq.map(() => Promise.reject(new Boom())).toArray()).rejects.toThrow(Boom),
    1,
  ],
  [
    'a failing callback',
    (seq) => expect(seq.forEach(() => Promise.reject(new Boom()))).rejects.toThrow(Boom),
    1,
  ],
])('%s reads no further than it must, and closes the source once', async (_, run, reads) => {
  const source = probe();
  await run(AsyncSeq.from(source));
  expect(source.reads).toEqual(reads);
  expect(source.returns).toBe(1);
});

test('a source that fails is not closed, and ends the iterator', async () => {
  const close = jest.fn();
  const iterator = AsyncSeq.from({
    [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new Boom()), return: close }),
  })[Symbol.asyncIterator]();
  await expect(iterator.next()).rejects.toThrow(Boom);
  expect(await iterator.next()).toEqual(DONE);
  expect(iterator[Symbol.asyncIterator]()).toBe(iterator);
  expect(close.mock.calls).toEqual([]);
});

test('overlapping steps settle in order', async () => {
  const [slow, order] = [deferred(), []];
  const iterator = AsyncSeq.from([slow.promise, 2])
    .map((value) => value)
    [Symbol.asyncIterator]();
  const steps = [0, 1, 2].map(() => iterator.next().then((step) => order.push(step)));
  await blocked();
  slow.resolve(1);
  await Promise.all(steps);
  expect(order).toEqual([yielded(1), yielded(2), DONE]);
});

test('return() reaches an idle source at once, and ends the pending steps', async () => {
  const close = jest.fn();
  const iterator = AsyncSeq.from({
    [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}), return: close }),
  })
    .filter(() => true)
    [Symbol.asyncIterator]();
  const steps = [iterator.next(), iterator.next(), iterator.return()].map(track);
  expect(close).toHaveBeenCalledTimes(1);
  await blocked();
  expect(steps).toEqual(Array(3).fill(resolved(DONE)));
});

test.each([1, 3])(
  'a value handed over in the same turn as return() is delivered through %i sequences',
  async (depth) => {
    const queue = new AsyncQueue();
    let seq = queue;
    for (let i = 0; i < depth; i++) seq = AsyncSeq.from(seq).map(async (value) => (await blocked(), value));
    const iterator = seq[Symbol.asyncIterator]();
    const step = iterator.next();
    queue.put(1);
    await iterator.return();
    expect(await step).toEqual(yielded(1));
  },
);

test('passes promises on as values, and keeps the first of equal extremes', async () => {
  const promise = Promise.resolve(1);
  expect((await AsyncSeq.from([promise]).take(1).toArray())[0]).toBe(promise);
  const words = AsyncSeq.from(['a', 'b', 'cc', 'dd']);
  expect(await words.min(byKey((word) => word.length))).toBe('a');
  expect(await words.max(byKey((word) => word.length))).toBe('cc');
  expect(await AsyncSeq.from([NaN]).equals([NaN])).toBe(true);
  expect(await words.equals('ab12', async (a, b) => a.length > 1 || a === b)).toBe(true);
});

test('refuses bad input', async () => {
  const seq = AsyncSeq.from(['1', '2']);
  expect(() => AsyncSeq.from(5)).toThrow(TypeError);
  expect(() => seq.take(-1)).toThrow(RangeError);
  expect(() => seq.map()).toThrow(TypeError);
  await expect(seq.sum()).rejects.toThrow(/must be a number, but found "1"/);
  await expect(seq.min((a, b) => a < b)).rejects.toThrow(/fromLess/);
  await expect(seq.take(0).reduce((a) => a)).rejects.toThrow(/empty sequence/);
});

test('it works where the global Promise is not the native one, as under zone.js or Bluebird', async () => {
  const Native = Promise;
  globalThis.Promise = class extends Native {};
  try {
    const pairs = AsyncSeq.from([1, 2]).zip('ab');
    const lists = [pairs.take(5).toArray(), pairs.map(String, { concurrency: 2 }).take(5).toArray()];
    expect((await Native.all(lists)).map((list) => list.join(' '))).toEqual(['1,a 2,b', '1,a 2,b']);
  } finally {
    globalThis.Promise = Native;
  }
});

test('sum adds up bigints, and refuses a mix', async () => {
  expect(String(await AsyncSeq.from([2n ** 64n, 1n]).sum())).toBe('18446744073709551617');
  await expect(AsyncSeq.from([1n, 1]).sum()).rejects.toThrow(/must be a bigint, but found 1\./);
  await expect(AsyncSeq.from([1, 1n]).sum()).rejects.toThrow(/must be a number, but found 1n/);
});
