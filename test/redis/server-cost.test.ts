import { RedisQueue } from '../../src/redis';
import { deferred } from '../support/async';
import { range } from '../support/random';
import { key, useServer } from './harness';
import { stopPolling, until } from './server';

const redis = useServer();
const { open, send, expireLeases } = redis;

/** Returns each command that scripts run during `work`. */
async function commandsOf(work) {
  const [monitor, lines, ended] = [await redis.connect(), [], deferred()];
  await monitor.monitor((line) => (line.includes('"ECHO"') ? ended.resolve() : lines.push(line)));
  await work();
  await Promise.all([send('ECHO', 'end'), ended.promise]);
  monitor.destroy();
  return lines
    .filter((line) => line.includes(' lua] '))
    .map((line) => JSON.parse(`[${line.split(' lua] ')[1].replaceAll('" "', '","')}]`));
}

/** Tells whether the work of a command can grow with its key. */
function isScan([name, , ...args]) {
  if (name === 'ZRANGE' || name === 'LRANGE') return !(args[1] >= 0 && args[1] - args[0] < 500);
  if (name === 'ZRANGEBYSCORE') return !args.includes('LIMIT');
  return !/^(TIME|EXISTS|UNLINK|PUBLISH|H(M?GET|SET|DEL|INCRBY)|LLEN|LPOP|[LR]PUSH|Z(ADD|REM|SCORE|CARD))$/.test(
    name,
  );
}

/** Adds `size` values to each of ready, leased, delayed and dead. */
function fill(size) {
  const source = `for i = 1, ARGV[1] do
    for _, kind in ipairs({'r', 'l', 'w', 'd'}) do redis.call('HSET', KEYS[1], kind .. i, i) end
    redis.call('HSET', KEYS[2], 'l' .. i, 1, 'd' .. i, 1)
    redis.call('RPUSH', KEYS[3], 'r' .. i)
    redis.call('ZADD', KEYS[4], 9e12, 'l' .. i .. '/s.1')
    redis.call('ZADD', KEYS[5], 9e12, string.format('%016d w%d', i, i))
    redis.call('ZADD', KEYS[6], i, 'd' .. i)
    redis.call('HSET', KEYS[7], 'd' .. i, 'why')
  end
  redis.call('HSET', KEYS[8], 'version', 2)`;
  const keys = ['values', 'attempts', 'ready', 'leases', 'delayed', 'dead', 'reasons', 'meta'].map((part) =>
    key(part),
  );
  return send('EVAL', source, keys.length, ...keys, size);
}

/** Runs a handler that succeeds after a rival has leased its value, and has done `then` with the lease. */
async function succeedLate(queue, then) {
  const consumer = queue.startConsumer(async () => {
    void consumer.stop();
    await expireLeases();
    await then(await (await open()).lease());
  });
  await consumer.done;
  await queue.stats();
}

const scenarios = {
  'a put, a take and a delayed put': (queue) =>
    Promise.all([queue.put(1), queue.take(), queue.put(2, { delay: 1e6 })]),
  async 'a put with an id when all ids have expired'(queue) {
    await send('ZUNIONSTORE', key('putIds'), 1, key('dead'));
    await send('HSET', key('meta'), 'sweepAt', 1);
    await queue.put(1, { id: 'new' });
  },
  async 'a take under limits, when all leases and starts have expired'() {
    for (const part of ['leases', 'starts'])
      await send('ZUNIONSTORE', key(part), 1, key('leases'), 'WEIGHTS', 0);
    await send('HSET', key('meta'), 'sweepAt', 1);
    await (await open({ maxLeased: 5, rate: { limit: 5, per: 1000 } })).take();
  },
  'an extend and a nack': (queue) => queue.lease().then((lease) => lease.extend().then(() => lease.nack())),
  'a late success of a leased value': (queue) => succeedLate(queue, () => {}),
  'a late success of a ready value': (queue) => succeedLate(queue, (lease) => lease.nack()),
  'a late success of a delayed value': (queue) => succeedLate(queue, (lease) => lease.nack({ delay: 1e6 })),
  'a late success of a value at the back': (queue) => succeedLate(queue, (lease) => lease.nack({ delay: 0 })),
  'a take when all leases have expired': async (queue) => {
    await send('ZUNIONSTORE', key('leases'), 1, key('leases'), 'WEIGHTS', 0);
    await queue.take();
  },
  'stats when all delays have passed': async (queue) => {
    await send('ZUNIONSTORE', key('delayed'), 1, key('delayed'), 'WEIGHTS', 0);
    await queue.stats();
  },
  'dead letters': async (queue) => queue.requeueDeadLetters((await queue.deadLetters()).map(({ id }) => id)),
  inspect: () => RedisQueue.inspect(redis.client, 'q'),
  'close and dispose': (queue) => queue.close().then(() => queue.dispose()),
};

test.each(Object.keys(scenarios))('%s: no scan, and no more commands at ten times the size', async (name) => {
  const counts = [];
  for (const size of [1000, 10_000]) {
    await send('FLUSHALL');
    const queue = await open();
    await fill(size);
    const commands = await commandsOf(() => scenarios[name](queue));
    expect(commands.filter(isScan)).toEqual([]);
    counts.push(commands.length);
  }
  // A binary search takes a few more steps.
  expect(counts[0]).toBeGreaterThan(0);
  expect(counts[1] - counts[0]).toBeLessThan(20);
});

test('a value that is finished late, deep in the queue, is not delivered again', async () => {
  const queue = await open();
  await queue.putAll(range(300));
  await succeedLate(queue, (lease) => lease.nack({ delay: 0 }));
  await queue.close();
  expect(await queue.takeMany(500)).toEqual(range(300).slice(1));
  await queue.dispose();
  expect(await send('EXISTS', ...['values', 'attempts', 'ready', 'places'].map((part) => key(part)))).toBe(0);
});

test.each(['in leases', 'back in ready, as release 0.2 leaves them'])(
  '1,500 values whose leases expired twice, %s, run one at a time and keep no fresh value waiting',
  async (where) => {
    const [queue, running, release] = [await open(), [], deferred()];
    await queue.putAll(range(1599));
    const ids = await send('LRANGE', key('ready'), 0, 1499);
    if (where === 'in leases') {
      await send('HSET', key('expired'), ...ids.flatMap((id) => [id, 1]));
      const crashed = await RedisQueue.open(redis.client, 'q');
      await Promise.all(range(1500).map(() => crashed.lease()));
      await expireLeases();
    } else {
      for (const part of ['expired', 'attempts'])
        await send('HSET', key(part), ...ids.flatMap((id) => [id, 2]));
    }
    const consuming = queue.consume((value) => (running.push(value), release.promise), { concurrency: 101 });
    await until(() => running.length === 100);
    const polls = await commandsOf(() =>
      queue
        .stats()
        .then(() => queue.stats())
        .then(() => queue.stats()),
    );
    expect(running.filter((value) => value >= 1500)).toEqual(range(99).map((n) => n + 1500));
    // The free worker must not spin on the leases that it may not take.
    expect(polls.filter(([name]) => name === 'TIME').length).toBeLessThan(6);
    release.resolve();
    await Promise.all([queue.close(), consuming]);
    expect(running.sort((a, b) => a - b)).toEqual(range(1599));
  },
);

describe('a crowd of idle consumers', () => {
  const asleep = (count) => until(async () => (await send('ZCARD', key('sleepers'))) === count);
  const scriptsOf = async (work) => (await commandsOf(work)).filter(([name]) => name === 'TIME').length;

  /** Returns a queue for each of `count` sessions, once they have subscribed. From then on only hints wake them. */
  async function crowd(count) {
    stopPolling();
    const queues = await Promise.all(range(count).map(() => open()));
    const takes = queues.map((queue) => queue.take());
    await until(async () => (await send('PUBSUB', 'NUMSUB', key('hints')))[1] === 1);
    await Promise.all([(await open()).putAll(range(count)), ...takes]);
    return queues;
  }

  test.each([0, 5])('is woken one session for each value (delay: %i)', async (delay) => {
    const [seen, producer] = [[], await open()];
    const consumers = (await crowd(200)).map((queue) => queue.startConsumer((value) => seen.push(value)));
    await asleep(200);
    const scripts = await scriptsOf(async () => {
      for (const value of range(20))
        await Promise.all([producer.put(value, { delay }), until(() => seen.length > value)]);
    });
    expect(seen).toEqual(range(20));
    expect(scripts / 20).toBeLessThan(8);
    await Promise.all(consumers.map((consumer) => consumer.stop()));
  });

  test('is woken whole by as many values', async () => {
    const takes = (await crowd(30)).map((queue) => queue.take());
    await asleep(30);
    await (await open()).putAll(range(30));
    expect(new Set(await Promise.all(takes)).size).toBe(30);
  });

  test.each(['aborted', 'paused', 'lingering', 'disposed'])(
    'passes a value on past those that are %s',
    async (state) => {
      const [[last, ...others], controller] = [await crowd(30), new AbortController()];
      const consumers = others.map((queue) => queue.startConsumer(() => {}, { signal: controller.signal }));
      consumers.forEach(({ done }) => done.catch(() => {}));
      await asleep(29);
      const take = last.take();
      await asleep(30);
      if (state === 'paused') await Promise.all(consumers.map((consumer) => consumer.pause()));
      else controller.abort();
      if (state === 'lingering')
        others.forEach((queue) => queue.takeMany(9, { linger: 1e9 }).catch(() => {}));
      if (state === 'disposed') await Promise.all(others.map((queue) => queue.dispose()));
      await (await open()).put('value');
      expect(await take).toBe('value');
    },
  );

  test('of dead sessions delays a value only until the next poll', async () => {
    const [queue, now] = [await open(), (await send('TIME'))[0] * 1000 - 1000];
    await send('ZADD', key('sleepers'), ...range(50).flatMap((n) => [now, `dead-${n}`]));
    const take = queue.take();
    await asleep(51);
    await (await open()).put('value');
    expect(await take).toBe('value');
  });
});

test('100 values that are put and handled together cost two commands each, or fewer', async () => {
  const queue = await open();
  const commands = await commandsOf(async () => {
    await queue.tryPut(0);
    await Promise.all([queue.putAll(range(99)), queue.close()]);
    await queue.consume(() => {}, { concurrency: 100 });
  });
  expect(commands.length / 100).toBeLessThanOrEqual(2);
});
