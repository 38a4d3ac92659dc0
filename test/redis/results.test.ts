import { blocked, deferred, PENDING, track } from '../support/async';
import { range } from '../support/random';
import { key, useServer } from './harness';
import { stopPolling, until, useFakeClock } from './server';

const redis = useServer();
const { open, send } = redis;

async function openThroughProxy(options) {
  const { proxy, client } = await redis.connectThroughProxy();
  return { proxy, client, queue: await open(options, client) };
}

describe('stop', () => {
  async function stopInOutage(options) {
    const [{ proxy, client, queue }, started, go] = [await openThroughProxy(), deferred(), deferred()];
    await queue.put(1);
    const consumer = queue.startConsumer(() => (started.resolve(), go.promise));
    await started.promise;
    proxy.setDown(true);
    await until(() => !client.isReady);
    const stopping = consumer.stop(options);
    go.resolve();
    return { proxy, stopping };
  }

  test('resolves only once the last ack is stored', async () => {
    const { proxy, stopping } = await stopInOutage();
    const [stop, direct] = [track(stopping), await open()];
    expect((await direct.stats()).leased).toBe(1);
    expect(stop).toEqual(PENDING);
    proxy.setDown(false);
    await stopping;
    expect(await send('EXISTS', key('leases'), key('values'))).toBe(0);
    expect(redis.warnings()).toEqual([]);
  });

  test.each([undefined, { timeout: 50 }])(
    'ends with a warning in an outage that lasts (%j)',
    async (options) => {
      await (
        await stopInOutage(options)
      ).stopping;
      expect(redis.warnings()).toEqual(['UNSTORED_ACKS']);
    },
  );

  test('waits for a claim under way, and for the return of its values', async () => {
    const queue = await open();
    await queue.putAll(range(3));
    const sent = jest.spyOn(redis.client, 'sendCommand');
    const consumer = queue.startConsumer(() => {}, { concurrency: 3 });
    while (sent.mock.calls.length === 0) await new Promise(process.nextTick);
    await consumer.stop();
    redis.client.destroy();
    expect(await send('LLEN', key('ready'))).toBe(3);
  });
});

test('a take whose linger ends after another process has won the value lingers again', async () => {
  stopPolling();
  const [queue, other] = [await open(), await open()];
  const batch = track(queue.takeMany(2, { linger: 1e6 }));
  await until(async () => (await send('PUBSUB', 'NUMSUB', key('hints')))[1] === 1);
  // Each round trip of the queue's own lets it finish one claim.
  const settle = async () => {
    for (let i = 0; i < 5; i++) await queue.stats();
  };
  await settle();
  useFakeClock();
  await other.put(1).then(settle);
  await other.take().then(settle);
  await jest.advanceTimersByTimeAsync(1e6).then(settle);
  await other.put(2).then(settle);
  expect(batch).toEqual(PENDING);
  await other.put(3).then(settle);
  expect(batch.value).toEqual([2, 3]);
});

describe('room that is kept for another producer', () => {
  const keepRoom = async (ms) => {
    const [seconds, micros] = await send('TIME');
    await send(
      'HSET',
      key('meta'),
      'promised',
      100,
      'promisedUntil',
      seconds * 1000 + Math.floor(micros / 1000) + ms,
    );
  };

  test('does not make tryPut fail', async () => {
    const queue = await open({ capacity: 100 });
    await keepRoom(250);
    const results = await Promise.all(range(101).map((value) => queue.tryPut(value)));
    expect(results).toEqual([...Array(100).fill(true), false]);
  });

  test('is freed when the clock steps back', async () => {
    const [producer, consumer] = [await open({ capacity: 1 }), await open()];
    await producer.put(1);
    const put = producer.put(2);
    await producer.tryPut(3);
    await keepRoom(3_600_000);
    expect(await consumer.take()).toBe(1);
    expect(await put).toBeUndefined();
    expect(await consumer.take()).toBe(2);
  });
});

test.each([
  ['READONLY', () => send('REPLICAOF', '127.0.0.1', redis.node.port)],
  ['NOREPLICAS', () => send('CONFIG', 'SET', 'min-replicas-to-write', 1)],
])('stats and deadLetters answer while writes are refused with %s', async (_, refuse) => {
  const queue = await open({ maxAttempts: 1 });
  await queue.put('dead');
  await (await queue.lease()).nack();
  await Promise.all(range(1200).map((value) => queue.put(value, { delay: 1e9 })));
  const due = await send('ZRANGE', key('delayed'), 0, 776);
  await send('ZADD', key('delayed'), ...due.flatMap((member) => [1, member]));
  await refuse();
  expect(await queue.stats()).toMatchObject({ ready: 777, leased: 0, delayed: 423, dead: 1 });
  expect(await queue.deadLetters()).toMatchObject([{ payload: '"dead"' }]);
});

test.each([
  [new AggregateError([new Error('no IPv6'), new Error('no IPv4')]), 'no IPv6; no IPv4'],
  [new AggregateError([new Error('a')], 'all failed'), 'all failed: a'],
  [new RangeError(), 'RangeError'],
  [{ status: 503 }, '{ status: 503 }'],
  [Object.assign(Object.create(null), { status: 503 }), '[Object: null prototype] { status: 503 }'],
  [
    {
      get message() {
        throw new Error('no');
      },
    },
    'an error whose message cannot be read',
  ],
  ['text', 'text'],
  ['', "''"],
  [undefined, 'undefined'],
])('the reason of a dead letter tells what was thrown (%#)', async (error, reason) => {
  const queue = await open();
  await Promise.all([queue.put(1), queue.close()]);
  await queue.consume(() => Promise.reject(error), { deadLetter: true, maxAttempts: 2 });
  expect(await queue.deadLetters()).toMatchObject([{ reason }]);
});

test('a timeout blames the capacity only when Redis has said that the queue is full', async () => {
  const { proxy, client, queue } = await openThroughProxy({ capacity: 1 });
  await send('CLIENT', 'PAUSE', 600_000, 'WRITE');
  await expect(queue.put(1, { timeout: 20 })).rejects.toThrow(/waiting for Redis to answer/);
  await send('CLIENT', 'UNPAUSE');
  await queue.tryPut(1);
  await expect(queue.put(2, { timeout: 0 })).rejects.toThrow(/raise the capacity/);
  useFakeClock();
  const put = queue.put(2, { timeout: 500 });
  await queue.tryPut(3);
  proxy.setDown(true);
  while (client.isReady) await blocked();
  jest.advanceTimersByTime(500);
  jest.useRealTimers();
  await expect(put).rejects.toThrow(/waiting for Redis to answer/);
  await expect(queue.take({ timeout: 20 })).rejects.toThrow(/waiting for Redis to answer/);
});

describe("the queue's maxAttempts", () => {
  const fail = (work) => [work].flat().includes('bad') && Promise.reject(new Error('no such address'));

  test.each([{}, { deadLetter: true }, { backoff: 1 }, { batch: { max: 2, split: true } }])(
    "ends with a failure, onFailure and the handler's error, under %j",
    async (options) => {
      const [queue, events, onFailure] = [await open({ maxAttempts: 2 }), [], jest.fn()];
      await Promise.all([queue.putAll(['bad', 'good']), queue.close()]);
      const onEvent = ({ type, value }) =>
        type !== 'start' && String(value).includes('bad') && events.push(type);
      await queue.consume(fail, { ...options, maxAttempts: 9, onFailure, onEvent });
      expect(events).toEqual(options.batch ? ['retry', 'retry', 'failure'] : ['retry', 'failure']);
      expect(onFailure.mock.calls).toEqual([['bad', new Error('no such address')]]);
      expect(await queue.deadLetters()).toMatchObject([
        { payload: '"bad"', attempts: 2, reason: 'no such address' },
      ]);
    },
  );

  test('needs no onFailure for the consumer to go on', async () => {
    const queue = await open({ maxAttempts: 1 });
    await Promise.all([queue.putAll(['bad', 'good']), queue.close()]);
    await queue.consume(fail, { maxAttempts: 9 });
    expect(await queue.stats()).toMatchObject({ ready: 0, dead: 1 });
  });

  test("makes no dead letter of a value that is out of the consumer's attempts too", async () => {
    const [queue, onFailure] = [await open({ maxAttempts: 2 }), jest.fn()];
    await Promise.all([queue.put('bad'), queue.close()]);
    await queue.consume(fail, { maxAttempts: 2, onFailure });
    expect({ reports: onFailure.mock.calls.length, dead: (await queue.stats()).dead }).toEqual({
      reports: 1,
      dead: 0,
    });
  });
});
