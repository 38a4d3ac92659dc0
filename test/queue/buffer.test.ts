import { AsyncPriorityQueue, AsyncQueue, LinkedList, SkipList } from '../../src';
import { collect, resolved, track } from '../support/async';
import { range } from '../support/random';
import { eachScene } from './scenes';

eachScene(({ make, turn }) => {
  test('clear and removeWhere give back what they removed, and serve waiters', async () => {
    const queue = make({ capacity: 2 });
    const puts = await turn(() => range(5).map((value) => track(queue.put(value))));
    const removed = await turn(() =>
      [queue.removeWhere((value) => value === 1), queue.peek(), queue.clear(), queue.toArray()].map(track),
    );
    expect(removed).toEqual([[1], 0, [0, 2], [3, 4]].map(resolved));
    expect(puts).toEqual(Array(5).fill(resolved()));
    await expect(queue.removeWhere(async () => true)).rejects.toThrow(/^predicate must be synchronous/);
    await queue.close();
    const idle = await turn(() => [queue.whenIdle(), queue.clear(), collect(queue)].map(track));
    expect(idle).toEqual([undefined, [3, 4], []].map(resolved));
    expect(queue.isEmpty).toBe(true);
  });

  test('undefined and promises are values, told apart from empty and closed', async () => {
    const [queue, promise] = [make(), Promise.resolve('inner')];
    const results = await turn(() =>
      [queue.tryTake(), queue.put(undefined), queue.tryTake(), queue.close(), queue.tryTake()].map(track),
    );
    expect([0, 2, 4].map((i) => results[i].value)).toStrictEqual([
      { ok: false, reason: 'empty' },
      { ok: true, value: undefined },
      { ok: false, reason: 'closed' },
    ]);
    const promises = make();
    await promises.putAll(Array(4).fill(promise));
    for (const { value } of [
      await promises.tryTake(),
      await promises.lease(),
      await promises.values().next(),
    ])
      expect(value).toBe(promise);
    expect(await promises.take()).toBe('inner');
  });
});

test('putFront and takeBack use the other ends, also after waiting', async () => {
  const queue = new AsyncQueue({ capacity: 3 });
  const puts = [queue.put(1), queue.putFront(0), queue.put(2), queue.putFront(-1)];
  expect(await queue.takeBack()).toBe(2);
  expect(await queue.toArray()).toEqual([-1, 0, 1]);
  await Promise.all([...puts, queue.clear(), queue.close()]);
  await expect(queue.takeBack()).rejects.toThrow(/^takeBack\(\) failed/);
  await expect(queue.putFront(1)).rejects.toThrow(/^putFront\(\) failed/);
});

test.each([
  [AsyncQueue, LinkedList],
  [AsyncPriorityQueue, SkipList],
])('the view of a %p is a %p, which expires', async (Queue, View) => {
  const view = await new Queue().withLock((buffer) => buffer);
  expect(view).toBeInstanceOf(View);
  expect(() => view.size).toThrow(/withLock view/);
});

test('tryPut adds at the back', async () => {
  const queue = new AsyncQueue();
  await Promise.all([queue.tryPut(1), queue.tryPut(2)]);
  expect(queue.toJSON()).toEqual([1, 2]);
  expect(queue.isEmpty).toBe(false);
});
