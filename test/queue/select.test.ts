import { AsyncQueue, Mutex, select } from '../../src';
import {
  blocked,
  holdLock,
  listenerCount,
  named,
  PENDING,
  rejected,
  resolved,
  track,
} from '../support/async';
import { Boom, range } from '../support/random';
import { eachScene } from './scenes';

eachScene(({ make, turn }) => {
  test('of two values that arrive in one turn it takes one and leaves the other', async () => {
    const [a, b, { signal }] = [make(), make(), new AbortController()];
    const chosen = await turn(() => track(select([a, b, b], { signal, timeout: 10 })));
    await turn(() => [b.put('b'), a.put('a'), b.put('c')]);
    expect(a.toJSON()).toEqual(['a']);
    expect(b.toJSON()).toEqual(['c']);
    expect(chosen).toEqual(resolved({ index: 1, value: 'b' }));
    expect(a.waitingConsumers).toBe(0);
    expect(b.waitingConsumers).toBe(0);
    expect(listenerCount(signal)).toBe(0);
  });

  test('meets a put at capacity 0, and is withdrawn from the other queue in the same step', async () => {
    const [a, b] = [make({ capacity: 0 }), make({ capacity: 0 })];
    const calls = await turn(() => [select([a, b]), a.tryPut(undefined), b.tryPut(2)].map(track));
    expect(calls).toEqual([{ index: 0, value: undefined }, true, false].map(resolved));
  });

  test('skips ended queues, and rejects when all have ended', async () => {
    const [a, b] = [make(), make()];
    const calls = await turn(() => (a.close(), [select([a, b]), select([a, b])].map(track)));
    await turn(() => [b.put(1), b.close()]);
    expect(calls).toEqual([resolved({ index: 1, value: 1 }), rejected(named('QueueClosedError'))]);
    expect(calls[1].error.message).toMatch(/^select\(\) failed/);
  });

  test('rejects when one ends with an error', async () => {
    const [a, b, error] = [make(), make(), new Boom()];
    const call = await turn(() => track(select([a, b])));
    await turn(() => [b.close(error), a.put(1)]);
    expect(call).toEqual(rejected(error));
    expect(a.size).toBe(1);
  });

  test.each(['abort', 'timeout'])('an %s takes nothing and leaves no waiter', async (cause) => {
    const [a, b, controller] = [make(), make(), new AbortController()];
    const call = await turn(() => track(select([a, b], { signal: controller.signal, timeout: 5 })));
    await turn(() => [cause === 'abort' ? controller.abort('stop') : jest.advanceTimersByTime(5), a.put(1)]);
    expect(call.error.message ?? call.error).toEqual(
      expect.stringMatching(/^stop|^select\(\) timed out after 5 ms waiting for a value/),
    );
    expect(a.size).toBe(1);
    expect(b.waitingConsumers).toBe(0);
  });
});

test('is fair among ready queues', async () => {
  const queues = range(4).map(() => new AsyncQueue());
  await Promise.all([0, 2, 3].map((index) => queues[index].putAll(range(9))));
  const picks = [];
  while (picks.length < 9) picks.push((await select(queues, { timeout: 0 })).index);
  expect(picks).toEqual([0, 2, 3, 0, 2, 3, 0, 2, 3]);
});

test('a ready queue does not hide the error of another, but a queue that still has values does not fail', async () => {
  const [a, b] = [new AsyncQueue(), new AsyncQueue()];
  await Promise.all([a.putAll([1, 2, 3]), b.put(9), b.close(new Boom())]);
  expect(await select([a, b])).toEqual({ index: 0, value: 1 });
  expect(await select([a, b])).toEqual({ index: 1, value: 9 });
  await expect(select([a, b])).rejects.toThrow(Boom);
  expect(a.size).toBe(2);
});

test('a locked queue is not ready, and its lockTimeout does not apply', async () => {
  const [a, b] = [new AsyncQueue({ mutex: new Mutex(), lockTimeout: 0 }), new AsyncQueue()];
  await Promise.all([a.put('a'), b.put('b')]);
  const release = await holdLock(a);
  expect(await select([a, b])).toEqual({ index: 1, value: 'b' });
  const later = track(select([a, b]));
  await blocked();
  expect(later).toEqual(PENDING);
  await release();
  expect(later).toEqual(resolved({ index: 0, value: 'a' }));
});

test('refuses bad arguments and an aborted signal', async () => {
  const queue = new AsyncQueue();
  await queue.put(1);
  await expect(select([queue], { signal: AbortSignal.abort('stop') })).rejects.toBe('stop');
  await expect(select([])).rejects.toThrow(/^The number of queues must be at least 1/);
  await expect(select(queue)).rejects.toThrow(/^queues must be an array/);
  await expect(select([queue, Promise.resolve()])).rejects.toThrow(/^Each of queues must be an AsyncQueue/);
  expect(queue.size).toBe(1);
});

test('a select that times out behind a lingering takeMany is told so', async () => {
  const [empty, lingering] = [new AsyncQueue(), new AsyncQueue()];
  await lingering.put(1);
  const batch = lingering.takeMany(2, { linger: Infinity });
  await expect(select([empty, lingering], { timeout: 0 })).rejects.toThrow(/a takeMany\(\) that lingers/);
  await lingering.close();
  expect(await batch).toEqual([1]);
});
