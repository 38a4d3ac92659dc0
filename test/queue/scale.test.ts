import { blocked, listenerCount } from '../support/async';
import { range } from '../support/random';
import { sized } from '../support/scale';
import { eachScene } from './scenes';

const COUNT = sized(100_000, 2000);

eachScene(({ make, turn }) => {
  test(`${COUNT} timed-out takes leave no waiter, timer or listener`, async () => {
    const [queue, { signal }] = [make(), new AbortController()];
    let timedOut = 0;
    // In batches, because the fake clock scans all its timers for each one that it fires.
    for (let batch = 0; batch < COUNT / 100; batch++) {
      await turn(() => {
        for (let i = 0; i < 100; i++) queue.take({ timeout: 1, signal }).catch(() => timedOut++);
        if (batch % 2) jest.advanceTimersByTime(1);
      });
      jest.advanceTimersByTime(1);
    }
    await blocked();
    expect(timedOut).toBe(COUNT);
    expect(queue.waitingConsumers).toBe(0);
    expect(listenerCount(signal)).toBe(0);
  });

  test(`${COUNT} waiters are released together`, async () => {
    const [queue, many] = [make({ capacity: 1 }), range(COUNT)];
    const [takes] = await turn(() => [many.map(() => queue.take())]);
    await queue.withLock((buffer) =>
      many.forEach((value) => (buffer.pushBack ?? buffer.add).call(buffer, value)),
    );
    expect(String(await Promise.all(takes))).toBe(String(many));
    const [puts] = await turn(() => [many.map((value) => queue.put(value))]);
    expect(String(await queue.takeMany(Infinity))).toBe(String(many));
    await Promise.all(puts);
    const [loops] = await turn(() => [many.map(() => queue.values().next())]);
    await queue.close();
    expect((await Promise.all(loops)).every((step) => step.done)).toBe(true);
  });
});
