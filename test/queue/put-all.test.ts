import { AsyncPriorityQueue, AsyncQueue } from '../../src';
import {
  blocked,
  collect,
  deferred,
  listenerCount,
  named,
  PENDING,
  rejected,
  resolved,
  track,
} from '../support/async';
import { Boom, range, throwingAfter } from '../support/random';
import { eachScene } from './scenes';

function counted(kind, values) {
  const source = { read: 0, closed: false };
  function* read() {
    try {
      for (const value of values) yield (source.read++, value);
    } finally {
      source.closed = true;
    }
  }
  async function* readLater() {
    yield* { [Symbol.asyncIterator]: () => read() };
  }
  return Object.assign(source, { values: kind === 'sync' ? read() : readLater() });
}

eachScene(({ make, turn }) => {
  describe.each(['sync', 'async'])('from a %s source', (kind) => {
    test('reads no further than there is room, and leaves the queue open', async () => {
      const [queue, source, { signal }] = [
        make({ capacity: 2 }),
        counted(kind, range(6)),
        new AbortController(),
      ];
      const call = await turn(() => track(queue.putAll(source.values, { signal, timeout: 100 })));
      expect([call, source.read]).toEqual([PENDING, 3]);
      for (const value of range(6)) expect(await queue.take()).toBe(value);
      await blocked();
      expect([call, queue.closed, listenerCount(signal)]).toEqual([resolved(), false, 0]);
    });

    test.each(['abort', 'timeout', 'close'])(
      'on %s it closes the source and accounts for the value in hand',
      async (cause) => {
        const [dropped, controller, source] = [[], new AbortController(), counted(kind, range(6))];
        const queue = make({ capacity: 1, onDrop: (value) => dropped.push(value) });
        const call = await turn(() =>
          track(queue.putAll(source.values, { signal: controller.signal, timeout: 10 })),
        );
        const end = {
          abort: () => controller.abort('stop'),
          timeout: () => jest.advanceTimersByTime(10),
          close: () => queue.close(),
        };
        await turn(end[cause]);
        expect(call).toEqual(
          rejected(
            { abort: 'stop', timeout: named('TimeoutError'), close: named('QueueClosedError') }[cause],
          ),
        );
        expect([queue.toJSON(), call.error.value, dropped, source.closed]).toEqual([
          [0],
          ...(cause === 'close' ? [1, []] : [undefined, [1]]),
          true,
        ]);
        if (cause !== 'abort') expect(call.error.message).toMatch(/^putAll\(\)/);
      },
    );

    test('follows the overflow policy, and keeps what it put before the source threw', async () => {
      const onDrop = jest.fn();
      const [strict, open] = [make({ capacity: 1, overflow: 'reject', onDrop }), make()];
      const calls = await turn(() =>
        [
          strict.putAll(counted(kind, [1, 2, 3]).values),
          open.putAll(counted(kind, throwingAfter([1])).values),
        ].map(track),
      );
      expect([calls[0].error.value, onDrop.mock.calls, calls[1], open.toJSON()]).toEqual([
        2,
        [],
        rejected(expect.any(Boom)),
        [1],
      ]);
    });
  });

  test.each(['abort', 'close'])('%s wakes it from an idle source, which loses nothing', async (cause) => {
    const [source, queue, controller] = [new AsyncQueue(), make(), new AbortController()];
    const call = await turn(() => track(queue.putAll(source, { signal: controller.signal })));
    if (cause === 'close') await turn(() => queue.close());
    else controller.abort();
    source.put(1);
    await blocked();
    expect([call.state, source.toJSON(), queue.size]).toEqual(['rejected', [1], 0]);
    if (cause === 'close') expect(call.error.message).toMatch(/^putAll\(\) failed/);
  });

  test('whenIdle counts the rest of a sync source as waiting to be put', async () => {
    const [queue, seen] = [make({ capacity: 0 }), []];
    const loop = collect(queue).then((values) => seen.push(...values));
    const idle = await turn(
      () => (queue.putAll(range(5)), track(queue.whenIdle().then(() => queue.close()))),
    );
    await loop;
    expect([idle.state, seen]).toEqual(['resolved', range(5)]);
  });
});

test('values that fit go in before the next call', async () => {
  const queue = new AsyncQueue();
  await Promise.all([queue.putAll([1, 2, 3]), queue.close()]);
  expect(await collect(queue)).toEqual([1, 2, 3]);
});

test('a source that aborts the call is read no further', async () => {
  const [queue, controller] = [new AsyncQueue(), new AbortController()];
  function* source() {
    yield 1;
    controller.abort('stop');
    yield 2;
  }
  await expect(queue.putAll(source(), { signal: controller.signal })).rejects.toBe('stop');
  expect(queue.toJSON()).toEqual([1]);
});

test('an abort between two values reads no third', async () => {
  const [queue, source, controller] = [
    new AsyncQueue({ capacity: 0 }),
    new AsyncQueue(),
    new AbortController(),
  ];
  await source.putAll([1, 2]);
  const call = track(queue.putAll(source, { signal: controller.signal }));
  await blocked();
  queue.take();
  controller.abort('stop');
  await blocked();
  expect([call, source.toJSON()]).toEqual([rejected('stop'), [2]]);
});

test('a value that arrives after the call has ended goes to onDrop', async () => {
  const [late, onDrop] = [[deferred(), deferred()], jest.fn()];
  const queue = new AsyncQueue({ onDrop });
  const sourceOf = ({ promise }) => ({
    [Symbol.asyncIterator]: () => ({ next: () => promise, return: () => Promise.reject(new Boom()) }),
  });
  const calls = late.map((each) => track(queue.putAll(sourceOf(each))));
  await queue.close();
  late[0].resolve({ value: 'late', done: false });
  late[1].resolve({ done: true });
  await blocked();
  expect([calls, onDrop.mock.calls]).toEqual([
    Array(2).fill(rejected(named('QueueClosedError'))),
    [['late']],
  ]);
});

test('an async source is not touched if the queue is closed or the signal aborted', async () => {
  const [queue, source] = [new AsyncQueue(), { [Symbol.asyncIterator]: jest.fn() }];
  await expect(queue.putAll(source, { signal: AbortSignal.abort('stop') })).rejects.toBe('stop');
  await queue.close();
  await expect(queue.putAll(source)).rejects.toThrow(/^putAll\(\) failed: the queue is closed/);
  expect(source[Symbol.asyncIterator]).not.toHaveBeenCalled();
  await expect(queue.putAll(7)).rejects.toThrow(/^source must be/);
});

test('timeout 0 puts what fits now', async () => {
  const queue = new AsyncQueue({ capacity: 2 });
  await queue.putAll(counted('async', [1]).values, { timeout: 0 });
  await expect(queue.putAll([2, 3], { timeout: 0 })).rejects.toThrow(
    /^putAll\(\) timed out after 0 ms waiting for room/,
  );
  expect(queue.toJSON()).toEqual([1, 2]);
});

test('a value that the comparator refuses goes to onDrop', async () => {
  const onDrop = jest.fn();
  await expect(new AsyncPriorityQueue({ onDrop }).putAll([1, 'a', 2])).rejects.toThrow(TypeError);
  expect(onDrop.mock.calls).toEqual([['a']]);
});

test('with timeout 0 the signal still ends a wait for the source', async () => {
  const controller = new AbortController();
  const call = new AsyncQueue().putAll(new AsyncQueue(), { signal: controller.signal, timeout: 0 });
  controller.abort('stop');
  await expect(call).rejects.toBe('stop');
});

test('a source is not asked for more once the call has ended', async () => {
  const [queue, controller] = [new AsyncQueue({ capacity: 0 }), new AbortController()];
  const next = jest.fn(async () => ({ value: 1, done: false }));
  const call = track(
    queue.putAll({ [Symbol.asyncIterator]: () => ({ next }) }, { signal: controller.signal }),
  );
  await blocked();
  queue.take();
  controller.abort('stop');
  await blocked();
  expect([call, next.mock.calls.length]).toEqual([rejected('stop'), 1]);
});

test('an abort stays an abort when the queue is closed in the same turn', async () => {
  const [queue, controller] = [new AsyncQueue({ capacity: 0 }), new AbortController()];
  const call = queue.putAll([1], { signal: controller.signal });
  controller.abort('stop');
  queue.close();
  await expect(call).rejects.toBe('stop');
});
