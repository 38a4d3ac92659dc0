import { once } from 'node:events';
import { join } from 'node:path';
import { createClient, RESP_TYPES } from 'redis';
import { SyncLinkedError } from '../../src';
import { LeaseLostError, QueueDisposedError, QueueMismatchError, RedisQueue } from '../../src/redis';
import { scripts } from '../../src/redis/scripts';
import { blocksOf, checkBlock } from '../docs/code-blocks';
import { collect, deferred, PENDING, track } from '../support/async';
import { bundle, root, run, scratchFolder } from '../support/child';
import { Boom, range } from '../support/random';
import { connectTo, startProxy, startRedis, stopPolling, until } from './server';

let server, proxy, client, distant, name;
let count = 0;
const opened = [];
const folder = scratchFolder();

const open = async (options, through = client) =>
  opened[opened.push(await RedisQueue.open(through, name, options)) - 1];
const key = (part) => `synclinked:{${name}}:${part}`;
const subscribed = () => until(async () => (await client.pubSubNumSub(key('hints')))[key('hints')] > 0);

/** Moves every deadline into the past, in place of waiting for it. */
async function expireLeases() {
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

describe('opening', () => {
  test('keeps the stored capacity, and refuses another', async () => {
    await open({ capacity: 5 });
    expect(await open()).toMatchObject({ name, capacity: 5 });
    await expect(open({ capacity: Infinity })).rejects.toThrow(
      /has capacity 5, but open\(\) was given Infinity/,
    );
  });

  test('refuses an unknown format, and leaves it alone', async () => {
    await client.hSet(key('meta'), 'version', '3');
    await expect(open()).rejects.toThrow(/has format version 3, but this release reads versions 1 and 2/);
    expect({ ...(await client.hGetAll(key('meta'))) }).toEqual({ version: '3' });
  });

  test('reads format 1 as it is stored', async () => {
    await client.hSet(key('meta'), {
      version: '1',
      capacity: '9',
      closed: '1',
      error: '{"name":"RangeError","message":"stop"}',
    });
    await client.rPush(key('ready'), 's.1.2');
    await client.hSet(key('values'), { 's.1.1': '"leased"', 's.1.2': '{"ready":true}', 's.1.3': '"dead"' });
    await client.hSet(key('attempts'), { 's.1.1': '1', 's.1.3': '3' });
    await client.zAdd(key('leases'), { score: 1, value: 's.1.1/t.1' });
    await client.zAdd(key('dead'), { score: 1, value: 's.1.3' });
    await client.hSet(key('reasons'), 's.1.3', 'out of attempts');
    await client.hSet(key('replies'), { 's:put': '1 3', 't:claim': '1 s.1.1/t.1' });
    await client.zAdd(
      key('sessions'),
      ['s', 't'].map((value) => ({ score: 1, value })),
    );
    const queue = await open();
    expect(await queue.deadLetters()).toEqual([
      { id: 's.1.3', payload: '"dead"', attempts: 3, reason: 'out of attempts' },
    ]);
    expect(queue.capacity).toBe(9);
    expect(await client.exists(key('replies'))).toBe(0);
    expect(await queue.takeMany(9)).toEqual(['leased', { ready: true }]);
    await expect(queue.take()).rejects.toMatchObject({ name: 'RangeError', message: 'stop' });
  });

  test.each(['a}b{c', '{}', "'); redis.call('FLUSHALL') --", '*\r\n%7B 名前'])(
    'the name %p stays text, under one hash tag',
    async (odd) => {
      await client.flushAll();
      name = odd;
      const queue = await open();
      await Promise.all([queue.put(odd), queue.put(odd)]);
      expect((await queue.lease()).value).toBe(odd);
      const tags = (await client.keys('*')).map((each) => /\{([^}]*)\}/.exec(each)[1]);
      expect(tags.length).toBe(7);
      expect(new Set(tags.map(decodeURIComponent))).toEqual(new Set([odd]));
      await RedisQueue.delete(client, odd);
      expect(await client.keys('*')).toEqual([]);
      await expect(queue.take()).rejects.toThrow(QueueMismatchError);
      await expect(queue.put(1)).rejects.toThrow(/is no longer in Redis/);
    },
  );

  test('refuses bad arguments', async () => {
    await expect(RedisQueue.open({}, 'x')).rejects.toThrow(/^client must be a client from createClient/);
    await expect(RedisQueue.open(createClient({ url: server.url }), 'x')).rejects.toThrow(
      /must be connected/,
    );
    for (const bad of ['', 7, '\ud800'])
      await expect(RedisQueue.open(client, bad)).rejects.toThrow(/^name must be/);
    for (const option of ['capacity', 'leaseTime', 'maxAttempts', 'maxLeased', 'dedupeWindow', 'codec'])
      await expect(open({ [option]: 0 })).rejects.toThrow(`${option} must be`);
  });

  test('warns of an eviction policy', async () => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation();
    await open();
    await client.configSet('maxmemory-policy', 'allkeys-lru');
    await open().finally(() => client.configSet('maxmemory-policy', 'noeviction'));
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining('allkeys-lru'), { code: 'SYNCLINKED_EVICTION_POLICY' }],
    ]);
  });

  test.each([2, 3])('works over RESP%i, whatever the type mapping', async (RESP) => {
    const other = await connectTo(server.url, {
      RESP,
      commandOptions: { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } },
    });
    const queue = await open({ codec: { encode: (text) => text, decode: (text) => text } }, other);
    const values = collect(queue);
    await subscribed();
    await Promise.all([queue.put('é'), queue.put(''), queue.close()]);
    expect(await values).toEqual(['é', '']);
    await queue.dispose();
    other.destroy();
  });
});

describe('values', () => {
  test('JSON data comes back as it went in, and nothing is left once it is acked', async () => {
    const [queue, values] = [
      await open(),
      [null, false, 0, '', '\ud800', [1], { a: { b: 1.5 } }, ...range(1200)],
    ];
    await Promise.all([...values.map((value) => queue.put(value)), queue.close()]);
    expect(await collect(queue)).toEqual(values);
    await queue.dispose();
    expect(await client.keys(key('*'))).toEqual([key('meta')]);
  });

  test('what JSON would change or cannot encode is refused', async () => {
    const [queue, cycle] = [await open(), {}];
    cycle.self = cycle;
    for (const value of [
      undefined,
      NaN,
      Infinity,
      -0,
      1n,
      Symbol(),
      () => {},
      new Date(),
      new Map(),
      new Boom(),
      { toJSON: () => 1 },
      [1n],
      cycle,
    ]) {
      await expect(queue.put(value)).rejects.toThrow(/^Cannot put [^]* or open the queue with a codec/);
    }
    await expect((await open({ codec: { encode: async () => '', decode: String } })).put(1)).rejects.toThrow(
      /result of encode\(\) must be/,
    );
    expect((await queue.stats()).ready).toBe(0);
  });

  test('one that cannot be decoded becomes a dead letter, and the consumer goes on', async () => {
    const [raw, queue] = [await open({ codec: { encode: String, decode: String } }), await open()];
    await Promise.all([raw.put('{broken'), raw.put('{again'), raw.put('7')]);
    expect(await queue.tryTake()).toEqual({ ok: true, value: 7 });
    const letters = await queue.deadLetters();
    expect(letters).toMatchObject([
      { payload: '{broken', reason: expect.stringMatching(/^cannot be decoded: /) },
      { payload: '{again' },
    ]);
    expect(await queue.deadLetters({ start: 1, count: 1 })).toEqual([letters[1]]);
    await expect(queue.requeueDeadLetters(letters[0].id)).rejects.toThrow(/Pass \[id\]/);
    expect(await queue.requeueDeadLetters([letters[0].id, 'unknown'])).toBe(1);
    expect(await queue.deleteDeadLetters([letters[1].id])).toBe(1);
    expect(await raw.lease()).toMatchObject({ value: '{broken', attempt: 1 });
    expect(await queue.stats()).toMatchObject({ ready: 0, leased: 1, delayed: 0, dead: 0, closed: false });
  });
});

describe('leases', () => {
  test('an expired lease goes to the next consumer, and its first holder can no longer settle it', async () => {
    const queue = await open();
    await Promise.all([queue.put(1), queue.put(2), queue.put(3), queue.put(4)]);
    const stale = [await queue.lease(), await queue.lease(), await queue.lease()];
    await expireLeases();
    const fresh = await Promise.all(range(3).map(() => queue.lease()));
    await expect(stale[0].ack()).rejects.toThrow(LeaseLostError);
    await expect(stale[1].extend()).rejects.toThrow(SyncLinkedError);
    await stale[2].nack();
    expect(fresh.map((lease) => `${lease.value}#${lease.attempt}`)).toEqual(['1#2', '2#2', '3#2']);
    expect(stale[1].signal.aborted).toBe(true);
    expect(await queue.stats()).toMatchObject({ ready: 1, leased: 3 });
  });

  test('a waiting consumer gets a value whose lease runs out, and extend puts that off', async () => {
    const [queue, patient] = [await open({ leaseTime: 30 }), await open()];
    await Promise.all([queue.put(1), queue.put(2)]);
    await (await patient.lease()).extend(3_600_000);
    await queue.lease();
    expect(await patient.take()).toBe(2);
    const [{ score }] = await client.zRangeWithScores(key('leases'), -1, -1);
    expect(Math.round((score - (await client.time())[0] * 1000) / 600_000)).toBe(6);
  });

  test('a value out of attempts becomes a dead letter, by nack or by expiry', async () => {
    const queue = await open({ maxAttempts: 1 });
    await Promise.all([queue.put(1), queue.put(2), queue.close()]);
    await (await queue.lease()).nack();
    await queue.lease();
    await expireLeases();
    expect(await collect(queue)).toEqual([]);
    expect((await queue.deadLetters()).map((each) => each.reason)).toEqual(Array(2).fill('out of attempts'));
  });

  test('consume renews while a handler runs, also during shutdown', async () => {
    const [queue, controller] = [await open({ leaseTime: 600 }), new AbortController()];
    await queue.put(1);
    const deadlines = new Set();
    const handler = async (_, { signal }) => {
      controller.abort('stop');
      await until(
        async () => deadlines.add((await client.zRangeWithScores(key('leases'), 0, 0))[0].score).size > 4,
      );
      signal.throwIfAborted();
    };
    await expect(queue.consume(handler, { signal: controller.signal })).rejects.toBe('stop');
    expect(await queue.stats()).toMatchObject({ ready: 0, leased: 0 });
  });

  test.each(['taken by another consumer', 'out of reach'])(
    'a handler is told when its lease is %s',
    async (cause) => {
      const [queue, rival, reasons] = [await open({ leaseTime: 300 }, distant), await open(), []];
      await Promise.all([queue.put(1), queue.close()]);
      await queue.consume(async (_, { signal }) => {
        const lost = once(signal, 'abort');
        if (cause === 'out of reach') proxy.setDown(true);
        await until(async () => (await expireLeases(), (await rival.tryTake()).ok));
        await lost;
        proxy.setDown(false);
        throw reasons[reasons.push(signal.reason) - 1];
      });
      expect(reasons).toEqual([expect.any(LeaseLostError)]);
    },
  );

  test('a value that arrives for an aborted claim goes back to the front', async () => {
    const [queue, controller] = [await open({}, distant), new AbortController()];
    await Promise.all(range(3).map((value) => queue.put(value)));
    const lost = proxy.loseReplyTo(scripts.claim);
    const take = track(queue.takeMany(2, { signal: controller.signal }));
    await lost;
    controller.abort('stop');
    await until(async () => (await client.lLen(key('ready'))) === 3);
    expect(take.error).toBe('stop');
    expect(await queue.lease()).toMatchObject({ value: 0, attempt: 1 });
    expect(await queue.takeMany(9)).toMatchObject([1, 2]);
  });
});

describe('between processes', () => {
  test('hints alone wake consumers and producers, and carry the end', async () => {
    stopPolling();
    const [producer, consumer] = [await open({ capacity: 1 }), await open({ leaseTime: 1e9 }, distant)];
    const seen = [];
    const consuming = track(consumer.consume((value) => seen.push(value)));
    await subscribed();
    for (const value of range(50)) await producer.put(value);
    await producer.close(new RangeError('upstream'));
    await until(() => consuming.state !== 'pending');
    expect(seen).toEqual(range(50));
    expect(consuming.error).toMatchObject({ name: 'RangeError', message: 'upstream' });
    await expect(consumer.put(1)).rejects.toThrow(/closed/);
  });

  test('a lost hint is made up for by the timer', async () => {
    const queue = await open();
    const take = queue.take();
    await subscribed();
    await queue.tryTake();
    await client.multi().hSet(key('values'), 'x', '1').rPush(key('ready'), 'x').exec();
    expect(await take).toBe(1);
  });

  test('a hint that was lost in an outage is made up for on reconnecting', async () => {
    stopPolling();
    const take = (await open({}, distant)).take();
    await subscribed();
    proxy.setDown(true);
    await (await open()).put(1);
    proxy.setDown(false);
    expect(await take).toBe(1);
  });

  test.each(blocksOf('docs/redis.md'))('the block $name of the manual runs', (block) =>
    checkBlock(block, folder, { REDIS_URL: server.url }),
  );

  test('the two-process example runs', async () => {
    const program = bundle(join(root, 'docs/examples/redis-processes.ts'), join(folder, 'example.mjs'));
    const results = await Promise.all(
      ['consume', 'produce'].map((role) =>
        run(process.execPath, [program, role], { env: { REDIS_URL: server.url } }),
      ),
    );
    expect(results).toEqual(
      ['sum of squares: 338350\n', 'produced 100 numbers\n'].map((stdout) => ({
        code: 0,
        stdout,
        stderr: '',
      })),
    );
  });
});

describe('faults', () => {
  test('a put whose reply is lost is added once, even if it has been acked meanwhile', async () => {
    const [producer, consumer] = [await open({}, distant), await open()];
    const lost = proxy.loseReplyTo(scripts.put);
    const put = producer.put(1);
    await lost;
    proxy.setDown(true);
    await (await consumer.lease()).ack();
    proxy.setDown(false);
    await put;
    expect(await consumer.stats()).toMatchObject({ ready: 0, leased: 0 });
  });

  test('a claim or an ack whose reply is lost costs no attempt and no error', async () => {
    const queue = await open({ maxAttempts: 1 }, distant);
    await Promise.all([queue.put(1), queue.put(2)]);
    const [, lease] = await Promise.all([proxy.loseReplyTo(scripts.claim), queue.lease()]);
    await Promise.all([proxy.loseReplyTo(scripts.settle), lease.ack()]);
    expect(await queue.stats()).toMatchObject({ ready: 1, leased: 0, dead: 0 });
    expect(lease).toMatchObject({ value: 1, attempt: 1 });
  });

  test('the script cache may be empty at any call', async () => {
    const queue = await open();
    const results = [];
    for (const call of [() => queue.put(1), () => queue.take(), () => queue.close(), () => queue.stats()])
      results.push(await client.scriptFlush().then(call));
    expect(results).toEqual([
      undefined,
      1,
      undefined,
      { ready: 0, leased: 0, delayed: 0, dead: 0, closed: true },
    ]);
  });

  test('a server that is out of memory refuses puts, and lets consumers drain', async () => {
    const queue = await open();
    await Promise.all(range(3).map((value) => queue.put(value)));
    await client.scriptFlush();
    await client.configSet('maxmemory', '1');
    try {
      await expect(queue.put(9)).rejects.toThrow(/^OOM/);
      const late = await open();
      await (await late.lease()).nack();
      await late.close();
      expect(await collect(late)).toEqual([0, 1, 2]);
    } finally {
      await client.configSet('maxmemory', '0');
    }
  });

  test('in an outage calls wait, within their limits, and go on afterwards', async () => {
    const queue = await open({}, distant);
    proxy.setDown(true);
    const put = track(queue.put(1));
    await expect(queue.take({ timeout: 30 })).rejects.toThrow(/timed out/);
    await expect(queue.take({ timeout: 0 })).rejects.toThrow(/timed out/);
    expect(put).toEqual(PENDING);
    proxy.setDown(false);
    expect(await queue.take()).toBe(1);
  });

  test('a put that is cancelled while Redis is out of reach is never sent', async () => {
    const queue = await open({}, distant);
    proxy.setDown(true);
    await until(() => !distant.isReady);
    await expect(queue.put('late', { timeout: 30 })).rejects.toThrow(/timed out/);
    proxy.setDown(false);
    await queue.put('next');
    expect(await queue.takeMany(9)).toEqual(['next']);
  });

  test("calls fail once the user's client is closed", async () => {
    const other = await connectTo(server.url);
    const queue = await open({}, other);
    const take = queue.take();
    other.destroy();
    await expect(take).rejects.toThrow(/closed/);
  });
});

describe('dispose', () => {
  test('rejects waiting and later calls, gives leases back, and leaves the queue open', async () => {
    const [queue, started] = [await open(), deferred()];
    await Promise.all([queue.put(1), queue.put(2)]);
    const lease = await queue.lease();
    const consuming = queue
      .consume((_, { signal }) => (started.resolve(), once(signal, 'abort')), { concurrency: 2 })
      .catch((error) => error);
    await started.promise;
    await subscribed();
    await Promise.all([queue.dispose(), queue.dispose()]);
    expect(await consuming).toBeInstanceOf(QueueDisposedError);
    for (const call of ['take', 'tryTake', 'stats', 'close'])
      await expect(queue[call]()).rejects.toThrow(QueueDisposedError);
    await expect(lease.ack()).rejects.toThrow(LeaseLostError);
    await until(async () => (await client.pubSubChannels(key('*'))).length === 0);
    expect(await (await open()).lease()).toMatchObject({ value: 1, attempt: 1 });
  });

  test('await using calls it', async () => {
    const held = await open();
    {
      await using queue = held;
      await queue.put(1).then(() => queue.lease());
    }
    await expect(held.stats()).rejects.toThrow(QueueDisposedError);
    expect(await (await open()).stats()).toMatchObject({ ready: 1, leased: 0 });
  });

  test.each(['up', 'killed', 'frozen'])('lets the process exit with the server %s', async (state) => {
    const own = await startRedis();
    const program = bundle(join(__dirname, 'leaver.ts'), join(folder, 'leaver.mjs'));
    const result = await run(process.execPath, [program, own.url, state]).finally(own.stop);
    expect(result).toEqual({ code: 0, stdout: 'QueueDisposedError\n', stderr: '' });
  });
});
