import { RedisQueue } from '../../src/redis';
import * as scripts from '../../src/redis/scripts';
import { named, PENDING, track } from '../support/async';
import { range } from '../support/random';
import { key, useServer } from './harness';
import { stopPolling, until } from './server';

const redis = useServer();
const { open, send } = redis;

/** Moves the end of every window into the past, in place of waiting for it. */
async function expireIds() {
  await send('ZUNIONSTORE', key('putIds'), 1, key('putIds'), 'WEIGHTS', 0.5);
  await send('HSET', key('meta'), 'sweepAt', 1);
}

test('a repeat adds nothing, from any process, while its value waits and after that is done', async () => {
  const [queue, other] = [await open(), await open()];
  await Promise.all([
    queue.put(0),
    queue.put(1, { id: 'a' }),
    queue.put(2, { id: 'a' }),
    queue.put(3, { id: 'b' }),
  ]);
  await other.put(4, { id: 'a', delay: 1e6 });
  expect(await queue.takeMany(9)).toEqual([0, 1, 3]);
  await other.put(5, { id: 'b' });
  expect(await queue.stats()).toMatchObject({ ready: 0, delayed: 0 });
});

test('any text is an id, and stays text', async () => {
  const [queue, ids] = [
    await open(),
    ['', '=', 'closed', ' ', "'); redis.call('FLUSHALL') --", '*\r\n名前', '1', '1.0'],
  ];
  for (const round of range(2)) await Promise.all(ids.map((id) => queue.put(`${round}${id}`, { id })));
  expect(await queue.takeMany(99)).toEqual(ids.map((id) => `0${id}`));
  for (const id of [7, null, '\ud800']) await expect(queue.put(1, { id })).rejects.toThrow(/^id must be/);
});

test('a put that timed out after it had happened is safe to repeat', async () => {
  const { proxy, client } = await redis.connectThroughProxy();
  const [queue, controller] = [await open({}, client), new AbortController()];
  const [lost, put] = [
    proxy.loseReplyTo(scripts.put),
    track(queue.put(1, { id: 'a', signal: controller.signal })),
  ];
  await lost;
  controller.abort('timed out');
  await queue.put(1, { id: 'a' });
  expect(put.error).toBe('timed out');
  expect(await queue.takeMany(9)).toEqual([1]);
});

test('a repeat resolves on a full queue, also behind puts that wait for room', async () => {
  stopPolling();
  const queue = await open({ capacity: 1 });
  await queue.put(1, { id: 'a' });
  await queue.put(1, { id: 'a', timeout: 0 });
  const waiting = range(600).map((n) => track(queue.put(n, { id: `waiting ${n}` })));
  await queue.put(1, { id: 'a' });
  expect(waiting).toEqual(Array(600).fill(PENDING));
});

test('two processes that wait for room with one id both resolve when either gets in', async () => {
  stopPolling();
  const queues = [await open({ capacity: 1 }), await open()];
  await queues[0].put('filler');
  const puts = queues.map((queue) => queue.put('once', { id: 'a' }));
  await until(async () => (await send('PUBSUB', 'NUMSUB', key('hints')))[1] === 1);
  expect(await queues[0].take()).toBe('filler');
  await Promise.all(puts);
  expect(await queues[0].takeMany(9)).toEqual(['once']);
  expect(await queues[1].tryTake()).toMatchObject({ ok: false });
});

test('a put that was refused does not use up its id', async () => {
  const queue = await open({ capacity: 1 });
  await queue.put(1);
  await expect(queue.put(2, { id: 'a', timeout: 0 })).rejects.toEqual(named('TimeoutError'));
  await queue.take();
  await queue.put(2, { id: 'a' });
  expect(await queue.take()).toBe(2);
});

test.each(['this', 'another'])(
  'a repeat resolves, and a new id is refused, once %s process has called close',
  async (who) => {
    const [queue, other] = [await open(), await open()];
    const first = queue.put(1, { id: 'a' });
    const closing = who === 'this' ? queue.close('over') : await first.then(() => other.close('over'));
    const outcomes = await Promise.allSettled([
      queue.put(2, { id: 'b' }),
      queue.put(3, { id: 'a' }),
      first,
      closing,
    ]);
    expect(outcomes.map(({ reason }) => reason?.name)).toEqual([
      'QueueClosedError',
      undefined,
      undefined,
      undefined,
    ]);
    expect(String(outcomes[0].reason.cause)).toMatch(/over/);
    expect(await queue.stats()).toMatchObject({ ready: 1, closed: true });
  },
);

test('the window is dedupeWindow long, and a repeat does not extend it', async () => {
  const queue = await open({ dedupeWindow: 3_600_000 });
  await queue.put(1, { id: 'a' });
  const end = await send('ZSCORE', key('putIds'), 'a');
  expect(Math.round((end - (await send('TIME'))[0] * 1000) / 600_000)).toBe(6);
  await (await open({ dedupeWindow: 9e9 })).put(2, { id: 'a' });
  expect(await send('ZSCORE', key('putIds'), 'a')).toBe(end);
  await expireIds();
  await queue.put(3, { id: 'a' });
  expect(await queue.takeMany(9)).toEqual([1, 3]);
});

test('expired ids are removed by the polls of a consumer, with no key expiry', async () => {
  const queue = await open();
  await Promise.all(range(2500).map((n) => queue.put(n, { id: `${n}` })));
  expect(await send('TTL', key('putIds'))).toBe(-1);
  await expireIds();
  queue.startConsumer(() => {}, { concurrency: 500 }).done.catch(() => {});
  await until(async () => (await send('EXISTS', key('putIds'))) === 0);
  expect(await send('HGET', key('meta'), 'sweepAt')).toBe(null);
});

test('the ids of a deleted queue do not count, also if an earlier release has left their key', async () => {
  await (await open()).put(1, { id: 'a' });
  await send('RENAME', key('putIds'), 'kept');
  await RedisQueue.delete(redis.client, 'q');
  const queue = await open();
  await send('RENAME', 'kept', key('putIds'));
  await queue.put(2, { id: 'b' });
  await queue.put(3, { id: 'a' });
  expect(await queue.takeMany(9)).toEqual([2, 3]);
});
