import { inspect } from 'node:util';
import { AsyncQueue, Broadcast, QueueFullError, select } from '../../src';
import { Fifo } from '../../src/work/fifo';
import { blocked, collect, listenerCount, named, PENDING, rejected, resolved, track } from '../support/async';
import { Boom, range } from '../support/random';

test('every subscriber gets what is published while it is subscribed, in one order', async () => {
  const broadcast = new Broadcast();
  await broadcast.publish('unheard');
  const loops = [1, 3, Infinity].map((capacity) => collect(broadcast.subscribe({ capacity })));
  const produce = async (id) => {
    for (const n of range(50)) await broadcast.publish(3 * n + id);
  };
  await Promise.all(range(3).map(produce));
  expect(inspect(broadcast)).toBe('Broadcast(3 subscribers)');
  await broadcast.close(null);
  const [first, ...rest] = await Promise.all(loops);
  expect(first.toSorted((a, b) => a - b)).toEqual(range(150));
  expect(broadcast.subscribers).toBe(0);
  expect(rest).toEqual([first, first]);
});

test('a waiting publish reaches all or none, and keeps its place', async () => {
  const [broadcast, controller] = [new Broadcast(), new AbortController()];
  const [fast, a, b] = [undefined, 1, 1].map((capacity) => broadcast.subscribe({ capacity }));
  const calls = [
    broadcast.publish(1),
    broadcast.publish(2, { signal: controller.signal }),
    broadcast.publish(3),
  ].map(track);
  await expect(broadcast.publish(4, { timeout: 0 })).rejects.toThrow(
    /^publish\(\) timed out after 0 ms waiting for room/,
  );
  await a.take();
  expect(calls[1]).toEqual(PENDING);
  expect(fast.size).toBe(1);
  expect(a.size).toBe(0);
  controller.abort('stop');
  const late = broadcast.subscribe();
  await b.close();
  await blocked();
  expect(await fast.takeMany(9)).toEqual([1, 3]);
  expect(await late.tryTake()).toEqual({ ok: true, value: 3 });
  expect(await collect(b)).toEqual([1]);
  expect(calls).toEqual([resolved(), rejected('stop'), resolved()]);
});

test('after its only publisher has left, a full subscriber still holds the next', async () => {
  const broadcast = new Broadcast();
  const slow = broadcast.subscribe({ capacity: 1 });
  await broadcast.publish(1);
  await expect(broadcast.publish(2, { timeout: 0 })).rejects.toThrow(/timed out/);
  const next = track(broadcast.publish(3));
  expect(await slow.take()).toBe(1);
  expect(await slow.take()).toBe(3);
  await blocked();
  expect(next).toEqual(resolved());
});

test('a slow subscriber whose policy is not to wait harms nobody else', async () => {
  const [broadcast, dropped] = [new Broadcast(), []];
  const onDrop = (value) => dropped.push(value);
  const [oldest, newest, strict, quiet] = [
    ['drop-oldest', onDrop],
    ['drop-newest', onDrop],
    ['reject'],
    ['drop-newest'],
  ].map(([overflow, onDrop]) => broadcast.subscribe({ capacity: 2, overflow, onDrop }));
  const all = broadcast.subscribe();
  for (const value of range(4)) await broadcast.publish(value, { timeout: 0 });
  expect(await Promise.all([oldest, newest, strict, quiet, all].map((each) => each.takeMany(9)))).toEqual([
    [2, 3],
    [0, 1],
    [0, 1],
    [0, 1],
    range(4),
  ]);
  await expect(strict.take()).rejects.toThrow(QueueFullError);
  await expect(strict.take()).rejects.toThrow(
    /^The subscription was ended because it fell behind.*a drop policy\.$/,
  );
  expect(dropped).toEqual([0, 2, 1, 3]);
  expect(broadcast.subscribers).toBe(4);
});

test.each(
  Object.entries({
    close: (subscription) => subscription.close(),
    signal: (_, controller) => controller.abort('stop'),
    async 'await using'(subscription) {
      await using held = subscription;
      return held.size;
    },
    async 'leaving its loop'(subscription) {
      for await (const value of subscription) return value;
    },
  }),
)('%s unsubscribes', async (_, leave) => {
  const [broadcast, controller] = [new Broadcast(), new AbortController()];
  const subscription = broadcast.subscribe({ signal: controller.signal });
  await broadcast.publish(1);
  await leave(subscription, controller);
  await broadcast.publish(2);
  expect(broadcast.subscribers).toBe(0);
  expect(listenerCount(controller.signal)).toBe(0);
  expect(subscription.size).toBeLessThan(2);
});

test('close rejects publishers, and gives each subscriber its values and then the error', async () => {
  const [broadcast, error] = [new Broadcast(), new Boom()];
  const subscription = broadcast.subscribe({ capacity: 1 });
  const [, waiting] = [1, 2].map((value) => track(broadcast.publish(value)));
  await Promise.all([broadcast.close(error), broadcast.close(), blocked()]);
  await expect(broadcast.publish(3)).rejects.toMatchObject({ value: 3, cause: error });
  expect(waiting.error.value).toBe(2);
  expect(await subscription.take()).toBe(1);
  expect(broadcast.closed).toBe(true);
  expect(waiting).toEqual(rejected(named('QueueClosedError')));
  for (const each of [subscription, broadcast.subscribe()]) await expect(each.take()).rejects.toBe(error);
  await expect(new Broadcast().subscribe({ signal: AbortSignal.abort('stop') }).take()).rejects.toBe('stop');
  expect(broadcast.subscribers).toBe(0);
});

test('select accepts a subscription, and bad options subscribe nobody', async () => {
  const broadcast = new Broadcast();
  for (const name of ['capacity', 'overflow', 'onDrop', 'signal'])
    expect(() => broadcast.subscribe({ [name]: 0 })).toThrow(`${name} must be`);
  const chosen = select([new AsyncQueue(), broadcast.subscribe()]);
  await broadcast.publish(undefined);
  expect(await chosen).toEqual({ index: 1, value: undefined });
  expect(broadcast.subscribers).toBe(1);
});

test('a subscriber that joins after a publisher has left holds the next, and the first no longer does', async () => {
  const broadcast = new Broadcast();
  const first = broadcast.subscribe({ capacity: 1 });
  await broadcast.publish(1);
  await expect(broadcast.publish(2, { timeout: 0 })).rejects.toThrow(/timed out/);
  const second = broadcast.subscribe({ capacity: 1 });
  await first.take();
  const calls = [3, 4].map((value) => track(broadcast.publish(value)));
  expect(await first.take()).toBe(3);
  await blocked();
  expect(calls).toEqual([resolved(), PENDING]);
  expect(await second.take()).toBe(3);
  expect(await second.take()).toBe(4);
  expect(await first.take()).toBe(4);
});

describe('replay', () => {
  test('a new subscriber gets the last values, or the newest that fit, and then the rest', async () => {
    const [broadcast, onDrop] = [new Broadcast({ replay: 3 }), jest.fn()];
    for (const value of [1, 2, 3, 4]) await broadcast.publish(value);
    const weigh = (value) => value;
    const late = [{}, { capacity: 2 }, { capacity: 8, weigh }, { capacity: 1, weigh }].map((options) =>
      broadcast.subscribe({ ...options, onDrop }),
    );
    const lists = Promise.all(late.map(collect));
    await broadcast.publish(5);
    await broadcast.close();
    expect(await lists).toEqual([
      [2, 3, 4, 5],
      [3, 4, 5],
      [3, 4, 5],
      [4, 5],
    ]);
    expect(await collect(broadcast.subscribe())).toEqual([3, 4, 5]);
    expect(onDrop.mock.calls).toEqual([]);
  });

  test('a subscriber who arrives during a blocked publish misses and repeats nothing', async () => {
    const broadcast = new Broadcast({ replay: 2 });
    const slow = broadcast.subscribe({ capacity: 1 });
    const published = Promise.all([1, 2, 3].map((value) => broadcast.publish(value)));
    const late = broadcast.subscribe({ capacity: 1 });
    const first = collect(slow);
    await blocked();
    const [all] = await Promise.all([collect(late), published.then(() => broadcast.close())]);
    expect(await first).toEqual([1, 2, 3]);
    expect(all).toEqual([1, 2, 3]);
  });

  test('a bad count is named', () => expect(() => new Broadcast({ replay: -1 })).toThrow(/^replay must be/));
});

test('offer reaches all subscribers or none, and overtakes no publish', async () => {
  const [broadcast, dropped] = [new Broadcast({ replay: 9 }), []];
  const slow = broadcast.subscribe({ capacity: 1 });
  const latest = broadcast.subscribe({
    capacity: 1,
    overflow: 'drop-oldest',
    onDrop: (value) => dropped.push(value),
  });
  const answers = [broadcast.offer(1), broadcast.offer(2)];
  await slow.take();
  answers.push(broadcast.offer(3), [...dropped]);
  const published = broadcast.publish(4);
  answers.push(broadcast.offer(5));
  await Promise.all([slow.close(), published, broadcast.close()]);
  expect(answers).toEqual([true, false, true, [1], false]);
  expect(broadcast.offer(6)).toBe(false);
  expect(await collect(latest)).toEqual([4]);
  expect(await collect(broadcast.subscribe())).toEqual([1, 3, 4]);
});

test('a small subscriber reads only as much of a long replay as fits', () => {
  const broadcast = new Broadcast({ replay: 1000 });
  for (const value of range(1000)) broadcast.offer(value);
  const at = jest.spyOn(Fifo.prototype, 'at');
  const { size } = broadcast.subscribe({ capacity: 1 });
  const reads = at.mock.calls.length;
  at.mockRestore();
  expect({ size, reads }).toEqual({ size: 1, reads: 2 });
});

describe('closedSignal', () => {
  test.each([
    ['its close', ({ subscription }) => subscription.close(), named('QueueClosedError')],
    [
      'leaving its loop',
      ({ subscription }) => subscription[Symbol.asyncIterator]().return(),
      named('QueueClosedError'),
    ],
    ['its signal', ({ controller }) => controller.abort('left'), 'left'],
    ['the close of the broadcast', ({ broadcast }) => broadcast.close('failed'), 'failed'],
    ['an overflow by publish', ({ broadcast }) => broadcast.publish(2), named('QueueFullError')],
    ['an overflow by offer', ({ broadcast }) => broadcast.offer(2), named('QueueFullError')],
  ])('aborts at %s, although values are still buffered', async (_, end, reason) => {
    const [broadcast, controller] = [new Broadcast(), new AbortController()];
    const subscription = broadcast.subscribe({ capacity: 1, overflow: 'reject', signal: controller.signal });
    const { closedSignal } = subscription;
    await broadcast.publish(1);
    expect(closedSignal.aborted).toBe(false);
    await end({ broadcast, subscription, controller });
    expect(closedSignal.reason).toEqual(reason);
    expect(await subscription.take()).toBe(1);
  });

  test('has a listener run only once the value has reached everyone, so that it may publish', async () => {
    const broadcast = new Broadcast();
    const stuck = broadcast.subscribe({ capacity: 1, overflow: 'reject' });
    const other = broadcast.subscribe();
    stuck.closedSignal.addEventListener('abort', () => broadcast.offer('left'));
    for (const value of [1, 2]) broadcast.offer(value);
    expect(await other.takeMany(9)).toEqual([1, 2, 'left']);
  });

  test('is aborted already on a subscription of a closed broadcast', async () => {
    const broadcast = new Broadcast();
    await broadcast.close();
    expect(broadcast.subscribe().closedSignal.aborted).toBe(true);
  });
});

test('an offer does not overtake a waiting publish, although its value would fit', async () => {
  const hub = new Broadcast();
  hub.subscribe({ capacity: 10, weigh: (n) => n });
  await hub.publish(6);
  void hub.publish(6);
  expect(hub.offer(1)).toBe(false);
});
