import { AsyncQueue } from '../../src';
import { blocked, PENDING, resolved, track, useFakeTimers, yielded } from '../support/async';
import { range } from '../support/random';
import { eachScene } from './scenes';

eachScene(({ make, turn }) => {
  test('at capacity 1, a producer that resumes and at once takes sees each value once', async () => {
    const queue = make({ capacity: 1 });
    const seen = await turn(() =>
      [queue.put(1), queue.put(2).then(() => queue.take()), queue.take()].map(track),
    );
    expect(seen.slice(1)).toEqual([resolved(2), resolved(1)]);
    expect(queue.size).toBe(0);
  });

  test('capacity 0 is a rendezvous', async () => {
    const queue = make({ capacity: 0 });
    const early = await turn(() =>
      [queue.tryPut(0), queue.put(1), queue.put(2), queue.put(3), queue.put(4)].map(track),
    );
    expect(early.slice(0, 2)).toEqual([resolved(false), PENDING]);
    expect(queue.size).toBe(0);
    expect(queue.waitingProducers).toBe(4);
    expect(queue.capacity).toBe(0);
    const late = await turn(() =>
      [queue.tryTake(), queue.takeMany(2), queue.values().next(), queue.take(), queue.tryPut(5)].map(track),
    );
    expect(late).toEqual([{ ok: true, value: 1 }, [2, 3], yielded(4), 5, true].map(resolved));
    expect(early.slice(1)).toEqual(Array(4).fill(resolved()));
  });
});

describe('with fake timers', () => {
  useFakeTimers();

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
});
