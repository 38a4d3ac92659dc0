import { AsyncQueue } from '../../src';
import {
  advance,
  blocked,
  deferred,
  holdLock,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { Boom, range } from '../support/random';
import { start } from './scene';

useFakeTimers();

describe('controls', () => {
  test('pause resolves when none runs, and resume twice starts no extra worker', async () => {
    const { queue, jobs, consumer, finish } = start(range(9), { concurrency: 2 });
    await blocked();
    const paused = track(consumer.pause());
    await finish(0);
    expect(paused).toEqual(PENDING);
    expect(consumer.running).toBe(1);
    await finish(1);
    expect(paused).toEqual(resolved());
    expect(queue.size).toBe(7);
    expect(queue.waitingConsumers).toBe(0);
    consumer.resume();
    consumer.resume();
    await blocked();
    expect(jobs.length).toBe(4);
    expect(consumer.running).toBe(2);
  });

  test('a value that was claimed before pause does not start after it', async () => {
    const { queue, jobs, consumer } = start([], { concurrency: 2 });
    queue.putAll([1, 2, 3]);
    await consumer.pause();
    expect(queue.toJSON()).toEqual([1, 2, 3]);
    expect((await queue.lease()).attempt).toBe(1);
    expect(jobs).toEqual([]);
  });

  test('concurrency takes effect when raised, and interrupts nothing when lowered', async () => {
    const { jobs, consumer, finish } = start(range(9));
    const runningAt = async (concurrency) => (
      (consumer.concurrency = concurrency),
      await blocked(),
      consumer.running
    );
    expect(await runningAt(1)).toBe(1);
    expect(await runningAt(4)).toBe(4);
    expect(await runningAt(2)).toBe(4);
    expect(consumer.concurrency).toBe(2);
    await finish(0, 1, 2);
    expect(consumer.running).toBe(2);
    expect(jobs.length).toBe(5);
    expect(jobs[3].delivery.signal.aborted).toBe(false);
    expect(() => (consumer.concurrency = 0)).toThrow(/^concurrency must be/);
  });

  test('the controls may be used while the lock of the queue is held', async () => {
    const { queue, jobs, consumer } = start([]);
    await queue.withLock((view) => void (consumer.pause(), view.pushBack(1), consumer.resume()));
    await blocked();
    expect(jobs.length).toBe(1);
  });

  test('stop waits for the handlers, and await using calls it', async () => {
    const { queue, consumer, done, finish } = start([1, 2]);
    await blocked();
    const leaving = track(
      (async () => {
        await using held = consumer;
        return held.running;
      })(),
    );
    const stopping = track(consumer.stop({ timeout: 1000 }));
    await advance(999);
    expect(stopping).toEqual(PENDING);
    expect(leaving).toEqual(PENDING);
    await finish(0);
    expect(queue.toJSON()).toEqual([2]);
    expect(stopping).toEqual(resolved());
    expect(leaving).toEqual(resolved(1));
    expect(done).toEqual(resolved());
    await consumer.stop({ timeout: 5 });
    await expect(consumer.stop({ timeout: -1 })).rejects.toThrow(/^timeout must be/);
  });

  test.each(['resolve', 'reject'])(
    'after the deadline of stop a handler may %s to no effect',
    async (late) => {
      const { queue, jobs, consumer, done } = start([1], { handlerTimeout: 1000 });
      await blocked();
      const release = await holdLock(queue);
      consumer.stop({ timeout: 10 });
      await advance(10);
      jobs[0][late](new Boom());
      await blocked();
      expect(done).toEqual(PENDING);
      await release();
      expect(queue.toJSON()).toEqual([1]);
      expect(queue.leased).toBe(0);
      expect(done).toEqual(resolved());
    },
  );

  test('a failure is left to done, and the error of close reaches a paused consumer', async () => {
    const [failing, paused] = [start([1]), start([])];
    await blocked();
    failing.jobs[0].reject('bad');
    await Promise.all([
      failing.consumer.stop(),
      paused.consumer.pause(),
      paused.queue.close('upstream'),
      blocked(),
    ]);
    expect(failing.done).toEqual(rejected('bad'));
    expect(paused.done).toEqual(rejected('upstream'));
  });
});

test.each(['resolve', 'reject'])(
  'an onFailure that is running at the deadline of stop may %s to no effect',
  async (late) => {
    const reporting = deferred();
    const { queue, jobs, consumer, done } = start([1, 2], { onFailure: () => reporting.promise });
    await blocked();
    jobs[0].reject(new Boom());
    await blocked();
    const release = await holdLock(queue);
    consumer.stop({ timeout: 10 });
    await advance(10);
    reporting[late](new Boom());
    await blocked();
    await release();
    expect(jobs.length).toBe(1);
    expect(queue.toJSON()).toEqual([1, 2]);
    expect(queue.leased).toBe(0);
    expect(done).toEqual(resolved());
    expect((await queue.lease()).attempt).toBe(1);
  },
);

test('at the deadline of stop, waiting takes get the values in their order', async () => {
  const { queue, consumer } = start([1, 2, 3], { concurrency: 3 });
  await blocked();
  const takes = range(3).map(() => queue.take());
  await consumer.stop({ timeout: 0 });
  expect(await Promise.all(takes)).toEqual([1, 2, 3]);
});

test('the controls do not fail a consumer through lockTimeout during a hold', async () => {
  const { queue, jobs, consumer, done } = start([], {}, new AsyncQueue({ lockTimeout: 5 }));
  const release = await holdLock(queue);
  for (const control of ['pause', 'resume']) await (consumer[control](), advance(10));
  await release();
  await queue.put(1);
  await blocked();
  expect(done).toEqual(PENDING);
  expect(jobs.length).toBe(1);
});

test('a value that a synchronous onFailure has got is not put back by a stop that times out just then', async () => {
  const queue = new AsyncQueue();
  await queue.put(1);
  const onFailure = jest.fn(() => void consumer.stop({ timeout: 0 }));
  const consumer = queue.startConsumer(() => Promise.reject(new Error('failed')), { onFailure });
  await consumer.done;
  expect(onFailure.mock.calls.length).toBe(1);
  expect(queue.size).toBe(0);
  expect(queue.leased).toBe(0);
});

test('a second stop cannot put off the deadline of the first', async () => {
  const { queue, consumer } = start([1]);
  await blocked();
  const stops = [10, 1000, Infinity].map((timeout) => track(consumer.stop({ timeout })));
  await advance(10);
  expect(stops).toEqual(Array(3).fill(resolved()));
  expect(queue.toJSON()).toEqual([1]);
});

test('the calls of pause share one promise while a handler runs, so that they retain nothing', async () => {
  const { consumer, finish } = start([1]);
  await blocked();
  const first = consumer.pause();
  consumer.resume();
  expect(consumer.pause()).toBe(first);
  await finish(0);
  await first;
});

describe('values that never started', () => {
  test('go to waiting takes in their order', async () => {
    const { queue, consumer } = start([1, 2, 3], { concurrency: 3 });
    const takes = range(3).map(() => queue.take());
    await consumer.pause();
    expect(await Promise.all(takes)).toEqual([1, 2, 3]);
  });

  test("count as never leased for 'drop-oldest'", async () => {
    const { queue, consumer } = start(
      [1, 2],
      { concurrency: 2 },
      new AsyncQueue({ capacity: 2, overflow: 'drop-oldest' }),
    );
    await consumer.pause();
    await queue.putAll([3, 4]);
    expect(queue.toJSON()).toEqual([3, 4]);
  });

  test('stay behind a value whose handler threw at once', async () => {
    const queue = new AsyncQueue();
    await queue.putAll([1, 2, 3, 4]);
    await expect(queue.consume(() => JSON.parse('{'), { concurrency: 3 })).rejects.toThrow(SyntaxError);
    expect(queue.toJSON()).toEqual([1, 2, 3, 4]);
  });
});
