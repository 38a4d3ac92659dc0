import { Linger } from '../../src/work/linger';
import { deferred, PENDING, track } from '../support/async';
import { Boom, range } from '../support/random';
import { key, useServer } from './harness';
import { stopPolling, until } from './server';

const redis = useServer();
const { open, send, expireLeases } = redis;

/** Opens the queue as that many processes would. Only hints and the server's own deadlines wake them. */
function fleet(count, options) {
  stopPolling();
  return Promise.all(range(count).map(() => open(options)));
}

describe('maxLeased', () => {
  test.each([3, 20])('holds across %i processes, is reached, and needs no polling', async (count) => {
    const queues = await fleet(count, { maxLeased: 4 });
    const [handled, reached] = [[], deferred()];
    let [running, most] = [0, 0];
    async function handler(value) {
      most = Math.max(most, ++running);
      if (running === 4) reached.resolve();
      await reached.promise.then(() => send('PING'));
      running--;
      handled.push(value);
    }
    const consuming = queues.map((queue) => queue.consume(handler, { concurrency: 3 }));
    await Promise.all([queues[0].putAll(range(300)), queues[0].close(), ...consuming]);
    expect(most).toBe(4);
    expect(handled.sort((a, b) => a - b)).toEqual(range(300));
  });

  test.each(['ack', 'nack'])(
    'leaves values ready, and a waiting take is woken by the %s of another process',
    async (verb) => {
      const [queue, other] = await fleet(2, { maxLeased: 1 });
      await queue.putAll([1, 2]);
      const lease = await other.lease();
      expect(await queue.tryTake()).toEqual({ ok: false, reason: 'empty' });
      await expect(queue.take({ timeout: 0 })).rejects.toThrow(/waiting for the queue's maxLeased or rate/);
      const take = queue.take();
      await until(async () => (await send('PUBSUB', 'NUMSUB', key('hints')))[1] === 1);
      for (let round = 0; round < 5; round++)
        expect(await queue.stats()).toMatchObject({ ready: 1, leased: 1 });
      await lease[verb]();
      expect(await take).toBe(verb === 'ack' ? 2 : 1);
    },
  );

  test("a dead process's leases stop counting when they expire", async () => {
    const [[queue], dead] = [await fleet(1, { maxLeased: 2 }), await open({ leaseTime: 100 })];
    await queue.putAll(range(3));
    await Promise.all([dead.lease(), dead.lease()]);
    expect(await queue.lease()).toMatchObject({ attempt: 2 });
  });

  test('leases that have expired do not count, although nobody has taken them back', async () => {
    const [[queue], dead] = [await fleet(1, { maxLeased: 3 }), await open()];
    await queue.putAll(range(20));
    await Promise.all(range(10).map(() => dead.lease()));
    await expireLeases();
    await queue.lease();
    expect(await queue.takeMany(9)).toHaveLength(2);
  });

  test('a batch starts short, and does not wait for values that its own leases hold back', async () => {
    const [[queue], batches] = [await fleet(1, { maxLeased: 3 }), []];
    await Promise.all([queue.putAll(range(7)), queue.close()]);
    await queue.consume((batch) => batches.push(batch), { batch: { max: 5 } });
    expect(batches).toEqual([[0, 1, 2], [3, 4, 5], [6]]);
  });

  test('batches that hold all the leases do not linger once values wait', async () => {
    const [queues, handled] = [await fleet(2, { maxLeased: 20 }), []];
    const consumers = queues.map((queue) =>
      queue.startConsumer((batch) => handled.push(...batch), { batch: { max: 20, linger: 1e9 } }),
    );
    // A trickle, which the two lingering batches share.
    for (const n of range(10)) await queues[n % 2].put(-1 - n);
    await until(async () => (await queues[0].stats()).leased === 10);
    await queues[0].putAll(range(600));
    await until(() => handled.length > 610 - 2 * 20);
    await Promise.all([queues[0].close(), ...consumers.map(({ done }) => done)]);
    expect(handled).toHaveLength(610);
  });
});

describe('rate', () => {
  test.each([3, 20])(
    "holds across %i processes on the server's clock, and needs no polling",
    async (count) => {
      const [queues, leasedAt] = [await fleet(count, { rate: { limit: 5, per: 40 } }), []];
      const [monitor, ended] = [await redis.connect(), deferred()];
      // A lease is made `leaseTime` before its deadline.
      await monitor.monitor((line) => {
        if (line.includes(`"ZADD" "${key('leases')}"`))
          leasedAt.push(...line.match(/(?<=")\d{13}(?=")/g).map(Number));
        if (line.includes('"ECHO"')) ended.resolve();
      });
      const consuming = queues.map((queue) => queue.consume(() => {}, { concurrency: 2 }));
      await Promise.all([queues[0].putAll(range(40)), queues[0].close(), ...consuming]);
      await Promise.all([send('ECHO', 'end'), ended.promise]);
      expect(leasedAt).toHaveLength(40);
      expect(leasedAt.slice(5).filter((time, index) => time - leasedAt[index] <= 40)).toEqual([]);
    },
  );

  test('counts each value of a take, and lets a closed queue end without waiting', async () => {
    const [queue, other] = await fleet(2, { rate: { limit: 3, per: 1e9 } });
    await queue.putAll(range(4));
    expect(await queue.takeMany(9)).toEqual([0, 1, 2]);
    const consuming = track(other.consume(() => {}));
    await queue.close();
    expect(await other.stats()).toMatchObject({ ready: 1 });
    expect(consuming).toEqual(PENDING);
    await (await open()).take();
    await until(() => consuming.state === 'resolved');
  });

  test('does not count retries in place, or the halves of a batch', async () => {
    const [[queue], calls] = [await fleet(1, { rate: { limit: 2, per: 1e9 } }), []];
    await Promise.all([queue.putAll(range(2)), queue.close()]);
    const handler = (batch) => (calls.push(String(batch)), batch.includes(0) && Promise.reject(new Boom()));
    await queue.consume(handler, {
      batch: { max: 2, split: true },
      maxAttempts: 2,
      retryInPlace: true,
      deadLetter: true,
    });
    expect(calls).toEqual(['0,1', '0,1', '0', '1']);
    expect(await queue.deadLetters()).toMatchObject([{ payload: '0', attempts: 1 }]);
  });

  test('a new rate does not wait for the span of a used-up one, which still holds for its own processes', async () => {
    const [[before], [after]] = [
      await fleet(1, { rate: { limit: 100, per: 3_600_000 } }),
      await fleet(1, { rate: { limit: 50, per: 60_000 } }),
    ];
    await before.putAll(range(300));
    expect(await before.takeMany(500)).toHaveLength(100);
    expect(await after.takeMany(500)).toHaveLength(50);
    for (const queue of [before, after])
      expect(await queue.tryTake()).toEqual({ ok: false, reason: 'empty' });
  });

  test("a consumer's linger runs while the values wait in Redis for the consumer's own rate", async () => {
    const [[queue], batches] = [await fleet(1), []];
    const start = jest.spyOn(Linger.prototype, 'start');
    const consumer = queue.startConsumer((batch) => (batches.push(batch), new Promise(() => {})), {
      concurrency: 2,
      rate: { limit: 1, per: 1e9 },
      batch: { max: 2, linger: 1e9 },
    });
    await queue.putAll([1, 2]);
    await until(() => batches.length === 1);
    start.mockClear();
    await queue.put(3);
    await until(() => start.mock.calls.length > 0);
    expect(await queue.stats()).toMatchObject({ ready: 1, leased: 2 });
    await consumer.stop({ timeout: 0 });
  });

  test('leaves no record once its span has passed', async () => {
    const [queue] = await fleet(1, { rate: { limit: 5, per: 1 } });
    await queue.put(1).then(() => queue.take());
    await until(async () => (await queue.tryTake(), (await send('EXISTS', key('starts'))) === 0));
    expect(await send('HGET', key('meta'), 'sweepAt')).toBe(null);
  });

  test('is named if it is bad', async () => {
    await expect(open({ rate: { limit: 1 } })).rejects.toThrow(/^rate.per must be/);
  });
});
