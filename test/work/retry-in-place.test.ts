import { advance, blocked, PENDING, rejected, resolved, track, useFakeTimers } from '../support/async';
import { range } from '../support/random';
import { start } from './scene';

useFakeTimers();

const inPlace = { retryInPlace: true, maxAttempts: 3, backoff: 50 };

test('the worker stays taken through the backoff, but does not count as running', async () => {
  const { queue, jobs, consumer, fail, times } = start([1, 2], inPlace);
  await fail(0);
  expect({ running: consumer.running, leased: queue.leased, size: queue.size }).toEqual({
    running: 0,
    leased: 1,
    size: 1,
  });
  await advance(50);
  expect(times()).toEqual(['1@0', '1@50']);
  expect(jobs[1].delivery.attempt).toBe(2);
});

test('other workers go on meanwhile', async () => {
  const { consumer, fail, finish, times } = start(range(3), { ...inPlace, concurrency: 2 });
  await fail(0);
  await finish(1);
  expect(times()).toEqual(['0@0', '1@0', '2@0']);
  await consumer.stop({ timeout: 0 });
});

test('each retry counts against the rate, and gets it before a new value', async () => {
  const options = { ...inPlace, backoff: undefined, concurrency: 2, rate: { limit: 1, per: 100 } };
  const { queue, fail, times } = start([1, 2], options);
  await fail(0);
  await advance(100);
  expect(queue.toJSON()).toEqual([2]);
  await advance(100);
  expect(times()).toEqual(['1@0', '1@100', '2@200']);
});

test('a retry that is due waits for resume, and for a concurrency that was lowered', async () => {
  const { consumer, fail, finish, times } = start([1, 2], { ...inPlace, concurrency: 2 });
  await fail(0);
  void consumer.pause();
  await advance(60);
  consumer.concurrency = 1;
  consumer.resume();
  await advance(10);
  await finish(1);
  expect(times()).toEqual(['1@0', '2@0', '1@70']);
});

test('stop returns the waiting values in their order, with their attempts', async () => {
  const { queue, consumer, fail } = start(range(3), { ...inPlace, concurrency: 2 });
  await fail(1);
  await fail(0);
  await consumer.stop();
  expect(queue.toJSON()).toEqual([0, 1, 2]);
  expect((await queue.lease()).attempt).toBe(2);
});

test('a value that fails during stop goes to the front at once', async () => {
  const { queue, consumer, fail } = start([1, 2], inPlace);
  await blocked();
  const stopped = track(consumer.stop());
  await fail(0);
  expect({ stopped, values: queue.toJSON() }).toEqual({ stopped: resolved(), values: [1, 2] });
});

test('abort resolves with a value that waits in place', async () => {
  const { queue, done, fail } = start([1, 2], inPlace);
  await fail(0);
  expect(await queue.abort('stop')).toEqual([1, 2]);
  await blocked();
  expect(done).toEqual(rejected('stop'));
});

test('flush waits for retries in place, even without an end to the attempts', async () => {
  const { consumer, fail, finish } = start([1], { ...inPlace, maxAttempts: Infinity });
  const flushed = track(consumer.flush());
  await fail(0);
  await advance(50);
  expect(flushed).toEqual(PENDING);
  await finish(1);
  expect(flushed).toEqual(resolved());
});

test('a value that is out of attempts goes to onFailure, and the next one starts', async () => {
  const onFailure = jest.fn();
  const { fail, times } = start([1, 2], { ...inPlace, maxAttempts: 2, onFailure });
  await fail(0);
  await advance(50);
  await fail(1, 'last');
  expect(onFailure.mock.calls).toEqual([[1, 'last']]);
  expect(times()).toEqual(['1@0', '1@50', '2@50']);
});

test('endless retries of a handler that throws at once let an event stop them', async () => {
  const { queue } = start([], { paused: true });
  await queue.put(1);
  const consumer = queue.startConsumer(() => JSON.parse('{'), { retryInPlace: true, maxAttempts: Infinity });
  await blocked();
  await consumer.stop();
  expect(queue.toJSON()).toEqual([1]);
});

test('a bad retryInPlace is named', () => {
  expect(() => start([], { retryInPlace: 1 })).toThrow('retryInPlace must be true or false');
});
