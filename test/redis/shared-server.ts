// Importing this gives a test file one server for all its tests, and each test a queue name of its own.
import { RedisQueue } from '../../src/redis';
import { connectTo, startProxy, startRedis, until } from './server';

/** These are set before each test. `distant` is a client behind `proxy`, and `name` is that of the test's queue. */
export let server, proxy, client, distant, name;
export const useName = (other) => (name = other);
let count = 0;
const opened = [];

export const open = async (options, through = client) =>
  opened[opened.push(await RedisQueue.open(through, name, options)) - 1];
export const key = (part) => `synclinked:{${name}}:${part}`;
export const subscribed = () =>
  until(async () => (await client.pubSubNumSub(key('hints')))[key('hints')] > 0);

/** Moves every deadline into the past, in place of waiting for it. */
export async function expireLeases() {
  for (const [score, value] of (await client.zRange(key('leases'), 0, -1)).entries())
    await client.zAdd(key('leases'), { score, value });
}

beforeAll(async () => {
  server = await startRedis();
  proxy = await startProxy(server);
  [client, distant] = await Promise.all([connectTo(server.url), connectTo(proxy.url)]);
});
beforeEach(() => void (name = `queue-${++count}`));
afterEach(async () => {
  jest.useRealTimers();
  jest.restoreAllMocks();
  proxy.setDown(false);
  await until(() => distant.isReady);
  await Promise.all(opened.splice(0).map((queue) => queue.dispose()));
});
afterAll(async () => {
  for (const each of [client, distant]) each?.destroy();
  await proxy?.stop();
  await server?.stop();
});
