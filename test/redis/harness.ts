import { RedisQueue } from '../../src/redis';
import { startProxy } from './server';
import { disconnect, libraries, topologies } from './topologies';

export const key = (part, name = 'q') => `synclinked:{${name}}:${part}`;

/** Gives each test of the calling file a server of its own, and cleans up after it. The queue's name is 'q'. */
export function useServer(...settings) {
  const cleanups = [];
  let warn;
  const redis = {
    afterTest: (cleanup) => void cleanups.push(cleanup),
    send: (...command) => redis.node.send(...command),
    warnings: () => warn.mock.calls.map(([, { code }]) => code.replace('SYNCLINKED_', '')),
    lastWarning: () => warn.mock.calls.at(-1)[0],
    async connect(library = 'node-redis 5', options = {}, to = redis.node) {
      const client = await libraries[library].plain({ nodes: [to] }, options);
      redis.afterTest(() => disconnect(client));
      return client;
    },
    async connectThroughProxy(library, options) {
      const proxy = await startProxy(redis.node);
      redis.afterTest(proxy.stop);
      return { proxy, client: await redis.connect(library, options, proxy) };
    },
    async open(options, client = redis.client, name = 'q') {
      const queue = await RedisQueue.open(client, name, options);
      redis.afterTest(() => queue.dispose({ timeout: 200 }));
      return queue;
    },
    info: async (section, field) =>
      Number(new RegExp(`${field}[:=](\\d+)`).exec(await redis.send('INFO', section))?.[1] ?? 0),
    /** Moves every deadline into the past, in place of waiting for it. */
    expireLeases: (name) =>
      redis.send('ZUNIONSTORE', key('leases', name), 1, key('leases', name), 'WEIGHTS', 0.5),
  };
  beforeEach(async () => {
    const topology = await topologies.plain(...settings);
    redis.afterTest(topology.stop);
    [redis.node] = topology.nodes;
    redis.client = await redis.connect();
    warn = jest.spyOn(process, 'emitWarning').mockImplementation();
  });
  afterEach(async () => {
    jest.useRealTimers();
    jest.restoreAllMocks();
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  });
  return redis;
}
