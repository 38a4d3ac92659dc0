import { ConcurrentMap, Mutex } from '../../src';
import { blocked, deferred, rejected, resolved, track, useFakeTimers } from '../support/async';
import { range } from '../support/random';

useFakeTimers();

test('callers that arrive together cause one computation, and after a failure the next tries', async () => {
  const [map, load] = [new ConcurrentMap(), deferred()];
  const compute = jest.fn().mockReturnValueOnce(load.promise).mockResolvedValue(undefined);
  const calls = range(4).map(() => track(map.getOrInsertComputed('a', compute)));
  await blocked();
  load.reject('down');
  await blocked();
  await map.getOrInsertComputed('a', compute);
  expect(calls).toEqual([rejected('down'), ...Array(3).fill(resolved())]);
  expect(compute.mock.calls).toEqual([['a'], ['a']]);
  expect(map.size).toBe(1);
});

test.each([() => undefined, () => new Mutex()])(
  'shareFailure passes on the error of the load that a call waited for',
  async (mutexOf) => {
    const [map, loads] = [new ConcurrentMap([], { mutex: mutexOf() }), []];
    const compute = () => loads[loads.push(deferred()) - 1].promise;
    const get = (shareFailure) => track(map.getOrInsertComputed('a', compute, { shareFailure }));
    const calls = [get(false), get(true), get(true), get(false)];
    await blocked().then(() => loads[0].reject('down'));
    await blocked();
    calls.push(get(true));
    expect(map.size).toBe(0);
    loads[1].resolve('up');
    await blocked();
    expect(calls).toEqual([...Array(3).fill(rejected('down')), resolved('up'), resolved('up')]);
    expect(loads.length).toBe(2);
    await expect(map.getOrInsertComputed('b', compute, { shareFailure: 1 })).rejects.toThrow(
      /^shareFailure must be/,
    );
  },
);

test('with shareFailure, the abort of the caller who is loading lets the next caller load', async () => {
  const [map, controller, load] = [new ConcurrentMap(), new AbortController(), deferred()];
  const first = track(
    map.getOrInsertComputed('a', () => load.promise, { shareFailure: true, signal: controller.signal }),
  );
  const others = [1, 2].map((value) => map.getOrInsertComputed('a', () => value, { shareFailure: true }));
  await blocked();
  controller.abort('left');
  load.reject(new Error('fetch failed', { cause: 'left' }));
  expect(await Promise.all(others)).toEqual([1, 1]);
  expect(first.error.message).toBe('fetch failed');
});
