import { AsyncQueue, Broadcast, Mutex } from '../../src';
import {
  advance,
  blocked,
  holdLock,
  named,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { range } from '../support/random';
import { eachScene } from './scenes';

eachScene(({ make, turn }) => {
  describe('linger', () => {
    test('its clock runs only while there is a value', async () => {
      const queue = make();
      const batch = await turn(() => track(queue.takeMany(9, { linger: 50 })));
      await advance(500);
      await turn(() => queue.put(1));
      await advance(40);
      await turn(() => queue.clear());
      expect(jest.getTimerCount()).toBe(0);
      await turn(() => queue.put(2));
      await advance(49);
      await turn(() => queue.put(3));
      expect(batch).toEqual(PENDING);
      await turn(() => jest.advanceTimersByTime(1));
      expect(batch).toEqual(resolved([2, 3]));
    });

    test('later takes wait behind it', async () => {
      const queue = make();
      const calls = await turn(() =>
        [
          queue.put(1),
          queue.takeMany(2, { linger: 50 }),
          queue.take(),
          queue.tryTake(),
          queue.values().next(),
        ].map(track),
      );
      await turn(() => queue.putAll([2, 3, 4]));
      expect(calls.slice(1).map((call) => call.value)).toEqual([
        [1, 2],
        3,
        { ok: false, reason: 'empty' },
        { value: 4, done: false },
      ]);
    });

    test('at its timeout it gives what there is, and never an empty batch', async () => {
      const [queue, options] = [make(), { linger: 50, timeout: 20 }];
      const calls = await turn(() =>
        [queue.put(1), queue.takeMany(9, options), queue.takeMany(9, options)].map(track),
      );
      await advance(20);
      expect(calls.slice(1)).toEqual([resolved([1]), rejected(named('TimeoutError'))]);
      await queue.put(2);
      expect(await queue.takeMany(9, { linger: Infinity, timeout: 0 })).toEqual([2]);
    });
  });
});

describe('with fake timers', () => {
  useFakeTimers();

  test('a lingering call whose timeout finds the lock held removes nothing', async () => {
    const queue = new AsyncQueue();
    const [, batch] = [queue.put(1), track(queue.takeMany(9, { linger: 50, timeout: 20 }))];
    const release = await holdLock(queue);
    await advance(20);
    await release();
    expect(batch).toEqual(rejected(named('TimeoutError')));
    expect(queue.size).toBe(1);
  });

  test.each(['put', 'tryPut'])(
    'what a cancelled lingering call leaves is not overtaken by a %s that waited for the lock',
    async (put) => {
      const [mutex, controller] = [new Mutex(), new AbortController()];
      const queue = new AsyncQueue({ mutex });
      await queue.put(1);
      const batch = track(queue.takeMany(9, { linger: 50, signal: controller.signal }));
      const taken = queue.take();
      const release = await holdLock(mutex);
      queue[put](2);
      controller.abort('stop');
      await release();
      expect(await taken).toBe(1);
      expect(queue.toJSON()).toEqual([2]);
      expect(batch).toEqual(rejected('stop'));
    },
  );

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

  describe.each(['wait', 'reject', 'drop-oldest', 'drop-newest'])(
    "a lingering take under '%s'",
    (overflow) => {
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
    },
  );

  test('a take that begins to linger while a publish waits for its weight returns at once', async () => {
    const broadcast = new Broadcast();
    const subscription = broadcast.subscribe({ capacity: 10, weigh: () => 3 });
    for (const value of range(4)) void broadcast.publish(value);
    expect(await subscription.takeMany(100, { linger: 300 })).toEqual([0, 1, 2]);
    expect(subscription.size).toBe(1);
  });
});
