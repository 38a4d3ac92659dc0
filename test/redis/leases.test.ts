import { once } from 'node:events';
import { SyncLinkedError } from '../../src';
import { LeaseLostError } from '../../src/redis';
import * as scripts from '../../src/redis/scripts';
import { collect, track } from '../support/async';
import { range } from '../support/random';
import { until, useFakeClock } from './server';
import { client, distant, expireLeases, key, open, proxy } from './shared-server';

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
    const renewed = [];
    const handler = async (_, { signal }) => {
      controller.abort('stop');
      while (renewed.length < 4) {
        await expireLeases();
        jest.advanceTimersByTime(200);
        await queue.stats();
        renewed.push((await client.zRangeWithScores(key('leases'), 0, 0))[0].score > 0);
      }
      signal.throwIfAborted();
    };
    useFakeClock();
    await expect(queue.consume(handler, { signal: controller.signal })).rejects.toBe('stop');
    expect(renewed).toEqual([true, true, true, true]);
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
