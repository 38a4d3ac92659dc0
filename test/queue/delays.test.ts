import { AsyncPriorityQueue, AsyncQueue } from '../../src';
import { advance, PENDING, resolved, track, useFakeTimers } from '../support/async';
import { range, seeded } from '../support/random';
import { eachScene } from './scenes';

eachScene(({ make, turn }) => {
  describe('delays', () => {
    test('values join the back on the millisecond, equal deadlines in order, under one timer', async () => {
      const queue = make();
      await turn(() =>
        [30, 10, 30, 0, 10, 30 * 86_400_000].map((delay, value) => queue.put(value, { delay })),
      );
      await advance(9);
      expect(queue.toJSON()).toEqual([3]);
      expect(queue.delayed).toBe(5);
      expect(jest.getTimerCount()).toBe(1);
      await turn(() => jest.advanceTimersByTime(1));
      await queue.put(9);
      await advance(30 * 86_400_000 - 11);
      expect(queue.toJSON()).toEqual([3, 1, 4, 9, 0, 2]);
      await advance(1);
      expect(queue.size).toBe(7);
      expect(queue.delayed).toBe(0);
    });

    test('any mix of delays, also of fractions, falls due in order, with removals in between', async () => {
      const [queue, random] = [make(), seeded(3)];
      let expected = [];
      for (const value of range(600)) {
        const delay = random.pick([1, 2, 2.25, 2.5, 3, 7, 7, 20]);
        expected.push({ value, due: performance.now() + delay });
        await queue.put(value, { delay });
        if (value % 5 === 4) await advance(1);
        if (value % 90 === 89) {
          await queue.removeWhere((each) => each % 4 === 0);
          expected = expected.filter((each) => each.value % 4 !== 0);
        }
        expect(queue.delayed).toBe(expected.filter(({ due }) => due > performance.now()).length);
      }
      await advance(20);
      expect(queue.toJSON()).toEqual(expected.sort((a, b) => a.due - b.due).map(({ value }) => value));
    });

    test('clear and removeWhere cover them, free their room and stop the timer', async () => {
      const queue = make({ capacity: 3 });
      const calls = await turn(() =>
        [...[20, 10, 0, 5].map((delay, value) => queue.put(value, { delay })), queue.whenIdle()].map(track),
      );
      await expect(queue.removeWhere((value) => value > 0 || JSON.parse('{'))).rejects.toThrow(SyntaxError);
      expect({ ...calls[3] }).toEqual(PENDING);
      expect(await queue.removeWhere((value, index) => index === 1)).toEqual([1]);
      expect(await queue.clear()).toEqual([2, 3, 0]);
      expect(calls[4]).toEqual(resolved());
      expect(jest.getTimerCount()).toBe(0);
    });

    test('at capacity 0, one delayed value makes puts wait, and a delayed put is refused', async () => {
      const queue = make({ capacity: 0 });
      await expect(queue.put(1, { delay: 1 })).rejects.toThrow(RangeError);
      const [lease] = await turn(() => [track(queue.lease()), queue.put(1)]);
      const calls = await turn(() =>
        [lease.value.nack({ delay: 10 }), queue.take(), queue.put(2), queue.take()].map(track),
      );
      expect(calls.slice(1)).toEqual(Array(3).fill(PENDING));
      expect(queue.leased).toBe(0);
      await advance(10);
      expect(calls.slice(1)).toEqual([1, undefined, 2].map(resolved));
    });

    test('a delay of 0 sends a nacked value to the back at once', async () => {
      const queue = make();
      await queue.putAll([1, 2]);
      const lease = await queue.lease();
      await turn(() => lease.nack({ delay: 0 }));
      expect(await queue.take()).toBe(2);
      expect(await queue.lease()).toMatchObject({ value: 1, attempt: 2 });
    });
  });
});

describe('with fake timers', () => {
  useFakeTimers();

  test('a delayed value is checked at the put, and never lost when it is due', async () => {
    const queue = new AsyncPriorityQueue();
    await expect(queue.put({}, { delay: 1 })).rejects.toThrow(/Cannot order/);
    await Promise.all([queue.put('a', { delay: 1 }), queue.put(1), advance(1)]);
    expect(queue.toJSON()).toEqual(['a', 1]);
    await expect(new AsyncQueue().putFront(1, { delay: 1 })).rejects.toThrow('has no option delay');
  });
});
