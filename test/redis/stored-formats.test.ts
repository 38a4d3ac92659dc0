import { RedisQueue } from '../../src/redis';
import { range } from '../support/random';
import { useServer } from './harness';
import { restore } from './releases';
import { until } from './server';
import { libraries } from './topologies';

const redis = useServer();
const { open, connect, warnings } = redis;
let node, client;
beforeEach(() => void ({ node, client } = redis));

test.each(Object.keys(libraries))('what release 0.4.0 stored opens whole through %s', async (library) => {
  await restore(node.admin, 'format-2-of-0.4.json');
  const own = await connect(library);
  const openWith = (options) => open({ prefix: 'app:', ...options }, own, 'mails');
  const queue = await openWith({});
  for (const name of ['dead', 'done', 'held', 'ready']) await queue.put('a repeat', { id: `id of ${name}` });
  expect(queue.capacity).toBe(8);
  expect(await queue.stats()).toEqual({ ready: 1, leased: 1, delayed: 1, dead: 1, closed: false });
  expect(await queue.deadLetters()).toMatchObject([{ payload: '"dead"', attempts: 2 }]);
  // Its four leases count against a rate whose span is decades.
  expect(await (await openWith({ rate: { limit: 4, per: 1e12 } })).tryTake()).toMatchObject({ ok: false });
  expect(await (await openWith({ rate: { limit: 5, per: 1e12 } })).take()).toBe('ready');
  await until(async () => (await queue.stats()).leased === 1);
  for (const key of ['app:synclinked:{mails}:leases', 'app:synclinked:{mails}:delayed'])
    await node.send('ZUNIONSTORE', key, 1, key, 'WEIGHTS', 0);
  expect(await queue.takeMany(5)).toEqual(['held', 'far']);
});

test.each(Object.keys(libraries))('what release 0.3.0 stored opens whole through %s', async (library) => {
  await restore(node.admin, 'format-2-of-0.3.json');
  const queue = await open({ prefix: 'app:' }, await connect(library), 'mails');
  const key = (part) => `app:synclinked:{mails}:${part}`;
  expect(queue.capacity).toBe(200);
  expect(await queue.stats()).toEqual({ ready: 104, leased: 2, delayed: 2, dead: 1, closed: true });
  expect(await queue.deadLetters()).toMatchObject([{ payload: '"dead"', attempts: 1 }]);
  // One more value is ready, but a handler has finished it late.
  expect(await queue.takeMany(500)).toEqual(['overdue', 'crashed', ...range(101), { n: 1 }]);
  await queue.stats();
  // The deadlines of the other three are decades away.
  for (const part of ['leases', 'delayed'])
    await node.send('ZUNIONSTORE', key(part), 1, key(part), 'WEIGHTS', 0);
  const leases = await Promise.all(range(3).map(() => queue.lease()));
  expect(leases.map(({ value, attempt }) => `${value} ${attempt}`)).toEqual([
    'held 3',
    'backing off 2',
    'far 1',
  ]);
  await Promise.all(leases.map((lease) => lease.ack()));
  await expect(queue.take()).rejects.toMatchObject({ name: 'RangeError', message: 'upstream failed' });
  expect(await node.send('EXISTS', key('places'), key('expired'))).toBe(0);
});

test.each(Object.keys(libraries))('what release 0.2.0 stored opens whole through %s', async (library) => {
  await restore(node.admin, 'format-2.json');
  const queue = await open({ prefix: 'app:' }, await connect(library), 'mails');
  const { ready, delayed, ...stats } = await queue.stats();
  expect(queue.capacity).toBe(8);
  expect(ready + delayed).toBe(6);
  expect(stats).toEqual({ leased: 2, dead: 1, closed: true });
  expect(await queue.deadLetters()).toMatchObject([
    { payload: '"dead"', attempts: 2, reason: 'no such address' },
  ]);
  async function leaseEach(count) {
    const leases = [];
    while (leases.length < count) leases.push(await queue.lease());
    await Promise.all(leases.map((lease) => lease.ack()));
    return leases.map(({ value, attempt }) => `${JSON.stringify(value)} ${attempt}`);
  }
  expect(await leaseEach(5)).toEqual(['"overdue" 2', '"crashed" 2', '{"n":1} 1', '{"n":2} 1', '"due" 1']);
  // The deadlines of the other three are decades away.
  for (const key of ['app:synclinked:{mails}:leases', 'app:synclinked:{mails}:delayed']) {
    for (const [score, member] of (await node.send('ZRANGE', key, 0, -1)).entries())
      await node.send('ZADD', key, score, member);
  }
  expect(await leaseEach(3)).toEqual(['"held" 2', '"backing off" 2', '"far" 1']);
  await expect(queue.take()).rejects.toMatchObject({ name: 'RangeError', message: 'upstream failed' });
});

describe('what release 0.1.0 stored', () => {
  beforeEach(() => restore(node.admin, 'format-1.json'));

  test.each([
    ['node-redis 5', undefined],
    ['node-redis 6', 'live:'],
    ['ioredis 6', 'live:'],
  ])('opens whole through %s (keyPrefix: %s)', async (library, keyPrefix) => {
    const own = await connect(library, { keyPrefix });
    const queue = await open({}, own, 'mails');
    expect(queue.capacity).toBe(5);
    expect(await queue.stats()).toEqual({ ready: 3, leased: 2, delayed: 0, dead: 1, closed: true });
    expect(warnings()).toEqual(keyPrefix ? ['UNPREFIXED_QUEUE'] : []);
    expect(await queue.deadLetters()).toMatchObject([
      { payload: '"dead"', attempts: 3, reason: 'out of attempts' },
    ]);
    const leases = await Promise.all(range(4).map(() => queue.lease()));
    expect(leases.map(({ value, attempt }) => [value, attempt])).toEqual([
      ['overdue', 2],
      ['nacked', 2],
      [{ n: 1 }, 1],
      [{ n: 2 }, 1],
    ]);
    await Promise.all(leases.map((lease) => lease.ack()));
    const [held] = await node.send('ZRANGE', 'synclinked:{mails}:leases', 0, -1);
    await node.send('ZADD', 'synclinked:{mails}:leases', 0, held);
    expect(await queue.take()).toBe('held');
    await expect(queue.take()).rejects.toMatchObject({ name: 'RangeError', message: 'upstream failed' });
    await RedisQueue.delete(own, 'mails');
    await open({}, own, 'mails');
    expect(await node.send('KEYS', '*')).toEqual([`${keyPrefix ?? ''}synclinked:{mails}:meta`]);
  });

  test('keeps format 1, which that release reads, until its first delayed value', async () => {
    const [queue, version] = [
      await open({}, client, 'mails'),
      () => node.send('HGET', 'synclinked:{mails}:meta', 'version'),
    ];
    await (await queue.lease()).nack();
    expect(await version()).toBe('1');
    await (await queue.lease()).nack({ delay: 1e9 });
    expect(await version()).toBe('2');
    expect(await (await open({}, client, 'mails')).stats()).toMatchObject({ ready: 3, delayed: 1 });
  });
});
