import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RedisQueue } from '../../src/redis';
import { bundle, root, run, scratchFolder } from '../support/child';
import { range } from '../support/random';
import { key, useServer } from './harness';
import { restore } from './releases';
import { libraries } from './topologies';

const folder = scratchFolder();
const redis = useServer();
const { open, send, connect, expireLeases } = redis;

const inspect = (options, name = 'q', client = redis.client) => RedisQueue.inspect(client, name, options);
const payloadsOf = ({ values }) =>
  Object.fromEntries(
    Object.entries(values).map(([state, rows]) => [state, rows.map(({ payload }) => payload).join()]),
  );

async function addUser(name, ...more) {
  const [, rules] = new RegExp(`^ACL SETUSER ${name} (.*?)\`\`\``, 'ms').exec(
    readFileSync(join(root, 'docs/redis.md'), 'utf8'),
  );
  await send('ACL', 'SETUSER', name, ...rules.trim().split(/\s+/), ...more);
  return { username: name, password: 'secret' };
}

test('it shows the values of each state, with their attempts, expiries and times', async () => {
  const queue = await open({ capacity: 9, maxAttempts: 2, leaseTime: 1e9 });
  const before = Date.now();
  await queue.putAll(['dead', 'held', 'ready']);
  for (let attempt = 0; attempt < 2; attempt++) await (await queue.lease()).nack();
  await queue.lease().then(() => expireLeases());
  await Promise.all([queue.lease(), queue.put('far', { delay: 2e9 })]);
  await queue.close();
  const state = await inspect();
  const row = (name, attempts, expiries, rest) => [
    { id: expect.any(String), payload: `"${name}"`, attempts, expiries, ...rest },
  ];
  // Within 14 hours, which tells the three times apart.
  const about = (ms) => ({ time: expect.closeTo(before + ms, -8) });
  expect(state).toEqual({
    ...(await queue.stats()),
    capacity: 9,
    values: {
      ready: row('ready', 0, 0),
      leased: row('held', 2, 1, about(1e9)),
      delayed: row('far', 0, 0, about(2e9)),
      dead: row('dead', 2, 0, about(0)),
    },
  });
  expect(await queue.requeueDeadLetters([state.values.dead[0].id])).toBe(1);
});

test('a value that is due is listed as ready, behind the others', async () => {
  const queue = await open();
  for (const n of range(4)) await queue.put(n, { delay: n % 2 ? 1e9 : 0 });
  await send('ZADD', key('delayed'), 1, (await send('ZRANGE', key('delayed'), 0, 0))[0]);
  expect(payloadsOf(await inspect())).toEqual({ ready: '0,2,1', leased: '', delayed: '3', dead: '' });
});

test('count and the size of the reply bound the lists, but not the counts', async () => {
  const queue = await open();
  await queue.putAll(range(1200));
  const lengths = [];
  for (const count of [undefined, 0, 1100, Infinity])
    lengths.push((await inspect({ count })).values.ready.length);
  expect(lengths).toEqual([10, 0, 1100, 1200]);
  for (const n of range(3)) await queue.put(String(n).repeat(3 * 2 ** 20), { delay: 1e9 });
  const { delayed, capacity, values } = await inspect();
  expect({ delayed, capacity, listed: values.delayed.length }).toEqual({
    delayed: 3,
    capacity: Infinity,
    listed: 1,
  });
  await expect(inspect({ count: -1 })).rejects.toThrow(/^count must be/);
});

test('a mistyped name makes no queue, and an unknown format is refused', async () => {
  expect(await inspect()).toBeUndefined();
  expect(await send('KEYS', '*')).toEqual([]);
  await send('HSET', key('meta'), 'version', 3);
  await expect(inspect()).rejects.toMatchObject({ name: 'QueueMismatchError' });
});

test('it works while Redis refuses writes', async () => {
  await (await open()).put(1);
  await send('CONFIG', 'SET', 'min-replicas-to-write', 1, 'maxmemory', 1);
  expect(await inspect()).toMatchObject({ ready: 1 });
  await send('CONFIG', 'SET', 'min-replicas-to-write', 0, 'maxmemory', 0);
});

describe.each(Object.keys(libraries))('through %s', (library) => {
  test("the manual's read-only ACL is enough, and so is the application's with +lrange", async () => {
    const queue = await open({ prefix: 'app:' });
    await Promise.all([queue.putAll([1, 2]), queue.lease(), queue.put(3, { delay: 1e9 })]);
    for (const user of [await addUser('monitor'), await addUser('app', '+lrange')]) {
      const state = await inspect({ prefix: 'app:' }, 'q', await connect(library, user));
      expect(payloadsOf(state)).toEqual({ ready: '2', leased: '1', delayed: '3', dead: '' });
    }
  });

  test.each([
    ['format-1.json', '', { capacity: 5, leased: 2, delayed: 0 }],
    ['format-2.json', 'app:', { capacity: 8, leased: 2 }],
    ['format-2-of-0.3.json', 'app:', { capacity: 200, ready: 104, leased: 2, delayed: 2 }],
    ['format-2-of-0.4.json', 'app:', { capacity: 8, ready: 1, leased: 1, delayed: 1 }],
  ])('it reads %s, and changes nothing', async (file, prefix, counts) => {
    await restore(redis.node.admin, file);
    const changes = () => redis.info('persistence', 'rdb_changes_since_last_save');
    const before = await changes();
    // Release 0.1 ignored the client's keyPrefix.
    const client = await connect(library, prefix || library === 'node-redis 5' ? {} : { keyPrefix: 'live:' });
    const state = await inspect({ prefix, count: 200 }, 'mails', client);
    expect(state).toMatchObject(counts);
    expect(payloadsOf(state).dead).toBe('"dead"');
    for (const [name, rows] of Object.entries(state.values)) expect(rows).toHaveLength(state[name]);
    expect(await changes()).toBe(before);
  });
});

test('the example prints a queue, and names one that is missing', async () => {
  await (await open({ capacity: 5 })).put({ to: 'ops' });
  const program = bundle(join(root, 'docs/examples/redis-inspect.ts'), join(folder, 'inspect.mjs'));
  const print = (name) => run(process.execPath, [program, name], { env: { REDIS_URL: redis.node.url } });
  expect(await print('q')).toEqual({
    code: 0,
    stdout:
      'q: open, capacity 5\n1 ready\n  {"to":"ops"} (0 attempts, 0 expiries)\n0 leased\n0 delayed\n0 dead\n',
    stderr: '',
  });
  expect(await print('typo')).toEqual({ code: 1, stdout: '', stderr: 'There is no queue "typo".\n' });
});
