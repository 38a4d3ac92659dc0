// A request that was sent on a connection which is then lost can reach Redis at any later time, or twice.
import { RedisQueue } from '../../src/redis';
import * as scripts from '../../src/redis/scripts';
import { Boom, range } from '../support/random';
import { key, useServer } from './harness';
import { libraries } from './topologies';

const redis = useServer();
const { open, send } = redis;

/** Runs `work`, and returns a function that sends its requests again. */
async function record(work) {
  const spy = jest.spyOn(redis.client, 'sendCommand');
  await work();
  const requests = spy.mock.calls.map(([request]) => request).filter(([name]) => name.startsWith('EVAL'));
  spy.mockRestore();
  return () => Promise.allSettled(requests.map((request) => send(...request)));
}

async function snapshot() {
  const keys = (await send('KEYS', '*')).sort();
  const dump = (name) =>
    redis.node.admin.sendCommand(['EVAL', "return redis.sha1hex(redis.call('DUMP', KEYS[1]))", '1', name]);
  return [keys, await Promise.all(keys.map(dump))];
}

async function expectNoEffect(replay) {
  const before = await snapshot();
  await replay();
  expect(await snapshot()).toEqual(before);
}

test('a delete leaves a newer queue of that name alone, whichever release has made it', async () => {
  await open();
  const replay = await record(() => RedisQueue.delete(redis.client, 'q'));
  await (await open()).put(1);
  await expectNoEffect(replay);
  const replayOfNone = await record(() => send('FLUSHALL').then(() => RedisQueue.delete(redis.client, 'q')));
  await send('HSET', key('meta'), 'version', 1, 'capacity', 'Infinity');
  await Promise.all([replayOfNone(), replay()]);
  expect(await send('HGET', key('meta'), 'version')).toBe('1');
});

test('a delete under a keyPrefix whose reply is lost does not go on to the queue of release 0.1', async () => {
  const { proxy, client } = await redis.connectThroughProxy('node-redis 6', { keyPrefix: 'live:' });
  await open({}, client);
  await send('HSET', key('meta'), 'version', 1, 'capacity', 'Infinity');
  await Promise.all([proxy.loseReplyTo(scripts.remove), RedisQueue.delete(client, 'q')]);
  expect(await send('KEYS', '*')).toEqual([key('meta')]);
});

test('an old claim or extend moves no deadline', async () => {
  const queue = await open();
  await queue.put(1);
  let lease;
  const replay = await record(async () => (lease = await queue.lease()).extend(60_000));
  await lease.extend(3_600_000);
  await expectNoEffect(replay);
  await expectNoEffect(await record(() => lease.extend(1_800_000)));
});

test('an old claim that found nothing takes no value, and an old put adds none', async () => {
  const queue = await open({ capacity: 5 });
  const replay = await record(() => queue.tryTake().then(() => queue.putAll(range(3))));
  await expectNoEffect(replay);
  await queue.put(3);
  await expectNoEffect(replay);
});

test('an old requeue leaves a value that has died again', async () => {
  const queue = await open();
  await queue.put(1);
  async function fail() {
    const consumer = queue.startConsumer(() => Promise.reject(new Boom()), { deadLetter: true });
    await queue.whenIdle();
    await consumer.stop();
  }
  await fail();
  const [{ id }] = await queue.deadLetters();
  const replay = await record(() => queue.requeueDeadLetters([id]));
  await fail();
  await expectNoEffect(replay);
});

test.each(Object.keys(libraries))(
  '%s: a put from a lost connection adds nothing after dispose',
  async (library) => {
    const { proxy, client } = await redis.connectThroughProxy(library);
    const queue = await open({}, client);
    const [request] = await Promise.all([proxy.loseReplyTo(scripts.put), queue.put(1)]);
    await queue.dispose();
    await expectNoEffect(() => proxy.deliver(request));
  },
);
