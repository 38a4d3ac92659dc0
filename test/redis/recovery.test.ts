import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { deferred } from '../support/async';
import { bundle, scratchFolder } from '../support/child';
import { range } from '../support/random';
import { key, useServer } from './harness';
import { stopPolling, until } from './server';

const folder = scratchFolder();
const redis = useServer();
const { open, send, expireLeases } = redis;

test.each([
  { deadly: [3], queueOptions: { maxAttempts: 2 }, crashes: 2, reason: /^out of attempts/ },
  { deadly: [3], queueOptions: { maxAttempts: 3 }, crashes: 3, reason: /^out of attempts/ },
  { deadly: [3], queueOptions: { maxAttempts: 2 }, alsoConsumes: true, reason: /^out of attempts/ },
  { deadly: [3], consumeOptions: { deadLetter: true }, alsoConsumes: true, reason: /expired 4 times/ },
  { deadly: [3], consumeOptions: { deadLetter: true }, crashes: 4, reason: /expired 4 times in a row/ },
  {
    deadly: [3, 12, 21, 29],
    consumeOptions: { deadLetter: true, maxAttempts: 9 },
    reason: /expired 4 times/,
  },
  { deadly: [3, 25], consumeOptions: { deadLetter: true, batch: { max: 2 } }, reason: /expired 4 times/ },
])(
  'values that kill their process become dead letters, and no others do: %j',
  async (plan) => {
    const [queue, other] = [await open(), await open({}, redis.client, 'other')];
    await Promise.all([queue.putAll(range(30)), queue.close()]);
    await Promise.all([other.putAll(plan.alsoConsumes ? ['healthy'] : []), other.close()]);
    const program = bundle(join(__dirname, 'poisoned.ts'), join(folder, 'poisoned.mjs'));
    const handled = new Set();
    const record = (values) => values.forEach((value) => handled.add(value));
    const runOnce = () =>
      once(
        fork(program, [redis.node.url, JSON.stringify(plan)], { execArgv: ['--no-warnings'] }).on(
          'message',
          record,
        ),
        'close',
      );
    let crashes = 0;
    for (; (await runOnce())[0] !== 0; crashes++) await Promise.all(['q', 'other'].map(expireLeases));
    expect(await other.deadLetters()).toEqual([]);
    const letters = await queue.deadLetters();
    expect(letters.map(({ payload }) => Number(payload)).sort((a, b) => a - b)).toEqual(plan.deadly);
    expect(handled.size).toEqual(30 - plan.deadly.length + Number(plan.alsoConsumes ?? 0));
    expect(letters[0].reason).toEqual(expect.stringMatching(plan.reason));
    expect(crashes).toBeLessThanOrEqual(plan.crashes ?? 4 * plan.deadly.length);
  },
  60_000,
);

test('the last attempt of a value waits for the running handlers, and no other starts beside it', async () => {
  const [queue, log, first] = [await open(), [], deferred()];
  await queue.put('first');
  const consuming = queue.consume(
    async (value) => {
      log.push(`+${value}`);
      if (value === 'first') await first.promise;
      if (value === 'risky') await queue.put('later').then(() => queue.close());
      log.push(`-${value}`);
    },
    { concurrency: 5, deadLetter: true },
  );
  await until(() => log.length === 1);
  await redis.node.admin
    .multi()
    .hSet(key('values'), 'x', '"risky"')
    .hSet(key('attempts'), 'x', 3)
    .hSet(key('expired'), 'x', 2)
    .zAdd(key('leases'), { score: 1, value: 'x/gone.1' })
    .exec();
  await until(async () => (await send('HGET', key('attempts'), 'x')) === '4');
  await queue.stats();
  first.resolve();
  await consuming;
  expect(log).toEqual(['+first', '-first', '+risky', '-risky', '+later', '-later']);
  expect(redis.warnings()).toEqual(['LAST_ATTEMPT']);
});

/** Stores a value whose latest lease has just expired, as a process that died would have left it. */
function plant(value, { attempts, expiries }, name = 'q') {
  return redis.node.admin
    .multi()
    .hSet(key('values', name), value, JSON.stringify(value))
    .hSet(key('attempts', name), value, attempts)
    .hSet(key('expired', name), value, expiries - 1)
    .zAdd(key('leases', name), { score: 1, value: `${value}/gone.1` })
    .publish(key('hints', name), 'value')
    .exec();
}

const LAST_ATTEMPT = { attempts: 3, expiries: 3 };

/** Starts a consumer whose handlers run until the test ends them. */
function startOn(queue, options) {
  const [running, started] = [new Map(), []];
  const consumer = queue.startConsumer((work) => {
    const end = deferred();
    started.push(String(work));
    running.set(String(work), end.resolve);
    return end.promise.then(() => running.delete(String(work)));
  }, options);
  redis.afterTest(() => consumer.stop({ timeout: 0 }));
  return {
    consumer,
    started,
    finish: (name) => until(() => running.has(name)).then(() => running.get(name)()),
  };
}

/** Each round trip lets the queue finish one claim. */
async function settle(...queues) {
  for (let round = 0; round < 5; round++) await Promise.all(queues.map((queue) => queue.stats()));
}

test('after one expiry, values run at full concurrency', async () => {
  const [queue, killed] = [await open(), await open()];
  await queue.putAll(range(500));
  await Promise.all(range(500).map(() => killed.lease()));
  await expireLeases();
  const { started } = startOn(queue, { concurrency: 100, deadLetter: true });
  await until(() => started.length === 100);
  expect(new Set(started).size).toBe(100);
});

test.each([
  ['from the second expiry', Infinity, { attempts: 2, expiries: 2 }],
  ['from the first, if one attempt is left', 3, { attempts: 2, expiries: 1 }],
])('suspects run one at a time, beside fresh values only: %s', async (_, maxAttempts, history) => {
  stopPolling();
  const queue = await open({ maxAttempts });
  await Promise.all([plant('a', history), plant('b', history), plant('c', { attempts: 1, expiries: 1 })]);
  await queue.put('fresh');
  const { started, finish } = startOn(queue, { concurrency: 9 });
  await settle(queue);
  expect(started).toEqual(['a', 'fresh']);
  await finish('a');
  await until(() => started.length > 2).then(() => settle(queue));
  expect(started).toEqual(['a', 'fresh', 'b']);
  await finish('b');
  await finish('c');
});

test("a last attempt waits for another queue's handler, and holds that queue back", async () => {
  stopPolling();
  const [queue, other] = [await open(), await open({}, redis.client, 'other')];
  await other.putAll(['first', 'second']);
  const neighbour = startOn(other);
  await until(() => neighbour.started.length === 1);
  await plant('risky', LAST_ATTEMPT);
  const own = startOn(queue, { deadLetter: true });
  await settle(queue);
  expect(own.started).toEqual([]);
  await neighbour.finish('first');
  await until(() => own.started.length === 1).then(() => settle(other));
  expect(await other.stats()).toMatchObject({ ready: 1, leased: 0 });
  await own.finish('risky');
  await neighbour.finish('second');
});

test('a batch that lingers goes back before a last attempt, and does not start beside it', async () => {
  const queue = await open();
  await queue.put('lingering');
  const { consumer, started, finish } = startOn(queue, {
    deadLetter: true,
    concurrency: 2,
    batch: { max: 9, linger: 1e9 },
  });
  await until(async () => (await queue.stats()).leased === 1);
  await plant('risky', LAST_ATTEMPT);
  await until(() => started.length > 0);
  void consumer.flush();
  await settle(queue);
  expect(started).toEqual(['risky']);
  expect(await queue.stats()).toMatchObject({ ready: 1, leased: 1 });
  await finish('risky');
  await finish('lingering');
});

test.each(['waits for the last attempt', 'is waited for by the last attempt'])(
  'a pipeline goes on after leaseTime, if the handler of another queue %s',
  async (how) => {
    const options = { leaseTime: 300, capacity: 1 };
    const [queue, other] = [await open(options), await open(options, redis.client, 'other')];
    const [handled, riskyRan] = [[], deferred()];
    const waits = how.startsWith('waits');
    if (waits) await other.put('upstream');
    const neighbour = other.consume(async (value) => (handled.push(value), waits && riskyRan.promise));
    await until(() => handled.length === Number(waits));
    await plant('risky', LAST_ATTEMPT);
    await queue.close();
    await queue.consume(() => (riskyRan.resolve(), other.putAll([1, 2, 3])), { deadLetter: true });
    await Promise.all([other.close(), neighbour]);
    expect(handled.slice(-3)).toEqual([1, 2, 3]);
  },
);

test('with deadLetter, twenty suspects hold back neither fresh values nor another queue, beside a long handler', async () => {
  stopPolling();
  const [queue, other] = [await open(), await open({}, redis.client, 'other')];
  await queue.put('long');
  const [own, neighbour] = [startOn(queue, { concurrency: 50, deadLetter: true }), startOn(other)];
  await until(() => own.started.length === 1);
  for (const n of range(20)) await plant(`suspect ${n}`, { attempts: 2, expiries: 2 });
  await Promise.all([queue.putAll(range(40)), other.put('unrelated')]);
  await until(() => own.started.length === 42 && neighbour.started.length === 1);
  expect(own.started.filter((name) => name.startsWith('suspect'))).toHaveLength(1);
  expect(redis.warnings()).toEqual([]);
});

test("a last attempt waits for its own consumer's long handler for at most leaseTime", async () => {
  const queue = await open({ leaseTime: 300 });
  await queue.put('long');
  const { started } = startOn(queue, { concurrency: 5, deadLetter: true });
  await until(() => started.length === 1);
  await plant('risky', LAST_ATTEMPT);
  await queue.put('fresh');
  await until(() => started.length === 3);
  expect(started).toEqual(['long', 'risky', 'fresh']);
});

test.each([
  ['beside suspects in a batch consumer', { attempts: 1, expiries: 1 }, { batch: { max: 10 } }],
  ['beside a last attempt', LAST_ATTEMPT, { concurrency: 10, deadLetter: true }],
])('leases that go back unrun %s do not use up the rate', async (_, history, options) => {
  const queue = await open({ maxAttempts: history.attempts + 1, rate: { limit: 13, per: 1e9 } });
  for (const name of 'abc') await plant(name, history);
  await Promise.all([queue.putAll(range(10)), queue.close()]);
  const handled = [];
  await queue.consume((work) => handled.push(...[work].flat()), options);
  expect(handled).toHaveLength(13);
  expect(await send('ZCARD', key('starts'))).toBe(13);
});

test('processes that a bad value kills under a rate lose no healthy value, and spend the rate on handlers only', async () => {
  const [queue, other] = [await open(), await open({}, redis.client, 'other')];
  await Promise.all([queue.putAll(range(60)), queue.close(), other.close()]);
  // Each value runs once, and each of the four crashes costs at most ten leases more.
  const queueOptions = { rate: { limit: 100, per: 1e9 } };
  const plan = JSON.stringify({ deadly: [3], queueOptions, consumeOptions: { deadLetter: true } });
  const program = bundle(join(__dirname, 'poisoned.ts'), join(folder, 'poisoned.mjs'));
  while (
    (await once(fork(program, [redis.node.url, plan], { execArgv: ['--no-warnings'] }), 'exit'))[0] !== 0
  )
    await expireLeases();
  expect(await queue.stats()).toEqual({ ready: 0, leased: 0, delayed: 0, dead: 1, closed: true });
  expect(await queue.deadLetters()).toMatchObject([{ payload: '3' }]);
}, 60_000);
