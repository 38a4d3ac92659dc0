import { RedisQueue } from '../../src/redis';
import { deferred } from '../support/async';
import { Boom, range } from '../support/random';
import { key, useServer } from './harness';
import { COMMITS, frozenCode, load } from './releases';
import { until } from './server';

const redis = useServer();
const { send, expireLeases } = redis;

const earlier = Object.keys(COMMITS);
const releases = {
  ...Object.fromEntries(earlier.map((version) => [version, load(frozenCode(version))])),
  new: RedisQueue,
};

async function open(release, options) {
  const queue = await releases[release].open(await redis.connect(), 'q', options);
  redis.afterTest(() => queue.dispose());
  return queue;
}

test.each(earlier)(
  'producers and consumers of %s and of this release handle each value once, with retries, delays and dead letters',
  async (old) => {
    const queues = await Promise.all(
      [old, 'new', old, ...Array(12).fill('new')].map((each) => open(each, { capacity: 20 })),
    );
    const [handled, workers] = [[], new Set()];
    const handlerOf =
      (queue) =>
      (value, { attempt }) => {
        if (value % 100 === 0 || (value % 7 === 0 && attempt < 3)) throw new Boom();
        handled.push(value);
        workers.add(queue.constructor);
      };
    const consuming = queues.map((queue) =>
      queue.consume(handlerOf(queue), { maxAttempts: 3, backoff: 1, deadLetter: true }),
    );
    await Promise.all(
      range(3000).map((value) => queues[value % 2].put(value, { delay: Number(value % 5 === 0) })),
    );
    await Promise.all([queues[0].close(), ...consuming]);
    expect(handled.sort((a, b) => a - b)).toEqual(range(3000).filter((value) => value % 100 !== 0));
    expect(workers.size).toBe(2);
    expect(await queues[0].stats()).toEqual({ ready: 0, leased: 0, delayed: 0, dead: 30, closed: true });
    expect(await send('HGET', key('meta'), 'version')).toBe('2');
  },
);

test.each(earlier)(
  'a consumer of %s gets the values that this release has refunded to its rate',
  async (old) => {
    const [queue, other] = [await open('new', { rate: { limit: 3, per: 1e9 } }), await open(old)];
    await queue.putAll(range(3));
    const consumer = queue.startConsumer(() => {}, { batch: { max: 9, linger: 1e9 } });
    await until(async () => (await queue.stats()).leased === 3);
    await consumer.stop();
    expect(await send('EXISTS', key('starts'))).toBe(0);
    expect(await other.takeMany(9)).toEqual(range(3));
  },
);

describe.each(
  earlier.flatMap((old) => [
    [old, 'new'],
    ['new', old],
  ]),
)('%s and %s', (first, second) => {
  test('the hints of the second alone wake the first', async () => {
    jest.spyOn(Math, 'random').mockReturnValue(1e5); // The jitter of the polls then comes to more than a day.
    const [consumer, producer] = [await open(first, { capacity: 1 }), await open(second)];
    const seen = [];
    const consuming = consumer.consume((value) => seen.push(value));
    for (const value of range(30)) await producer.put(value).then(() => producer.whenIdle());
    await Promise.all([producer.close(), consuming]);
    expect(seen).toEqual(range(30));
  });

  test('a late success of the first ends a value that the second has taken over and put back', async () => {
    const [slow, rival, done] = [await open(first), await open(second), deferred()];
    await Promise.all([slow.put(1), slow.close()]);
    const handler = jest.fn(() => done.promise);
    const consuming = slow.consume(handler);
    await until(() => handler.mock.calls.length === 1);
    await expireLeases();
    await (await rival.lease()).nack({ delay: 500 });
    done.resolve();
    await consuming;
    expect(handler.mock.calls.length).toBe(1);
    expect(await send('EXISTS', key('values'))).toBe(0);
  });

  test('a queue that the first deletes is empty when the second opens it again', async () => {
    const queue = await open(second);
    await queue.put(1);
    await (await queue.lease()).nack({ delay: 1e9 });
    await releases[first].delete(redis.client, 'q');
    expect(await (await open(second)).stats()).toMatchObject({ delayed: 0 });
    expect(await send('KEYS', '*')).toMatchObject([key('meta')]);
  });
});
