import { AsyncQueue } from '../../src';
import { advance, blocked, resolved, track, useFakeTimers } from '../support/async';
import { Boom, range } from '../support/random';
import { start } from './scene';

useFakeTimers();

describe('rate', () => {
  test('the window slides, the first value after idling is not delayed, and the rest stay in the queue', async () => {
    const { queue, jobs, consumer } = start([0], { concurrency: Infinity, rate: { limit: 3, per: 100 } });
    await advance(90);
    await queue.putAll(range(6));
    await advance(0);
    expect(queue.size).toBe(4);
    expect(queue.leased).toBe(3);
    await advance(1000);
    await queue.put(9);
    await blocked();
    expect(jobs.map((job) => job.at)).toEqual([0, 90, 90, 100, 190, 190, 200, 1090]);
    await consumer.stop({ timeout: 0 });
  });

  test('retries count, and the end of the queue does not wait for the window', async () => {
    const { queue, jobs, done, finish } = start([1], { maxAttempts: 2, rate: { limit: 1, per: 1000 } });
    await blocked();
    jobs[0].reject(new Boom());
    await advance(1000);
    await queue.close();
    await finish(1);
    expect(jobs.map((job) => job.at)).toEqual([0, 1000]);
    expect(done).toEqual(resolved());
  });
});

test.each([
  ['rate', { rate: { limit: 1, per: 5 } }],
  ['rate with several workers', { rate: { limit: 2, per: 5 }, concurrency: 3 }],
  ['backoff', { backoff: 5 }],
])('%s strands nothing, between whichever two readings of the clock its time passes', async (_, options) => {
  const fakeNow = performance.now;
  for (const jumpAt of range(12)) {
    // A real timer can fire just before its time on this clock.
    let readings = 0;
    const due = fakeNow() + 5;
    performance.now = () => fakeNow() - Number(fakeNow() === due && readings++ < jumpAt) / 2;
    try {
      const [queue, handled] = [new AsyncQueue(), []];
      const handler = (value, { attempt }) =>
        attempt === 1 ? Promise.reject(new Boom()) : handled.push(value);
      const done = track(queue.consume(handler, { ...options, maxAttempts: 2 }));
      await queue.putAll(range(3));
      await queue.close();
      await advance(100);
      expect({ jumpAt, done, handled: handled.toSorted() }).toEqual({
        jumpAt,
        done: resolved(),
        handled: range(3),
      });
    } finally {
      performance.now = fakeNow;
    }
  }
});

describe('an idle consumer with a rate', () => {
  const rate = { limit: 1, per: 1000 };

  test('has no timer until a value waits, and none once that is gone', async () => {
    const { queue, finish } = start([1], { rate, concurrency: 2 });
    const timers = async () => (await blocked(), jest.getTimerCount());
    await blocked().then(() => finish(0));
    expect(await timers()).toBe(0);
    expect(await queue.put(2).then(timers)).toBe(1);
    expect(await queue.take().then(timers)).toBe(0);
  });

  test('is found at capacity 0 exactly when the rate allows', async () => {
    const { queue, jobs } = start([1], { rate, concurrency: 3 }, new AsyncQueue({ capacity: 0 }));
    await advance(999);
    expect(await queue.tryPut(2)).toBe(false);
    await advance(1);
    expect(await queue.tryPut(3)).toBe(true);
    await blocked();
    void queue.put(4);
    await advance(1000);
    expect(jobs.map(({ value, at }) => [value, at])).toEqual([
      [1, 0],
      [3, 1000],
      [4, 2000],
    ]);
  });
});
