import { AsyncPriorityQueue, AsyncQueue, Broadcast, SyncLinked, withLocks } from '../../src';
import { advance, blocked, PENDING, resolved, track } from '../support/async';
import { Boom, range, seeded } from '../support/random';
import { undone } from '../support/undone';
import { eachScene } from './scenes';

const weigh = (value) => value;

eachScene(({ make, turn }) => {
  test('puts stay in order, and a value heavier than the capacity goes in alone', async () => {
    const queue = make({ capacity: 10, weigh });
    await turn(() => [4, 20, 1, 0, 9.5].map((value) => queue.put(value)));
    expect(await queue.tryPut(1)).toBe(false);
    expect(queue.offer(1)).toBe(false);
    const states = [];
    for (; queue.size > 0; await queue.take()) states.push([queue.weight, queue.toJSON()]);
    expect(states).toEqual([
      [4, [4]],
      [20, [20]],
      [1, [1, 0]],
      [9.5, [0, 9.5]],
      [9.5, [9.5]],
    ]);
  });

  test('a cancelled heavy put lets the light ones behind it in', async () => {
    const [queue, controller] = [make({ capacity: 10, weigh }), new AbortController()];
    const calls = await turn(() =>
      [queue.put(5), queue.put(6, controller), queue.putAll([2, 3, 1])].map(track),
    );
    await turn(() => controller.abort());
    expect(queue.toJSON()).toEqual([5, 2, 3]);
    expect(calls[2]).toEqual(PENDING);
  });

  test.each([NaN, -1, Infinity, '5'])('the weight %p fails that put alone', async (bad) => {
    const dropped = [];
    const queue = make({ weigh, onDrop: (value) => dropped.push(value) });
    const taken = queue.take();
    const calls = await turn(() =>
      [queue.put(bad), queue.tryPut(bad), queue.putAll([1, 2, bad, 3])].map(track),
    );
    expect(calls.map((call) => call.error.message)).toEqual(
      Array(3).fill(expect.stringMatching(/^The result of weigh/)),
    );
    expect(() => queue.offer(bad)).toThrow(RangeError);
    expect(await taken).toBe(1);
    expect(queue.weight).toBe(2);
    expect(dropped).toEqual([bad]);
  });

  test('a weight that changes while its value is queued, leased or delayed does not corrupt the total', async () => {
    const [queue, value] = [make({ weigh: ({ bytes }) => bytes }), { bytes: 3 }];
    await Promise.all([queue.put(value), queue.put({ bytes: 4 })]);
    value.bytes = 100;
    await queue.withLock(() => {});
    const lease = await queue.lease();
    const weights = [queue.weight, await lease.nack({ delay: 5 }).then(() => queue.weight)];
    await advance(5);
    expect([...weights, queue.weight, await queue.takeMany(2).then(() => queue.weight)]).toEqual([
      4, 7, 7, 0,
    ]);
  });

  test('the total is right after any mix of calls, views and rollbacks, and exactly 0 when empty', async () => {
    const [queue, random, delayed] = [make({ weigh }), seeded(1), []];
    const any = () => random.pick([0.1, 0.2, 0.7, 3, 1e20]);
    const add = (view) => (view.add ?? view.pushFront).call(view, any());
    const calls = [
      () => queue.put(any()),
      () => queue.putAll([any(), any()]),
      () => queue.put(delayed[delayed.push(any()) - 1], { delay: 1 }),
      () => advance(1).then(() => delayed.splice(0)),
      () => queue.tryTake(),
      () => queue.size && (queue.takeBack?.() ?? queue.takeMany(3)),
      () => queue.size && queue.lease().then((lease) => lease.nack()),
      () => advance(1).then(() => (delayed.splice(0), queue.removeWhere((value) => value > 1))),
      () => queue.withLock((view) => (view.popFront(), add(view), view.size > 1 && view.setAt?.(1, any()))),
      () => undone([queue], (view) => (view.popBack(), add(view), view.modify?.(any))),
    ];
    for (let step = 0; step < 600; step++) {
      await random.pick(calls)();
      const sum = [...queue.toJSON(), ...delayed].sort((a, b) => a - b).reduce((a, b) => a + b, 0);
      expect(Math.abs(queue.weight - sum)).toBeLessThanOrEqual(sum * 1e-12);
    }
    await queue.put(0.1, { delay: 9 });
    await queue.clear();
    expect(queue.weight).toBe(0);
  });

  test('at capacity 0 each put still waits for a consumer', async () => {
    const queue = make({ capacity: 0, weigh });
    const put = await turn(() => track(queue.put(0)));
    expect({ ...put }).toEqual(PENDING);
    expect(await queue.take()).toBe(0);
    await blocked();
    expect(put).toEqual(resolved());
  });
});

test("'drop-oldest' drops as many as it must, and none if that would not be enough", async () => {
  const dropped = [];
  const queue = new AsyncQueue({
    capacity: 10,
    weigh,
    overflow: 'drop-oldest',
    onDrop: (value) => dropped.push(value),
  });
  await queue.putAll([3, 2, 4, 6]);
  expect(dropped.splice(0)).toEqual([3, 2]);
  expect(queue.toJSON()).toEqual([4, 6]);
  await (await queue.lease()).nack();
  await queue.put(7);
  expect(dropped.splice(0)).toEqual([7]);
  expect(queue.toJSON()).toEqual([4, 6]);
  await queue.take();
  await queue.put(50);
  expect(queue.toJSON()).toEqual([50]);
  expect(dropped).toEqual([6]);
});

test('a value that a view adds and weigh refuses stays, and the hold rejects', async () => {
  const queue = new AsyncQueue({ weigh });
  let other;
  const change = ([view, list]) => (view.pushBackAll([NaN, 2]), (other = list));
  await expect(withLocks([queue, new SyncLinked()], change)).rejects.toThrow(/^The result of weigh/);
  expect(queue.toJSON()).toEqual([NaN, 2]);
  expect(queue.weight).toBe(2);
  expect(() => other.size).toThrow(/after its callback had settled/);
});

test('a node that moves to another queue is weighed there', async () => {
  const [from, to] = [new AsyncQueue({ weigh }), new AsyncQueue({ weigh: (value) => 10 * value })];
  await from.putAll(range(4));
  await withLocks([from, to], ([a, b]) => b.moveAllFrom(a));
  expect(from.weight).toBe(0);
  expect(to.weight).toBe(60);
});

test('each subscription has a weigh of its own, and a bad weight reaches nobody', async () => {
  const [broadcast, controller] = [new Broadcast(), new AbortController()];
  const [plain, bounded, latest] = [
    {},
    { capacity: 10, weigh },
    { capacity: 0.5, weigh: (value) => value / 10, overflow: 'drop-oldest' },
  ].map((options) => broadcast.subscribe(options));
  await expect(broadcast.publish(-1)).rejects.toThrow(/^The result of weigh/);
  const calls = [
    broadcast.publish(2),
    broadcast.publish(3),
    broadcast.publish(6, controller),
    broadcast.publish(5),
  ].map(track);
  await blocked();
  expect(calls[3]).toEqual(PENDING);
  expect(bounded.weight).toBe(5);
  controller.abort();
  expect(plain.weight).toBe(3);
  expect(bounded.weight).toBe(10);
  expect(await latest.takeMany(9)).toEqual([5]);
});

test('bad options are named, and an error from weigh passes through', async () => {
  expect(() => new AsyncQueue({ weigh: 5 })).toThrow(/^weigh must be a function/);
  expect(() => new AsyncQueue({ weigh, capacity: -1 })).toThrow(/^capacity must be a number of at least 0/);
  expect(() => new Broadcast().subscribe({ weigh, capacity: 0 })).toThrow(
    /^capacity must be a number above 0/,
  );
  const failing = () => {
    throw new Boom();
  };
  await expect(new AsyncQueue({ weigh: failing }).put(1)).rejects.toThrow(Boom);
});

describe('the weight of values that cannot be dropped', () => {
  test.each([
    [4, [1, 2], [3, 4]],
    [5, [5], [3, 1, 2]],
  ])(
    "'drop-oldest' beside a nacked and a delayed 3: a put of %i drops %j",
    async (value, dropped, buffered) => {
      const onDrop = jest.fn();
      const queue = new AsyncQueue({ capacity: 10, weigh, overflow: 'drop-oldest', onDrop });
      await queue.putAll([3, 1, 2]);
      await queue.put(3, { delay: 1000 });
      await (await queue.lease()).nack();
      await queue.put(value);
      expect(onDrop.mock.calls.flat()).toEqual(dropped);
      expect(await queue.toArray()).toEqual(buffered);
      await queue.clear();
    },
  );

  test('removeWhere keeps the weight of the delayed values that stay', async () => {
    const queue = new AsyncQueue({ weigh });
    for (const value of [1, 2]) await queue.put(value, { delay: 1000 });
    await queue.removeWhere((value) => value === 1);
    expect(queue.weight).toBe(2);
    await queue.clear();
  });

  test('a delayed value that the comparator refuses fails its put', async () => {
    const queue = new AsyncPriorityQueue({ weigh: () => 1 });
    await expect(queue.put({}, { delay: 10 })).rejects.toThrow('Cannot order');
  });

  test('a lingering take returns when a put waits for room, although the capacity is not reached', async () => {
    const queue = new AsyncQueue({ capacity: 10, weigh });
    void queue.putAll([6, 6]);
    const batch = track(queue.takeMany(5, { linger: 1000 }));
    await blocked();
    expect(batch.value).toEqual([6, 6]);
  });
});
