import { AsyncQueue } from '../../src';
import { Contents } from '../../src/queue/contents';
import {
  advance,
  blocked,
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

describe('batches', () => {
  const startBatches = (values, batch, options, queue) => start(values, { batch, ...options }, queue);
  const seen = (jobs) => jobs.map(({ value, at }) => `${value}@${at}`);
  const weigh = (value) => value;

  test('a steady trickle does not put a batch off', async () => {
    const { queue, jobs, consumer } = startBatches([], { max: 100, linger: 50 }, { concurrency: 9 });
    for (const value of range(6)) await queue.put(value).then(() => advance(20));
    expect(seen(jobs)).toEqual(['0,1,2@50', '3,4,5@110']);
    await consumer.stop({ timeout: 0 });
  });

  test('a retry does not linger again', async () => {
    const { jobs, fail, consumer } = startBatches([1], { max: 9, linger: 50 }, { maxAttempts: 2 });
    await advance(50);
    await fail(0);
    expect(seen(jobs)).toEqual(['1@50', '1@50']);
    await consumer.stop({ timeout: 0 });
  });

  test('concurrency, rate and handlerTimeout count a batch as one', async () => {
    const onFailure = jest.fn();
    const options = { concurrency: 2, rate: { limit: 3, per: 100 }, handlerTimeout: 10, onFailure };
    const { jobs } = startBatches(range(7), { max: 2 }, options);
    await advance(200);
    expect(seen(jobs)).toEqual(['0,1@0', '2,3@0', '4,5@10', '6@100']);
    expect(onFailure.mock.calls.length).toBe(7);
  });

  test('maxWeight bounds a batch and what the consumer takes, and a heavier value goes alone', async () => {
    const queue = new AsyncQueue({ weigh, capacity: 30 });
    const { jobs, finish } = startBatches([4, 4, 4, 20, 5, 5, 1, 9, 9, 9], { maxWeight: 10 }, {}, queue);
    await blocked();
    expect(queue.leased).toBe(2);
    expect(queue.weight).toBeLessThanOrEqual(30);
    for (const n of range(4)) await finish(n);
    expect(jobs.map((job) => job.value)).toEqual([[4, 4], [4], [20], [5, 5], [1, 9]]);
    expect(() => start([], { batch: { maxWeight: 5 } })).toThrow(
      /needs an in-memory queue that has the option weigh/,
    );
  });

  test('a value that was left over from a batch waits for the rate, and stays behind a retry', async () => {
    const options = { maxAttempts: 2, rate: { limit: 1, per: 10 } };
    const { jobs, finish } = startBatches([6, 5], { maxWeight: 10 }, options, new AsyncQueue({ weigh }));
    await blocked().then(() => jobs[0].reject(new Boom()));
    await advance(10).then(() => finish(1));
    await advance(10);
    expect(seen(jobs)).toEqual(['6@0', '6@10', '5@20']);
  });

  test('a lingering batch goes back at pause, and is returned by abort', async () => {
    const { queue, consumer, done } = startBatches([1, 2], { max: 9, linger: 50 });
    await advance(10);
    await consumer.pause();
    expect(queue.toJSON()).toEqual([1, 2]);
    expect(jest.getTimerCount()).toBe(0);
    consumer.resume();
    await advance(10);
    expect(await queue.abort('stop')).toEqual([1, 2]);
    await blocked();
    expect(done).toEqual(rejected('stop'));
  });

  test('if onFailure throws, the rest of its batch stays in the queue', async () => {
    const { queue, jobs, done } = startBatches(
      [1, 2, 3],
      { max: 3 },
      { onFailure: (n) => n === 2 && Promise.reject('full') },
    );
    await blocked().then(() => jobs[0].reject(new Boom()));
    await blocked();
    expect(queue.toJSON()).toEqual([2, 3]);
    expect(done).toEqual(rejected('full'));
  });

  test('flush waits for the running handlers and the buffered values, and for no later one', async () => {
    const { queue, jobs, consumer, finish } = startBatches(range(3), { max: 2, linger: 50 });
    await blocked();
    const flushed = track(consumer.flush());
    await finish(0);
    await queue.put(3);
    expect(seen(jobs)).toEqual(['0,1@0', '2@0']);
    expect(flushed).toEqual(PENDING);
    await finish(1);
    expect(flushed).toEqual(resolved());
    expect(jobs.length).toBe(2);
    await consumer.stop();
  });

  test('flush ends when its values have gone to someone else', async () => {
    const { queue, consumer } = startBatches([1], { max: 2 }, { paused: true });
    const flushed = track(consumer.flush());
    await blocked();
    expect({ ...flushed }).toEqual(PENDING);
    expect(await queue.take()).toBe(1);
    await blocked();
    expect(flushed).toEqual(resolved());
  });
});

describe('a batch that fails while the next one lingers', () => {
  async function failBeside(options) {
    const scene = start([1, 2, 3], {
      concurrency: 2,
      maxAttempts: 2,
      batch: { max: 2, linger: 100 },
      ...options,
    });
    await advance(60);
    await scene.fail(0);
    await advance(100);
    return scene.times();
  }

  test('is retried ahead of it, and leaves its linger running', async () => {
    expect(await failBeside()).toEqual(['1,2@0', '1,2@60', '3@100']);
  });

  test('leaves its linger running if the retry has a backoff', async () => {
    expect(await failBeside({ backoff: 50 })).toEqual(['1,2@0', '3@100', '1,2@110']);
  });
});

describe('a consumer takes only what it can start, and keeps it', () => {
  test('a new value starts after its linger, beside a batch that fails again and again', async () => {
    const { queue, consumer, jobs, fail, times } = start([1, 2], {
      concurrency: 4,
      maxAttempts: 20,
      batch: { max: 2, linger: 50 },
    });
    await blocked();
    await queue.put(3);
    for (let round = 0; round < 2; round++)
      await advance(40).then(() => fail(jobs.findLastIndex(({ value }) => value[0] === 1)));
    expect(times()).toEqual(['1,2@0', '1,2@40', '3@50', '1,2@80']);
    await consumer.stop({ timeout: 0 });
  });

  test('each value is leased once for each attempt, when thousands of batches fail', async () => {
    const [queue, lease] = [new AsyncQueue(), jest.spyOn(Contents.prototype, 'lease')];
    const handler = async (_, { attempt }) => attempt === 1 && Promise.reject('failed');
    const done = queue.consume(handler, { concurrency: Infinity, maxAttempts: 2, batch: { max: 5 } });
    await queue.putAll(range(10_000));
    await Promise.all([queue.close(), done]);
    expect(lease.mock.calls.length).toBe(20_000);
  });

  test('a value that does not fit stays in the queue, and keeps its room', async () => {
    const queue = new AsyncQueue({ capacity: 10, weigh: (n) => n });
    const { times } = start([], { batch: { maxWeight: 10 } }, queue);
    await blocked();
    for (const n of [3, 9, 9]) void queue.put(n);
    await blocked();
    expect({ starts: times(), weight: queue.weight }).toEqual({ starts: ['3@0'], weight: 9 });
  });

  test('a batch is in queue order, although a put waited for the lock ahead of a failure', async () => {
    const { queue, consumer, fail, times } = start(['a', 'b'], {
      concurrency: 3,
      maxAttempts: 2,
      batch: { max: 2, linger: 100 },
    });
    await queue.put('c');
    const release = await holdLock(queue);
    void queue.put('d');
    await fail(0);
    await release();
    expect(times().sort()).toEqual(['a,b@0', 'a,b@0', 'c,d@0']);
    await consumer.stop({ timeout: 0 });
  });

  test('a put that waits for the lock does not pass values that wait for it on their way back', async () => {
    const { queue, fail, times } = start(['a'], { concurrency: 2, maxAttempts: 2, batch: { max: 2 } });
    await blocked();
    const release = await holdLock(queue);
    void queue.put('b');
    await fail(0);
    await release();
    expect(times()).toEqual(['a@0', 'a@0', 'b@0']);
  });

  test('the linger runs while the values wait in the queue for the rate', async () => {
    const [queue, starts] = [new AsyncQueue(), []];
    const began = performance.now();
    const consumer = queue.startConsumer(() => starts.push(performance.now() - began), {
      rate: { limit: 1, per: 1000 },
      batch: { max: 100, linger: 1000 },
    });
    const leased = [];
    for (const n of range(35)) {
      await queue.put(n).then(() => advance(100));
      if (n === 15) leased.push(queue.leased);
    }
    expect({ starts, leased }).toEqual({ starts: [1000, 2000, 3000], leased: [0] });
    await consumer.stop();
  });
});
