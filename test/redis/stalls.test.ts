import { join } from 'node:path';
import { TimeoutError } from '../../src';
import { RedisQueue } from '../../src/redis';
import * as scripts from '../../src/redis/scripts';
import { PENDING, track } from '../support/async';
import { bundle, run, scratchFolder } from '../support/child';
import { key, useServer } from './harness';
import { stopPolling, until, useFakeClock } from './server';
import { disconnect, libraries, topologies, withoutTimeouts } from './topologies';

const redis = useServer('--busy-reply-threshold', '10');
const { open, send, warnings } = redis;
const folder = scratchFolder();
const subscribers = async () => (await send('PUBSUB', 'NUMSUB', key('hints')))[1];

const connectThroughProxy = (library, options = withoutTimeouts) =>
  redis.connectThroughProxy(library, options);

describe.each(Object.keys(libraries))('%s', (library) => {
  test('a silent connection gets one warning after ten seconds, which names the cure', async () => {
    const { proxy, client } = await connectThroughProxy(library);
    await open({}, client, 'connected');
    useFakeClock();
    const queues = [await open({}, client), await open({}, client, 'other')];
    proxy.silence();
    queues.forEach((queue) => track(queue.put(1)));
    await jest.advanceTimersByTimeAsync(8000);
    expect(warnings()).toEqual([]);
    await jest.advanceTimersByTimeAsync(30_000);
    expect(warnings()).toEqual(['NO_ANSWER']);
    expect(redis.lastWarning()).toEqual(expect.stringMatching(/Set (socket.)?socketTimeout/));
  });

  test('open and delete give up on a silent connection after five seconds', async () => {
    const { proxy, client } = await connectThroughProxy(library);
    await open({}, client);
    useFakeClock();
    proxy.silence();
    const calls = [track(RedisQueue.open(client, 'q')), track(RedisQueue.delete(client, 'q'))];
    await jest.advanceTimersByTimeAsync(4999);
    expect(calls).toEqual([PENDING, PENDING]);
    await jest.advanceTimersByTimeAsync(1);
    expect(calls.map(({ error }) => error)).toEqual([expect.any(TimeoutError), expect.any(TimeoutError)]);
  });

  test('open and delete wait through a reconnect', async () => {
    const { proxy, client } = await connectThroughProxy(library);
    await open({}, client, 'old');
    proxy.setDown(true);
    await until(() => !client.isReady && client.status !== 'ready');
    const calls = Promise.all([open({}, client), RedisQueue.delete(client, 'old')]);
    proxy.setDown(false);
    await calls;
    expect(await send('KEYS', '*:meta')).toEqual([key('meta')]);
  });

  test('a subscriber that goes deaf is replaced', async () => {
    stopPolling();
    const { proxy, client } = await connectThroughProxy(library);
    const take = (await open({}, client)).take();
    await until(async () => (await subscribers()) === 1);
    proxy.silence(({ isSubscriber }) => isSubscriber);
    // Redis still counts the deaf one.
    await until(async () => (await subscribers()) === 2);
    await (await open()).put(1);
    expect(await take).toBe(1);
  });

  test('a subscriber that reconnects to a busy server comes back, with no unhandled rejection', async () => {
    const program = bundle(join(__dirname, 'busy-subscriber.ts'), join(folder, 'busy.mjs'));
    const result = await run(process.execPath, [program, redis.node.port, library]);
    // The program closes its client and leaves the queue undisposed, so this also shows that it can end.
    expect(result).toEqual({ code: 0, stdout: 'subscribed again\n', stderr: '' });
  });
});

test.each(['idle', 'polling stats()'])(
  'a server that keeps refusing writes gets a warning with its reply, from a process that is %s',
  async (activity) => {
    useFakeClock();
    const queue = await open();
    await send('CONFIG', 'SET', 'min-replicas-to-write', 1);
    track(queue.put(1));
    for (let second = 0; second < 11; second++)
      await (activity === 'idle' ? redis.client.ping() : queue.stats()).then(() =>
        jest.advanceTimersByTimeAsync(1000),
      );
    expect(warnings()).toEqual(['WRITES_REFUSED']);
    expect(redis.lastWarning()).toEqual(expect.stringContaining('NOREPLICAS'));
  },
);

test.each(['ioredis 5', 'ioredis 6'])(
  '%s: a request that it drops at a reconnect is sent again',
  async (library) => {
    const { proxy, client } = await connectThroughProxy(library, { autoResendUnfulfilledCommands: false });
    const queue = await open({}, client);
    await Promise.all([proxy.loseReplyTo(scripts.put), queue.put(1)]);
    const [, values] = await Promise.all([proxy.loseReplyTo(scripts.claim), queue.takeMany(9)]);
    expect(values).toEqual([1]);
  },
);

describe('under Sentinel', () => {
  async function connect(library, options) {
    const topology = await topologies.sentinel();
    redis.afterTest(topology.stop);
    const client = await libraries[library].sentinel(topology, options);
    redis.afterTest(() => disconnect(client));
    return client;
  }

  test.each([true, false])(
    'ioredis gets a warning unless it has failoverDetector (%s)',
    async (failoverDetector) => {
      const client = await connect('ioredis 6', { failoverDetector });
      await Promise.all([open({}, client), open({}, client, 'other')]);
      expect(warnings()).toEqual(failoverDetector ? [] : ['NO_FAILOVER_DETECTOR']);
    },
  );

  test.each(['ioredis 5', 'ioredis 6'])(
    '%s: calls survive a failover that is announced during a reconnect',
    async (library) => {
      const client = await connect(library);
      const queue = await open({}, client);
      const put = queue.put(1);
      await new Promise(process.nextTick);
      // The second line is what the failover detector does.
      client.stream.destroy();
      client.once('connecting', () => client.connector.disconnect());
      await Promise.all([put, new Promise((resolve) => client.once('end', resolve))]);
      expect(await queue.takeMany(9)).toEqual([1]);
    },
  );

  test.each(['node-redis 5', 'node-redis 6'])('%s: a client from acquire() is refused', async (library) => {
    const lease = await (await connect(library)).acquire();
    await expect(open({}, lease)).rejects.toThrow(/Pass the Sentinel client itself/);
    await lease.release();
  });
});
