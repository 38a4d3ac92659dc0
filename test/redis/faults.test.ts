import * as scripts from '../../src/redis/scripts';
import { collect, PENDING, track } from '../support/async';
import { range } from '../support/random';
import { connectTo, until } from './server';
import { client, distant, open, proxy, server } from './shared-server';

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
