import { AsyncQueue, Broadcast } from '../../src';
import { advance, blocked, named, PENDING, rejected, resolved, track, useFakeTimers } from '../support/async';
import { range } from '../support/random';

useFakeTimers();

test.each([
  ['take', (queue) => queue.take()],
  ['a loop', (queue) => queue.values().next()],
])('a put after close is refused while a lease is open and %s waits', async (_, take) => {
  const queue = new AsyncQueue();
  await queue.put(1);
  const lease = await queue.lease();
  const waiting = track(take(queue));
  await queue.close();
  await expect(queue.put(2)).rejects.toEqual(named('QueueClosedError'));
  expect(queue.offer(3)).toBe(false);
  await blocked();
  expect(waiting).toEqual(PENDING);
  await lease.ack();
});

test('aborting a lingering takeMany lets the take behind it proceed', async () => {
  const [queue, controller] = [new AsyncQueue(), new AbortController()];
  await queue.put(1);
  const batch = track(queue.takeMany(5, { linger: 100, signal: controller.signal }));
  const behind = track(queue.take());
  await advance(10);
  expect(behind).toEqual(PENDING);
  controller.abort('stop');
  await blocked();
  expect({ batch, behind }).toEqual({ batch: rejected('stop'), behind: resolved(1) });
});

describe.each(['wait', 'reject', 'drop-oldest', 'drop-newest'])("a lingering take under '%s'", (overflow) => {
  const options = { capacity: 10, weigh: () => 3, overflow };

  test.each(['offer', 'tryPut', 'put', 'putAll'])(
    'returns before %s finds no room for a weight',
    async (method) => {
      const onDrop = jest.fn();
      const queue = new AsyncQueue({ ...options, onDrop });
      const batch = track(queue.takeMany(100, { linger: 300 }));
      if (method === 'putAll') void queue.putAll(range(6));
      else for (const value of range(6)) void queue[method](value);
      await blocked();
      expect({ batch, rest: queue.toJSON() }).toEqual({ batch: resolved([0, 1, 2]), rest: [3, 4, 5] });
      expect(onDrop).not.toHaveBeenCalled();
    },
  );

  test('returns before a publish finds its subscription full', async () => {
    const broadcast = new Broadcast();
    const subscription = broadcast.subscribe(options);
    const batch = track(subscription.takeMany(100, { linger: 300 }));
    for (const value of range(6)) void broadcast.publish(value);
    await blocked();
    expect({ batch, size: subscription.size }).toEqual({ batch: resolved([0, 1, 2]), size: 3 });
  });
});

test('a take that begins to linger while a publish waits for its weight returns at once', async () => {
  const broadcast = new Broadcast();
  const subscription = broadcast.subscribe({ capacity: 10, weigh: () => 3 });
  for (const value of range(4)) void broadcast.publish(value);
  expect(await subscription.takeMany(100, { linger: 300 })).toEqual([0, 1, 2]);
  expect(subscription.size).toBe(1);
});

describe('a putAll that waits for room', () => {
  async function drain(queue) {
    const values = [];
    for (await blocked(); queue.size > 0; await blocked()) values.push(await queue.take());
    return values;
  }

  function* generate() {
    yield* range(9);
  }

  test.each([
    ['an array', 'offer', () => range(9)],
    ['an array', 'tryPut', () => range(9)],
    ['a generator', 'offer', generate],
  ])('over %s is not overtaken by %s in the tick that makes room', async (_, method, source) => {
    const queue = new AsyncQueue({ capacity: 3 });
    void queue.putAll(source());
    void queue.takeMany(3);
    expect(await queue[method]('late')).toBe(false);
    expect(await drain(queue)).toEqual([3, 4, 5, 6, 7, 8]);
    expect(await queue[method]('later')).toBe(true);
  });

  test('keeps no room once its last value is in', () => {
    const queue = new AsyncQueue({ capacity: 3 });
    void queue.putAll(range(4));
    void queue.takeMany(3);
    expect(queue.offer('next')).toBe(true);
  });
});
