import { AsyncQueue } from '../../src';
import { Flushes } from '../../src/work/flushes';
import {
  advance,
  blocked,
  holdLock,
  listenerCount,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { range } from '../support/random';
import { start } from './scene';

useFakeTimers();
afterEach(() => jest.restoreAllMocks());

const batch = { max: 2, linger: 1000 };

test.each([
  [undefined, ['0,1@0', '0,1@0', '2@0']],
  [0, ['0,1@0', '2@0', '0,1@0']],
])(
  'a flush waits for an immediate retry and for the values behind it, with backoff %p',
  async (backoff, starts) => {
    const { consumer, fail, finish, times } = start(range(3), { batch, maxAttempts: 2, backoff });
    const flushed = track(consumer.flush());
    await fail(0);
    await finish(1);
    expect(flushed).toEqual(PENDING);
    await finish(2);
    expect(flushed).toEqual(resolved());
    expect(times()).toEqual(starts);
  },
);

test.each([
  ['a retry that has a backoff', { maxAttempts: 2, backoff: 50 }],
  ['retries without end', { maxAttempts: Infinity }],
])('a flush does not wait for %s', async (_, options) => {
  const { queue, consumer, fail } = start(range(2), { batch, ...options });
  const flushed = track(consumer.flush());
  await fail(0);
  expect(flushed).toEqual(resolved());
  await consumer.stop({ timeout: 0 });
  await queue.clear();
});

test('a flush covers a put that waits for the lock', async () => {
  const { queue, consumer, finish, times } = start([], { batch });
  const release = await holdLock(queue);
  void queue.put(1);
  const flushed = track(consumer.flush());
  await release();
  expect({ flushed, starts: times() }).toEqual({ flushed: PENDING, starts: ['1@0'] });
  await finish(0);
  expect(flushed).toEqual(resolved());
});

test('a flush covers values that are on their way back to the queue', async () => {
  const { queue, consumer, finish, times } = start([1], { batch });
  await blocked();
  const release = await holdLock(queue);
  void consumer.pause();
  consumer.resume();
  const flushed = track(consumer.flush());
  await release();
  expect({ flushed, starts: times() }).toEqual({ flushed: PENDING, starts: ['1@0'] });
  await finish(0);
  expect(flushed).toEqual(resolved());
});

test('a batch that spans two flushes belongs to the older, which does not wait for the newer', async () => {
  const { queue, consumer, finish, times } = start([0], { batch, concurrency: 2, paused: true });
  const older = track(consumer.flush());
  await queue.putAll([1, 2]);
  const newer = track(consumer.flush());
  consumer.resume();
  await blocked();
  expect({ older, starts: times() }).toEqual({ older: PENDING, starts: ['0,1@0', '2@0'] });
  await finish(0);
  expect({ older, newer }).toEqual({ older: resolved(), newer: PENDING });
  await finish(1);
  expect(newer).toEqual(resolved());
});

test('a newer flush waits for the handlers of an older one', async () => {
  const { queue, consumer, finish } = start([0], { concurrency: 2 });
  const older = track(consumer.flush());
  await queue.put(1);
  const newer = [track(consumer.flush()), track(consumer.flush())];
  await blocked();
  await finish(1);
  expect(newer).toEqual([PENDING, PENDING]);
  await finish(0);
  expect([older, ...newer]).toEqual(Array(3).fill(resolved()));
});

test('a second flush does not wait for values that were put after it', async () => {
  const { queue, consumer, finish } = start([0], { paused: true });
  void consumer.flush();
  await queue.put(1);
  const second = track(consumer.flush());
  await queue.putAll([2, 3, 4]);
  consumer.resume();
  await blocked();
  await finish(0);
  expect(second).toEqual(PENDING);
  await finish(1);
  expect(second).toEqual(resolved());
});

test('batches linger again after a flush', async () => {
  const { queue, consumer, finish, times } = start([0], { batch });
  void consumer.flush();
  await blocked();
  await finish(0);
  await queue.put(1);
  await advance(1000);
  expect(times()).toEqual(['0@0', '1@1000']);
});

test('stop ends a flush once the running handlers have ended or been given up', async () => {
  const { consumer } = start(range(3));
  const flushed = track(consumer.flush());
  await blocked();
  void consumer.stop({ timeout: 10 });
  await advance(9);
  expect(flushed).toEqual(PENDING);
  await advance(1);
  expect(flushed).toEqual(resolved());
});

test('each of many flushes is looked at a fixed number of times', async () => {
  const [queue, reads] = [new AsyncQueue(), { count: 0 }];
  const { add } = Flushes.prototype;
  jest.spyOn(Flushes.prototype, 'add').mockImplementation(function (...args) {
    let { pending } = this.current;
    Object.defineProperty(this.current, 'pending', {
      get: () => (reads.count++, pending),
      set: (value) => (pending = value),
    });
    add.apply(this, args);
  });
  const consumer = queue.startConsumer(async () => {});
  await Promise.all(range(1000).map((value) => queue.put(value).then(() => consumer.flush())));
  expect(reads.count).toBeGreaterThan(0);
  expect(reads.count / 1000).toBeLessThan(20);
});

test('after a cancelled flush, a batch lingers as if there had been none', async () => {
  const [{ consumer, times }, controller] = [start([0], { batch, paused: true }), new AbortController()];
  const flushed = track(consumer.flush(controller));
  controller.abort('stop');
  consumer.resume();
  await advance(1000);
  expect({ flushed, starts: times() }).toEqual({ flushed: rejected('stop'), starts: ['0@1000'] });
  expect(listenerCount(controller.signal)).toBe(0);
});

test('a flush that times out leaves the other flushes waiting', async () => {
  const { consumer, finish } = start([0], { batch });
  const [limited, patient] = [track(consumer.flush({ timeout: 10 })), track(consumer.flush())];
  await advance(10);
  expect(limited.error.message).toMatch(/^flush\(\) timed out after 10 ms waiting for the handlers/);
  expect(patient).toEqual(PENDING);
  await finish(0);
  expect(patient).toEqual(resolved());
});

test('with timeout 0, a flush resolves only if nothing is left to do', async () => {
  const { queue, consumer } = start([], { paused: true });
  await consumer.flush({ timeout: 0 });
  await queue.put(1);
  await expect(consumer.flush({ timeout: 0 })).rejects.toThrow(/timed out after 0 ms/);
});

test('bad limits are named, and what a listener passes is ignored', async () => {
  const { consumer } = start([]);
  await expect(consumer.flush({ timeout: -1 })).rejects.toThrow(/^timeout must be/);
  await expect(consumer.flush({ signal: AbortSignal.abort('stop') })).rejects.toBe('stop');
  for (const passed of ['SIGTERM', null, [1], new Event('pagehide')]) await consumer.flush(passed);
});

test('a retry that comes after its flush was cancelled does not end the consumer', async () => {
  for (const backoff of [undefined, 0]) {
    const { consumer, fail, done, jobs } = start([1], { maxAttempts: 2, backoff });
    await blocked();
    await consumer.flush({ timeout: 0 }).catch(() => {});
    await fail(0);
    expect({ done, attempts: jobs.length }).toEqual({ done: PENDING, attempts: 2 });
  }
});

test('a flush does not wait for a backoff in the queue, while later values keep the consumer busy', async () => {
  const { queue, consumer, fail } = start([1], { maxAttempts: 2, backoff: 100 });
  await blocked();
  const flushed = track(consumer.flush());
  await queue.putAll([2, 3]);
  await fail(0);
  expect(flushed.state).toBe('resolved');
  await queue.clear();
});

describe("a retry and another value do not take each other's place", () => {
  test.each([
    ['the retry', 'a', resolved()],
    ['that value', 'b', PENDING],
  ])('a value is put as a handler fails, and then %s ends', async (_, value, outcome) => {
    const { queue, consumer, jobs, finish } = start(['a'], { concurrency: 2, maxAttempts: 2 });
    await blocked();
    const flushed = track(consumer.flush());
    await blocked();
    jobs[0].reject(new Error('failed'));
    await queue.put('b').then(blocked);
    await finish(jobs.findLastIndex((job) => job.value === value));
    expect(flushed).toEqual(outcome);
  });

  test('with no end to the attempts, a flush resolves only when each value has been tried', async () => {
    const { consumer, fail, finish, times } = start([...'abc'], { maxAttempts: Infinity });
    const flushed = track(consumer.flush());
    await fail(0);
    await fail(1);
    await finish(2);
    await finish(3);
    expect({ flushed, starts: times() }).toEqual({
      flushed: PENDING,
      starts: [...'aaabc'].map((each) => `${each}@0`),
    });
    await finish(4);
    expect(flushed).toEqual(resolved());
  });

  test('a retry that another consumer takes does not keep a flush waiting behind later values', async () => {
    const { queue, consumer, fail, finish } = start(['a'], { maxAttempts: 2 });
    await blocked();
    const flushed = track(consumer.flush());
    // The take is ahead of the consumer, whose one worker is busy.
    void queue.take().then(() => queue.putAll('bcd'));
    await fail(0);
    await finish(1);
    expect({ flushed, left: queue.size }).toEqual({ flushed: resolved(), left: 1 });
  });
});

test('a flush resolves, with values unsent, once the consumer has failed', async () => {
  const { queue, consumer, fail, done } = start(range(3));
  const flushed = track(consumer.flush());
  await fail(0);
  expect({ flushed, done: done.state, left: queue.size }).toEqual({
    flushed: resolved(),
    done: 'rejected',
    left: 3,
  });
});

test('a stop ends a flush that waits for the lock', async () => {
  const { queue, consumer } = start([]);
  const release = await holdLock(queue);
  void queue.put(1);
  const flushed = track(consumer.flush());
  await consumer.stop().then(blocked);
  expect(flushed).toEqual(resolved());
  await release();
});
