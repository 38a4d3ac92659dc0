import { AsyncQueue } from '../../src';
import { blocked, useFakeTimers } from '../support/async';
import { Boom, range } from '../support/random';

useFakeTimers();

test.each([
  ['retries', () => Promise.reject(new Boom())],
  ['work that feeds itself', (queue) => queue.put(1)],
])('under fake timers, %s let an event abort them', async (_, handler) => {
  const [queue, controller] = [new AsyncQueue(), new AbortController()];
  queue.put(1);
  blocked().then(() => controller.abort('stop'));
  const options = { maxAttempts: Infinity, concurrency: 3, signal: controller.signal };
  await expect(queue.consume(() => handler(queue), options)).rejects.toBe('stop');
  expect(queue.size).toBe(1);
  expect(queue.leased).toBe(0);
});

test('a consumer without a signal lets an event stop work that feeds itself', async () => {
  const queue = new AsyncQueue();
  await queue.put(1);
  const consumer = queue.startConsumer(() => queue.put(1));
  await blocked().then(() => consumer.stop());
  expect(queue.size).toBe(1);
});

test('a jump of a fake clock does not make a consumer wait for the event loop', async () => {
  const [queue, handler] = [new AsyncQueue(), jest.fn(() => jest.advanceTimersByTime(1000))];
  await queue.putAll(range(20));
  queue.startConsumer(handler);
  for (let i = 0; i < 100; i++) await null;
  expect(handler).toHaveBeenCalledTimes(20);
});

test('timeSlice applies to the starts of a high concurrency', async () => {
  const [queue, handler] = [new AsyncQueue({ timeSlice: 8 }), jest.fn(() => jest.advanceTimersByTime(1))];
  await queue.putAll(range(100));
  const atTurn = blocked().then(() => handler.mock.calls.length);
  await Promise.all([queue.consume(handler, { concurrency: 100 }), queue.close()]);
  expect(await atTurn).toBeLessThan(16);
  expect(handler.mock.calls.length).toBe(100);
});

test('quick handlers at concurrency Infinity need far fewer workers than values', async () => {
  const queue = new AsyncQueue();
  await queue.putAll(range(20_000));
  await queue.close();
  let most = 0;
  const consumer = queue.startConsumer(() => (most = Math.max(most, consumer.running)), {
    concurrency: Infinity,
  });
  await consumer.done;
  expect(most).toBeLessThan(5000);
});
