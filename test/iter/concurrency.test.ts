import { AsyncQueue, AsyncSeq } from '../../src';
import {
  blocked,
  collect,
  deferred,
  DONE,
  PENDING,
  rejected,
  resolved,
  track,
  yielded,
} from '../support/async';
import { Boom, range, seeded, throwingAfter } from '../support/random';

/** A concurrent map whose calls run until the test ends them. */
function start(source, options) {
  const calls = [];
  const transform = (value, index, signal) =>
    calls[calls.push({ value, index, signal, ...deferred() }) - 1].promise;
  return { calls, iterator: AsyncSeq.from(source).map(transform, options)[Symbol.asyncIterator]() };
}

async function* idleAfter(values) {
  yield* values;
  await deferred().promise;
}

describe('map with concurrency', () => {
  test.each([true, false])('gives every result once, within its bound (ordered: %p)', async (ordered) => {
    const random = seeded(1);
    let [running, most] = [0, 0];
    const transform = async (value, index) => {
      most = Math.max(most, ++running);
      for (let i = random.below(30); i > 0; i--) await null;
      running--;
      return value + index;
    };
    const results = await AsyncSeq.from(range(200))
      .filter(() => true)
      .map(transform, { concurrency: 4, ordered })
      .toArray();
    const doubled = range(200).map((n) => 2 * n);
    expect(results.toSorted((a, b) => a - b)).toEqual(doubled);
    expect(String(results) === String(doubled)).toEqual(ordered);
    expect(most).toBe(4);
  });

  test('one slow value lets no more than twice the concurrency pile up', async () => {
    const { calls, iterator } = start(range(100), { concurrency: 3 });
    expect(calls).toEqual([]);
    const first = track(iterator.next());
    for (let i = 1; i < calls.length; i++) await (calls[i].resolve(i), blocked());
    expect(calls.length).toBe(6);
    expect(first).toEqual(PENDING);
    calls[0].resolve(0);
    await blocked();
    expect(calls.length).toBe(7);
    expect(first).toEqual(resolved(yielded(0)));
  });

  test('a result is yielded while the source is idle, and return() does not wait for that', async () => {
    const { calls, iterator } = start(idleAfter([1, 2]), { concurrency: 4 });
    const first = iterator.next();
    await blocked();
    calls[0].resolve('a');
    expect(await first).toEqual(yielded('a'));
    const second = iterator.next();
    expect(await iterator.return()).toEqual(DONE);
    expect(await second).toEqual(DONE);
    expect(calls.map((call) => call.signal.aborted)).toEqual([false, true]);
    calls[1].reject(new Boom());
    await blocked();
  });

  test('a failure aborts the others, closes the source and starts nothing more; a second is not unhandled', async () => {
    const source = new AsyncQueue();
    await source.putAll(range(3));
    const { calls, iterator } = start(source, { concurrency: 4 });
    const first = track(iterator.next());
    await blocked();
    calls[1].reject('bad');
    await blocked();
    calls[2].reject('worse');
    await Promise.all([source.put(9), blocked()]);
    expect(calls[0].signal.reason).toBe('bad');
    expect(calls.length).toBe(3);
    expect(source.size).toBe(1);
    expect(await iterator.next()).toEqual(DONE);
    expect(first).toEqual(rejected('bad'));
  });

  test.each([(values) => values, (values) => AsyncSeq.from(values)])(
    'the error of a source comes after the results of its values',
    async (wrap) => {
      const seen = [];
      const seq = AsyncSeq.from(wrap(throwingAfter([1, 2]))).map((n) => blocked().then(() => n), {
        concurrency: Infinity,
      });
      await expect(seq.forEach((n) => seen.push(n))).rejects.toThrow(Boom);
      expect(seen).toEqual([1, 2]);
    },
  );

  test('bad options are named, and without options the callback gets no signal', async () => {
    const seq = AsyncSeq.from([1]);
    for (const name of ['concurrency', 'ordered'])
      expect(() => seq.map(String, { [name]: 0 })).toThrow(`${name} must be`);
    const counts = [undefined, {}].map((options) => seq.map((...args) => args.length, options).toArray());
    expect(await Promise.all(counts)).toEqual([[2], [3]]);
  });
});

describe('merge', () => {
  test('is fair, and passes promises on as values', async () => {
    const promise = Promise.resolve();
    expect((await AsyncSeq.merge(['aaaa', [], 'bb', new Set('c')]).toArray()).join('')).toBe('abcabaa');
    expect(await collect(AsyncSeq.merge([]))).toEqual([]);
    expect((await AsyncSeq.merge([[promise]]).toArray())[0]).toBe(promise);
    expect(() => AsyncSeq.merge([5])).toThrow(/^source must be/);
  });

  test('yields values as they come, with one read under way for each source', async () => {
    const [a, b] = [new AsyncQueue(), new AsyncQueue()];
    const iterator = AsyncSeq.merge([a, b, idleAfter([])])[Symbol.asyncIterator]();
    const first = iterator.next();
    await b.putAll(range(5));
    await blocked();
    expect(await first).toEqual(yielded(0));
    expect(b.size).toBe(3);
    expect(a.waitingConsumers).toBe(1);
    await iterator.return();
    expect(a.waitingConsumers).toBe(0);
    expect(await iterator.next()).toEqual(DONE);
  });

  test.each([() => throwingAfter([1]), () => ({ [Symbol.iterator]: () => JSON.parse('{') })])(
    'an error closes them all',
    async (broken) => {
      const iterator = { next: () => deferred().promise, return: jest.fn() };
      await expect(
        AsyncSeq.merge([{ [Symbol.asyncIterator]: () => iterator }, broken()]).toArray(),
      ).rejects.toEqual(expect.objectContaining({ message: expect.any(String) }));
      expect(iterator.return).toHaveBeenCalledTimes(1);
    },
  );
});
