import { AsyncQueue } from '../../src';
import {
  blocked,
  collect,
  listenerCount,
  named,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { Boom, range } from '../support/random';
import { sized } from '../support/scale';
import { eachScene } from './scenes';

const COUNT = sized(100_000, 2000);

eachScene(({ make, turn }) => {
  test('close leaves no consumer or producer pending, and gives each its error', async () => {
    const [empty, full, error] = [make(), make({ capacity: 0 }), new Boom()];
    const waiting = await turn(() =>
      [empty.take(), empty.lease(), collect(empty), full.put(1), full.whenIdle()].map(track),
    );
    await turn(() => [empty.close(error), full.close()]);
    expect(waiting).toEqual([
      ...Array(3).fill(rejected(error)),
      rejected(named('QueueClosedError')),
      resolved(),
    ]);
  });

  test('a closed queue with one lease and one delayed value has not ended', async () => {
    const queue = make();
    await turn(() => [queue.put(1), queue.put(2, { delay: 5 }), queue.lease(), queue.close()]);
    expect(await queue.tryTake()).toEqual({ ok: false, reason: 'empty' });
    expect(await queue.clear()).toEqual([2]);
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

test('close takes effect inside the call on a free lock', () => {
  const queue = new AsyncQueue();
  queue.close();
  expect(queue.closed).toBe(true);
});

test('a refused put has a cause only if the queue was closed with an error', async () => {
  const refusalAfter = async (error) => {
    const queue = new AsyncQueue();
    await queue.close(error);
    return queue.put(1).catch((refusal) => refusal);
  };
  expect(await refusalAfter('shutdown')).toHaveProperty('cause', 'shutdown');
  expect('cause' in (await refusalAfter(undefined))).toBe(false);
});

test('consume leaves no listener when the queue ends', async () => {
  const [queue, { signal }] = [new AsyncQueue(), new AbortController()];
  await Promise.all([queue.consume(() => {}, { signal }), queue.close()]);
  expect(listenerCount(signal)).toBe(0);
});

describe('with fake timers', () => {
  useFakeTimers();

  test.each([
    ['take', (queue) => queue.take()],
    ['a loop', (queue) => queue.values().next()],
  ])('a put after close is refused while a lease is open and %s waits', async (_, take) => {
    const queue = new AsyncQueue();
    await queue.put(1);
    const lease = await queue.lease();
    const waiting = track(take(queue));
    await queue.close();
    await expect(queue.put(2)).rejects.toEqual(named('QueueClosedError'));
    expect(queue.offer(3)).toBe(false);
    await blocked();
    expect(waiting).toEqual(PENDING);
    await lease.ack();
  });
});
