import { AsyncQueue } from '../../src';
import { startConsumer } from '../../src/work/consumer';
import { advance, blocked, PENDING, rejected, track, useFakeTimers } from '../support/async';
import { Boom, range } from '../support/random';
import { start } from './scene';

useFakeTimers();

test('in an outage, retries take room and hold producers back', async () => {
  const queue = new AsyncQueue({ capacity: 5 });
  const consumer = queue.startConsumer(() => Promise.reject(new Boom()), {
    concurrency: 2,
    maxAttempts: Infinity,
    backoff: 100,
  });
  const producing = track(queue.putAll(range(1000)));
  await advance(1000);
  expect(producing).toEqual(PENDING);
  expect(queue.delayed).toBeLessThanOrEqual(7);
  expect(consumer.running).toBe(0);
  await Promise.all([consumer.stop(), queue.close(), queue.clear()]);
});

test('an onFailure that fails from the abort costs no attempt', async () => {
  const controller = new AbortController();
  const onFailure = () => (controller.abort('stop'), controller.signal.throwIfAborted());
  const { queue, jobs, done } = start([1], { signal: controller.signal, onFailure });
  await blocked();
  jobs[0].reject(new Boom());
  await blocked();
  expect((await queue.lease()).attempt).toBe(1);
  expect(done).toEqual(rejected('stop'));
});

test('a burst finds a waiting consumer for each free worker, and a million of those cost nothing', async () => {
  const { queue } = start([], { concurrency: 3 }, new AsyncQueue({ capacity: 0 }));
  expect(await Promise.all(range(4).map((n) => queue.tryPut(n)))).toEqual([true, true, true, false]);
  const wide = start([1], { concurrency: 1e6 });
  await blocked();
  expect(wide.consumer.running).toBe(1);
  expect(wide.queue.waitingConsumers).toBe(1);
  expect(() => queue.startConsumer(() => {}, { deadLetter: true })).toThrow('has no option deadLetter');
});

// In memory no settlement can fail, so this queue is made up.
test.each(['finish', 'giveBack'])(
  'a queue whose %s fails ends the consumer with that error',
  async (verb) => {
    const error = new Boom();
    const fail = () => Promise.reject(error);
    const take = jest.fn(() => ({ value: 1, attempt: 1, finish: fail }));
    const openSupplier = (host) => (
      host.wake(),
      { take, giveBack: fail, listen() {}, withdraw() {}, close() {} }
    );
    const handler = () => verb === 'giveBack' && Promise.reject('failed');
    await expect(startConsumer({ openSupplier }, handler, { maxAttempts: 2 }).done).rejects.toBe(error);
    expect(take).toHaveBeenCalledTimes(1);
  },
);

test('done reports the first of two failures', async () => {
  const { jobs, done } = start([1, 2], { concurrency: 2 });
  await blocked();
  jobs[1].reject('first');
  await blocked();
  jobs[0].reject('second');
  await blocked();
  expect(done).toEqual(rejected('first'));
});
