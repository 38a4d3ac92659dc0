import { AsyncQueue, select } from '../../src';
import {
  blocked,
  collect,
  deferred,
  listenerCount,
  named,
  rejected,
  resolved,
  track,
} from '../support/async';
import { Boom, range } from '../support/random';
import { eachScene } from './scenes';

eachScene(({ make, turn }) => {
  function watched(options) {
    const dropped = [];
    return [make({ ...options, onDrop: (value) => dropped.push(value) }), dropped];
  }

  test.each([false, true])(
    'abort returns the buffered and delayed values (after close: %p)',
    async (closed) => {
      const [queue, dropped] = watched();
      await Promise.all([
        queue.put(1, { delay: 50 }),
        queue.putAll([2, 3]),
        closed && queue.close(new Boom()),
      ]);
      const calls = await turn(() =>
        [queue.abort(), queue.abort('again'), queue.take(), queue.put(4)].map(track),
      );
      expect(await queue.tryTake()).toEqual({ ok: false, reason: 'closed' });
      expect(calls).toEqual([
        resolved([2, 3, 1]),
        resolved([]),
        rejected(named('AbortError')),
        rejected(named('QueueClosedError')),
      ]);
      expect(dropped).toEqual([]);
    },
  );

  test('waiting calls reject with the reason although a lease is open, and its value goes to onDrop', async () => {
    const [queue, dropped] = watched();
    await queue.putAll([1, 2, 3]);
    const leases = [await queue.lease(), await queue.lease()];
    const calls = await turn(() =>
      [
        queue.takeMany(5, { linger: 50 }),
        collect(queue),
        select([queue, new AsyncQueue()]),
        queue.consume(() => {}),
      ].map(track),
    );
    const [aborted, idle] = await turn(() => [queue.abort('stop'), queue.whenIdle()].map(track));
    expect(calls).toEqual(Array(4).fill(rejected('stop')));
    expect(aborted).toEqual(resolved([3]));
    expect(idle.state).toBe('pending');
    await turn(() => [leases[0].nack({ delay: 10 }), leases[1].ack()]);
    expect(dropped).toEqual([1]);
    expect(idle.state).toBe('resolved');
    expect(queue.size).toBe(0);
  });

  test('a running putAll is refused, and closes its source', async () => {
    const [[queue, dropped], source] = [watched({ capacity: 1 }), new AsyncQueue()];
    const calls = await turn(() => [queue.putAll([1, 2, 3]), queue.putAll(source)].map(track));
    const aborted = await turn(() => track(queue.abort('stop')));
    expect(aborted.value).toEqual([1]);
    expect(calls.map(({ error }) => [error.value, error.cause])).toEqual([
      [2, 'stop'],
      [undefined, 'stop'],
    ]);
    expect(dropped).toEqual([]);
    expect(source.waitingConsumers).toBe(0);
  });

  test('running handlers are told, and are neither retried nor reported as failures', async () => {
    const [[queue, dropped], onFailure, end] = [watched(), jest.fn(), deferred()];
    await queue.putAll([1, 2, 3]);
    const handler = (value, { signal }) =>
      value === 1 ? end.promise : new Promise((_, reject) => (signal.onabort = () => reject(new Boom())));
    const done = await turn(() => track(queue.consume(handler, { concurrency: 2, onFailure })));
    await blocked();
    const aborted = await turn(() => track(queue.abort('stop')));
    expect(aborted.value).toEqual([3]);
    expect(dropped).toEqual([2]);
    expect(done.state).toBe('pending');
    await turn(end.resolve);
    expect(done).toEqual(rejected('stop'));
    expect(dropped).toEqual([2]);
    expect(onFailure.mock.calls).toEqual([]);
  });

  test('the option signal aborts the queue, and is let go of at the end', async () => {
    const controller = new AbortController();
    const { signal } = controller;
    const [[queue, dropped], ended] = [watched({ signal }), make({ signal })];
    await Promise.all([queue.putAll([1, 2]), ended.put(1), ended.close(), ended.take()]);
    await turn(() => controller.abort('stop'));
    expect(listenerCount(signal)).toBe(0);
    expect(make({ signal }).closed).toBe(true);
    expect(dropped).toEqual([1, 2]);
    await expect(queue.take()).rejects.toBe('stop');
    await expect(ended.take()).rejects.toEqual(named('QueueClosedError'));
  });

  test.each(['close', 'abort'])('closedSignal aborts at %s, with the lock free', async (name) => {
    const [queue, late, seen] = [make(), make(), []];
    queue.closedSignal.onabort = () => seen.push(queue.isLocked, queue.closedSignal.reason);
    await turn(() => queue[name]('why'));
    await late.close();
    expect(seen).toEqual([false, 'why']);
    expect(late.closedSignal.reason.name).toBe('QueueClosedError');
  });

  test('abortOnReturn aborts the queue when the loop is left, but not at its end', async () => {
    const [[queue, dropped], whole] = [watched({ capacity: 2 }), make()];
    const producing = track(queue.putAll(range(9)));
    const iterator = queue.values({ abortOnReturn: true });
    await iterator.next();
    await turn(() => iterator.return());
    expect(dropped).toEqual([1, 2]);
    expect(producing.error.value).toBe(3);
    expect(producing.error.cause.name).toBe('AbortError');
    await Promise.all([whole.put(1), whole.close()]);
    expect(await collect(whole.values({ abortOnReturn: true }))).toEqual([1]);
    expect(await collect(whole)).toEqual([]);
  });
});

test('values that a consumer was handed and has not started are among those that abort returns', async () => {
  const [queue, handler] = [new AsyncQueue(), jest.fn()];
  await queue.putAll([1, 2, 3]);
  const done = track(queue.consume(handler, { concurrency: 2 }));
  expect(await queue.abort('stop')).toEqual([1, 2, 3]);
  await blocked();
  expect(done).toEqual(rejected('stop'));
  expect(handler.mock.calls).toEqual([]);
  expect(queue.leased).toBe(0);
});

test('a queue that has ended leaves no listener on a signal that lives on', async () => {
  const { signal } = new AbortController();
  const queues = range(2).map(() => new AsyncQueue({ signal }));
  await queues[0].put(1);
  await Promise.all([queues[0].close(), queues[1].abort()]);
  expect(listenerCount(signal)).toBe(1);
  expect(await queues[0].take()).toBe(1);
  expect(listenerCount(signal)).toBe(0);
});

test('bad options are named', () => {
  expect(() => new AsyncQueue({ signal: 5 })).toThrow(/^signal must be/);
  expect(() => new AsyncQueue().values({ abortOnReturn: 1 })).toThrow(/^abortOnReturn must be/);
});

test('a put on an aborted queue names the abort, and does not blame close', async () => {
  const queue = new AsyncQueue({ capacity: 0 });
  const waiting = queue.put(1).catch((error) => error);
  await queue.abort('shutdown');
  const refusal = { message: expect.stringContaining('has been aborted'), cause: 'shutdown' };
  expect(await waiting).toMatchObject(refusal);
  await expect(queue.put(2)).rejects.toMatchObject(refusal);
});

describe.each([
  ['lingering batch consumers', (queue) => queue.consume(() => {}, { batch: { max: 2, linger: 1e6 } })],
  ['idle consumers', (queue) => queue.consume(() => {})],
  ['lingering takes', (queue) => queue.takeMany(1e6, { linger: 1e6 })],
  ['selects', (queue) => select([queue])],
  ['calls of whenIdle', (queue) => queue.whenIdle()],
])('with 3,000 %s, every call settles at', (name, wait) => {
  const endings = {
    abort: (queue) => queue.abort(),
    'the option signal': (_, controller) => controller.abort(),
    close: (queue) => Promise.all([queue.close(), queue.clear()]),
    'close with an error': (queue) => Promise.all([queue.close(new Error('failed')), queue.clear()]),
  };

  test.each(Object.keys(endings))('%s', async (ending) => {
    const [controller, dropped] = [new AbortController(), []];
    const queue = new AsyncQueue({ signal: controller.signal, onDrop: (value) => dropped.push(value) });
    const values = name.startsWith('lingering') ? range(3000) : [];
    const calls = range(3000).map(() => track(wait(queue)));
    await queue.putAll(values).then(blocked);
    const returned = await endings[ending](queue, controller);
    await blocked();
    expect(calls.filter(({ state, error }) => state === 'pending' || error instanceof RangeError)).toEqual(
      [],
    );
    if (ending === 'abort') expect(returned).toEqual(values);
    if (ending === 'the option signal') expect(dropped).toEqual(values);
  });
});
