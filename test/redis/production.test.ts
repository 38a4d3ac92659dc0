import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { QueueMismatchError, RedisQueue } from '../../src/redis';
import * as scripts from '../../src/redis/scripts';
import { blocked, collect, deferred, PENDING, track } from '../support/async';
import { root } from '../support/child';
import { Boom, range } from '../support/random';
import { key, useServer } from './harness';
import { startProxy, stopPolling, until } from './server';
import { libraries } from './topologies';

const MB = 2 ** 20;
const redis = useServer('--proto-max-bulk-len', '2mb', '--client-query-buffer-limit', '4mb');
const { open, connect, warnings, info, expireLeases } = redis;
let node, client;
beforeEach(() => void ({ node, client } = redis));

describe.each(Object.keys(libraries))('through %s', (library) => {
  test('large values go in pieces, and one past the limit fails alone', async () => {
    const queue = await open({}, await connect(library));
    const values = range(40).map((n) => String(n % 10).repeat((n === 7 ? 2.1 : 1.1) * MB));
    const outcomes = await Promise.allSettled([...values.map((value) => queue.put(value)), queue.close()]);
    expect(outcomes.flatMap(({ reason }, i) => (reason ? [i, reason.message] : []))).toEqual([
      7,
      expect.stringMatching(/the limit is 2097152/),
    ]);
    const first = await queue.takeMany(40);
    const taken = [...first, ...(await collect(queue))];
    expect(first.length).toBe(3);
    expect(taken.length).toBe(39);
    expect(taken.every((value, i) => value === values[i + Number(i >= 7)])).toBe(true);
  });

  test.each([
    ['READONLY', ['REPLICAOF', '127.0.0.1', 'own port'], ['REPLICAOF', 'NO', 'ONE']],
    [
      'NOREPLICAS',
      ['CONFIG', 'SET', 'min-replicas-to-write', 1],
      ['CONFIG', 'SET', 'min-replicas-to-write', 0],
    ],
  ])(
    '%s passes: puts, acks and renewals go on afterwards, and a cancelled put is never sent',
    async (code, refuse, allow) => {
      const [queue, started, go, seen] = [
        await open({ leaseTime: 3000 }, await connect(library)),
        deferred(),
        deferred(),
        [],
      ];
      await queue.putAll([1, 2]);
      const consuming = queue.consume(
        (value) => (
          seen.push(value),
          value === 2 && started.resolve(),
          value === 1 ? go.promise : held.promise
        ),
        { concurrency: 3 },
      );
      const held = deferred();
      await started.promise;
      const deadline = async () =>
        Number((await node.send('ZRANGE', key('leases'), -1, -1, 'WITHSCORES')).flat()[1]);
      // Doubled deadlines let the leases outlast the refusal. A renewal brings a deadline back below `farOff`.
      await node.send('ZUNIONSTORE', key('leases'), 1, key('leases'), 'WEIGHTS', 2);
      const farOff = 1.5 * Date.now();
      await node.send(...refuse.map((word) => (word === 'own port' ? node.port : word)));
      go.resolve();
      const put = track(queue.put(3));
      await expect(queue.put('cancelled', { timeout: 1100 })).rejects.toThrow(/timed out/);
      expect(await info('errorstats', `errorstat_${code}:count`)).toBeGreaterThan(0);
      expect(put).toEqual(PENDING);
      await node.send(...allow);
      await until(async () => seen.length === 3 && (await deadline()) < farOff);
      held.resolve();
      await Promise.all([queue.close(), consuming]);
      expect(seen).toEqual([1, 2, 3]);
    },
  );

  test('dispose leaves no subscriber, at whichever moment of its connecting it comes', async () => {
    const own = await connect(library);
    await (await open({}, own)).stats();
    const before = await info('clients', 'connected_clients');
    for (const turns of range(16)) {
      const queue = await open({}, own);
      const take = queue.take().catch(() => {});
      await queue.tryTake();
      for (let i = 0; i < turns >> 1; i++) await blocked();
      await Promise.all([queue.dispose(), take]);
    }
    await until(async () => (await info('clients', 'connected_clients')) === before);
    expect(await info('stats', 'total_connections_received')).toBeGreaterThan(before + 8);
  });

  test('the least ACL of the manual is enough, and one without channels gets a warning', async () => {
    const rules = /^ACL SETUSER app (.*?)```/ms
      .exec(readFileSync(join(root, 'docs/redis.md'), 'utf8'))[1]
      .trim()
      .split(/\s+/);
    await node.send('ACL', 'SETUSER', 'app', ...rules);
    const limited = await connect(library, { username: 'app', password: 'secret' });
    const queue = await open(
      { prefix: 'app:', capacity: 2, maxAttempts: 2, maxLeased: 1, rate: { limit: 2, per: 5 } },
      limited,
    );
    const consumer = queue.startConsumer(() => Promise.reject(new Boom()), {
      deadLetter: true,
      maxAttempts: 2,
      backoff: 1,
    });
    await queue.putAll(range(5));
    await Promise.all(range(4).map((value) => queue.put(value, { id: `${value % 3}` })));
    await queue.whenIdle();
    await Promise.all([queue.close(), consumer.done]);
    await queue.deleteDeadLetters((await queue.deadLetters()).map(({ id }) => id));
    await queue.dispose();
    await RedisQueue.delete(limited, 'q', { prefix: 'app:' });
    const denied = (await node.send('ACL', 'LOG')).map((entry) => entry[entry.indexOf('object') + 1]);
    expect(warnings()).toEqual([]);
    expect(denied.filter((name) => !name.startsWith('client|'))).toEqual([]);
    await node.send('ACL', 'SETUSER', 'app', 'resetchannels');
    const deaf = await connect(library, { username: 'app', password: 'secret' });
    await Promise.all(['a', 'b'].map((name) => open({ prefix: 'app:' }, deaf, name)));
    expect(warnings()).toEqual(['NO_HINTS']);
  });
});

test('a value that a server with a hidden limit refuses fails alone, with the cause', async () => {
  const queue = await open();
  await node.send('CONFIG', 'SET', 'proto-max-bulk-len', '1mb');
  const outcomes = await Promise.allSettled([1, 'x'.repeat(1.5 * MB), 2].map((value) => queue.put(value)));
  expect(outcomes.map(({ reason }) => reason?.message)).toEqual([
    undefined,
    expect.stringMatching(/invalid bulk length|lost each time it is sent/),
    undefined,
  ]);
  expect(await queue.takeMany(9)).toEqual([1, 2]);
});

test('nothing is resent once no caller is left', async () => {
  const [queue, controller] = [await open(), new AbortController()];
  const { signal } = controller;
  await node.send('CONFIG', 'SET', 'min-replicas-to-write', 1);
  const calls = [queue.put(1, { signal }), queue.take({ signal }), queue.whenIdle({ signal })];
  await until(async () => (await info('errorstats', 'errorstat_NOREPLICAS:count')) >= calls.length);
  controller.abort();
  await Promise.allSettled(calls);
  // An EVALSHA under way may still get NOSCRIPT and be sent as EVAL. Replies come in order, so a PING waits for that.
  await client.ping().then(blocked);
  const sent = jest.spyOn(client, 'sendCommand');
  // It waits for each request that is still being resent, before it sends its own.
  const disposal = queue.dispose({ timeout: Infinity });
  await until(() => sent.mock.calls.length > 0);
  await node.send('CONFIG', 'SET', 'min-replicas-to-write', 0);
  await disposal;
  expect(
    sent.mock.calls.filter(([[, script]]) => ![scripts.leave.sha, scripts.leave.lua].includes(script)),
  ).toEqual([]);
});

test.each([1, 8])(
  '1,000 waiting puts of 10 kB from %i processes send at most three times their size',
  async (producers) => {
    const queues = await Promise.all(
      range(producers).map(async () => open({ capacity: 10 }, await connect('node-redis 5'))),
    );
    const [before, value] = [await info('stats', 'total_net_input_bytes'), 'x'.repeat(10_000)];
    const consuming = (await open()).consume(() => {}, { concurrency: 4 });
    await Promise.all(range(1000).map((i) => queues[i % producers].put(value)));
    await Promise.all([queues[0].close(), consuming]);
    expect((await info('stats', 'total_net_input_bytes')) - before).toBeLessThan(3 * 1000 * 10_000);
  },
);

test('a resent put that was stored does not fail for want of memory', async () => {
  const proxy = await startProxy(node);
  const queue = await open({}, await connect('node-redis 5', {}, proxy));
  const [lost, put] = [proxy.loseReplyTo(scripts.put), queue.put(1)];
  await lost;
  proxy.setDown(true);
  await node.send('CONFIG', 'SET', 'maxmemory', 1);
  proxy.setDown(false);
  await put;
  expect(await queue.takeMany(9)).toEqual([1]);
  await queue.dispose();
  await proxy.stop();
});

test('handles of a deleted queue cannot touch the new one of its name', async () => {
  const old = await open();
  const waiting = old.take().catch((error) => error);
  await RedisQueue.delete(client, 'q');
  const fresh = await open();
  await fresh.put(1);
  for (const name of ['take', 'close', 'stats'])
    await expect(old[name]()).rejects.toThrow(/use the one that has its name now/);
  expect(await waiting).toEqual(expect.any(QueueMismatchError));
  expect(await fresh.stats()).toMatchObject({ ready: 1, closed: false });
});

test('the first capacity that is stated counts', async () => {
  const [consumer, producer] = [await open(), await open({ capacity: 1 })];
  expect(await producer.tryPut(1)).toBe(true);
  expect(await consumer.tryPut(2)).toBe(false);
  expect(consumer.capacity).toBe(1);
  await expect(open({ capacity: 2 })).rejects.toThrow(QueueMismatchError);
});

test.each(['ready', 'leased', 'delayed', 'dead'])(
  'a late success finishes a value that is %s again, with a warning',
  async (where) => {
    const [queue, rival] = [await open(), await open({ maxAttempts: where === 'dead' ? 1 : 9 })];
    await Promise.all([queue.put(1), queue.close()]);
    const handler = jest.fn(async () => {
      await expireLeases();
      const lease = await rival.lease({ timeout: 0 }).catch(() => {});
      if (where !== 'leased') await lease?.nack({ delay: where === 'delayed' ? 1e9 : undefined });
      expect((await rival.stats())[where]).toBe(1);
    });
    await queue.consume(handler);
    expect(handler.mock.calls.length).toBe(1);
    expect(warnings()).toEqual(['LATE_SUCCESS']);
    expect(await queue.stats()).toEqual({ ready: 0, leased: 0, delayed: 0, dead: 0, closed: true });
    expect(
      await node.send(
        'EXISTS',
        ...['values', 'attempts', 'reasons', 'expired', 'places'].map((part) => key(part)),
      ),
    ).toBe(0);
  },
);

test('a handler that blocks past leaseTime ends', async () => {
  const queue = await open({ leaseTime: 20 });
  await Promise.all([queue.put(1), queue.close()]);
  const handler = jest.fn(
    async () => (Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50), queue.stats()),
  );
  await queue.consume(handler, { concurrency: 2 });
  expect(handler.mock.calls.length).toBeLessThanOrEqual(2);
  expect(warnings()).toEqual(['LATE_SUCCESS']);
});

test.each([Infinity, 1])(
  'deadLetter sets a value aside with its last error, and goes on (the limit of the queue: %p)',
  async (maxAttempts) => {
    const [queue, seen] = [await open({ maxAttempts }), []];
    await Promise.all([queue.putAll([1, 2]), queue.close()]);
    const handler = (value, { attempt }) =>
      value === 1 ? Promise.reject(new Boom(`try ${attempt}`)) : seen.push(value);
    await queue.consume(handler, { deadLetter: true, maxAttempts: 2 });
    const attempts = Math.min(2, maxAttempts);
    expect(await queue.deadLetters()).toMatchObject([{ payload: '1', attempts, reason: `try ${attempts}` }]);
    expect(seen).toMatchObject([2]);
  },
);

test('dead letters are listed and requeued in pieces', async () => {
  const queue = await open();
  await Promise.all([
    queue.putAll([...range(1200), ...range(5).map(() => 'x'.repeat(1.5 * MB))]),
    queue.close(),
  ]);
  await queue.consume(() => Promise.reject(new Boom()), { deadLetter: true, concurrency: 500 });
  const letters = await queue.deadLetters({ count: 5000 });
  expect(letters.length).toBe(1205);
  expect(await queue.requeueDeadLetters(letters.map(({ id }) => id))).toBe(1205);
});

test('putAll accounts for the value in hand, and hints alone end a linger, a delay and whenIdle', async () => {
  stopPolling();
  const [queue, other, onDrop, controller] = [
    await open({ capacity: 3 }),
    await open(),
    jest.fn(),
    new AbortController(),
  ];
  const call = queue.putAll(range(9).values(), { signal: controller.signal, onDrop });
  await until(async () => (await other.stats()).ready === 3);
  await queue.tryPut(9);
  controller.abort('stop');
  await expect(call).rejects.toBe('stop');
  expect(await other.takeMany(2)).toEqual([0, 1]);
  expect(onDrop.mock.calls).toEqual([[3]]);
  const [batch, idle] = [queue.takeMany(2, { linger: 1e9 }), other.whenIdle()];
  await other.put(7, { delay: 20 });
  expect(await batch).toEqual([2, 7]);
  expect(await idle).toBeUndefined();
});

test('a volatile eviction policy gets no warning', async () => {
  await node.send('CONFIG', 'SET', 'maxmemory-policy', 'volatile-lru');
  await open();
  expect(warnings()).toEqual([]);
});
