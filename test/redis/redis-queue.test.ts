import { once } from 'node:events';
import { join } from 'node:path';
import { createClient, RESP_TYPES } from 'redis';
import { LeaseLostError, QueueDisposedError, QueueMismatchError, RedisQueue } from '../../src/redis';
import { collect, deferred } from '../support/async';
import { bundle, run, scratchFolder } from '../support/child';
import { Boom, range } from '../support/random';
import { connectTo, startRedis, until } from './server';
import { client, key, name, open, server, subscribed, useName } from './shared-server';

const folder = scratchFolder();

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
      useName(odd);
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
