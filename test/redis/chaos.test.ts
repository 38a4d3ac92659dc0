import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RedisQueue } from '../../src/redis';
import * as scripts from '../../src/redis/scripts';
import { bundle, scratchFolder } from '../support/child';
import { range } from '../support/random';
import { connectTo, startProxy, startRedis, until } from './server';

const LIMITS = { maxLeased: 24, rate: { limit: 150, per: 50 } };

/** Returns how many leases are open, and how many count against the rate. */
const COUNT = `local time = redis.call('TIME')
local after = '(' .. time[1] * 1000 + math.floor(time[2] / 1000)
return {redis.call('ZCOUNT', KEYS[1], after, '+inf'), redis.call('ZCOUNT', KEYS[2], after, '+inf')}`;

const folder = scratchFolder();
const children = [];
let server, proxy, client;

beforeAll(async () => {
  server = await startRedis('--appendonly', 'yes', '--appendfsync', 'always');
  proxy = await startProxy(server);
  client = await connectTo(server.url);
});
afterAll(async () => {
  for (const child of children) child.kill('SIGKILL');
  client?.destroy();
  await proxy?.stop();
  await server?.stop();
});

test('20,000 values keep their limits, and survive killed processes, lost replies, flushed scripts and a server crash', async () => {
  const program = bundle(join(__dirname, 'chaos-process.ts'), join(folder, 'process.mjs'));
  const log = join(folder, 'handled.log');
  const start = (role) =>
    children[children.push(fork(program, [role, proxy.url, log, JSON.stringify(LIMITS)])) - 1];
  const ready = (processes) =>
    Promise.all(processes.map((each) => once(each, 'message'))).then(() => processes);
  const queue = await RedisQueue.open(client, 'chaos', { capacity: 200 });
  const producers = await ready([start('producer'), start('producer')]);
  const values = range(20_000);
  const most = { leased: 0, started: 0 };
  const sampler = setInterval(async () => {
    const keys = ['leases', 'starts'].map((part) => `synclinked:{chaos}:${part}`);
    const [leased, started] = await client.eval(COUNT, { keys }).catch(() => [0, 0]);
    Object.assign(most, { leased: Math.max(most.leased, leased), started: Math.max(most.started, started) });
  }, 5).unref();

  /** Has the producers put the next 4,000 values, and causes the fault while they do. */
  const phase = async (fault) => {
    const accepted = ready(producers);
    for (const producer of producers) producer.send(values.splice(0, 2000));
    await Promise.all([accepted, fault()]);
  };
  const underWay = async () => {
    const size = readFileSync(log).length;
    await until(() => readFileSync(log).length > size + 1000);
  };

  const stranded = [];
  let consumers;
  await phase(async () => {
    const victim = start('victim').on('message', (value) => stranded.push(value));
    await until(() => stranded.length === 5);
    consumers = await ready([start('consumer'), start('consumer')]);
    victim.kill('SIGKILL');
  });
  await phase(async () => {
    for (const script of ['put', 'claim', 'put', 'claim', 'put', 'claim'])
      await proxy.loseReplyTo(scripts[script]);
  });
  // A third producer puts the same values as the others, and is killed in the middle.
  const [double] = await ready([start('producer')]);
  double.send(values.slice(1000, 3000));
  await phase(() => underWay().then(() => (double.kill('SIGKILL'), client.scriptFlush())));
  await phase(() => underWay().then(server.kill).then(server.start));
  await phase(() => underWay().then(() => [true, false].forEach(proxy.setDown)));

  const exits = Promise.all([...producers, ...consumers].map((each) => once(each, 'exit')));
  for (const producer of producers) producer.send([]);
  await queue.close();
  expect(await exits).toEqual(Array(4).fill([0, null]));
  expect(await queue.stats()).toEqual({ ready: 0, leased: 0, delayed: 0, dead: 0, closed: true });
  expect(await client.exists('synclinked:{chaos}:values')).toBe(0);
  await queue.dispose();
  clearInterval(sampler);
  expect(most.leased).toBeGreaterThan(5);
  expect(most.leased).toBeLessThanOrEqual(LIMITS.maxLeased);
  expect(most.started).toBeLessThanOrEqual(LIMITS.rate.limit);

  const handled = readFileSync(log, 'utf8')
    .trimEnd()
    .split('\n')
    .map((line) => line.split(' ').map(Number));
  expect([...new Set(handled.map(([value]) => value))].sort((a, b) => a - b)).toEqual(range(20_000));
  // A value that was added twice would have two first attempts.
  const firstAttempts = handled.filter(([, attempt]) => attempt === 1).map(([value]) => value);
  expect(new Set(firstAttempts).size).toBe(firstAttempts.length);
  expect(stranded.filter((value) => firstAttempts.includes(value))).toEqual([]);
});
