import { Readable } from 'node:stream';
import { AsyncPriorityQueue, AsyncQueue, QueueClosedError, QueueFullError } from '../../src';
import { nextTurn } from '../../src/wait/next-turn';
import {
  advance,
  blocked,
  collect,
  deferred,
  listenerCount,
  named,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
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
      expect(call).toEqual(PENDING);
      expect(source.read).toBe(3);
      for (const value of range(6)) expect(await queue.take()).toBe(value);
      await blocked();
      expect(queue.closed).toBe(false);
      expect(listenerCount(signal)).toBe(0);
      expect(call).toEqual(resolved());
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
        expect(queue.toJSON()).toEqual([0]);
        expect({ refused: call.error.value, dropped }).toEqual(
          cause === 'close' ? { refused: 1, dropped: [] } : { dropped: [1] },
        );
        expect(source.closed).toBe(true);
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
      expect(calls[0].error.value).toBe(2);
      expect(calls[1]).toEqual(rejected(expect.any(Boom)));
      expect(open.toJSON()).toEqual([1]);
      expect(onDrop.mock.calls).toEqual([]);
    });
  });

  test.each(['abort', 'close'])('%s wakes it from an idle source, which loses nothing', async (cause) => {
    const [source, queue, controller] = [new AsyncQueue(), make(), new AbortController()];
    const call = await turn(() => track(queue.putAll(source, { signal: controller.signal })));
    if (cause === 'close') await turn(() => queue.close());
    else controller.abort();
    source.put(1);
    await blocked();
    expect(call.state).toBe('rejected');
    expect(source.toJSON()).toEqual([1]);
    expect(queue.size).toBe(0);
    if (cause === 'close') expect(call.error.message).toMatch(/^putAll\(\) failed/);
  });

  test.each([Array.from, (values) => new Set(values)])(
    'reads a collection at the call, and keeps call order',
    async (copy) => {
      const [queue, values] = [make(), copy([1, 2, 3])];
      const calls = await turn(() => {
        const made = [
          queue.putAll(values),
          queue.put(4),
          queue.putAll(counted('sync', [5, 6]).values),
          queue.close(),
        ];
        if (Array.isArray(values)) values.length = 0;
        else values.clear();
        return made.map(track);
      });
      expect(queue.toJSON()).toEqual([1, 2, 3, 4, 5, 6]);
      expect(calls).toEqual(Array(4).fill(resolved()));
    },
  );

  test.each([
    ['wait', [1, 2, 3, 9, 4], []],
    ['drop-newest', [1, 2], [3, 4, 9]],
    ['reject', [1, 2], []],
  ])('under %s, what need not wait goes in as one step', async (overflow, delivered, lost) => {
    const dropped = [];
    const queue = make({ capacity: 2, overflow, onDrop: (value) => dropped.push(value) });
    const calls = await turn(() => [queue.putAll([1, 2, 3, 4]), queue.put(9)].map(track));
    const seen = [];
    while (queue.size > 0) seen.push(await queue.take(), ...(await blocked().then(() => [])));
    expect(seen).toEqual(delivered);
    expect(dropped).toEqual(lost);
    expect(calls[0].error?.value).toEqual(overflow === 'reject' ? 3 : undefined);
  });

  test('a waiting takeMany finds all the values that fit, also if the source then throws', async () => {
    const queue = make();
    const batch = await turn(() => track(queue.takeMany(9)));
    const call = await turn(() => track(queue.putAll(throwingAfter([1, 2, 3]))));
    expect(batch).toEqual(resolved([1, 2, 3]));
    expect(call).toEqual(rejected(expect.any(Boom)));
  });

  test('whenIdle counts the rest of a sync source as waiting to be put', async () => {
    const [queue, seen] = [make({ capacity: 0 }), []];
    const loop = collect(queue).then((values) => seen.push(...values));
    const idle = await turn(
      () => (queue.putAll(range(5)), track(queue.whenIdle().then(() => queue.close()))),
    );
    await loop;
    expect(idle.state).toBe('resolved');
    expect(seen).toEqual(range(5));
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
  expect(source.toJSON()).toEqual([2]);
  expect(call).toEqual(rejected('stop'));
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
  expect(calls).toEqual(Array(2).fill(rejected(named('QueueClosedError'))));
  expect(onDrop.mock.calls).toEqual([['late']]);
});

test('a source is closed unread if the queue is closed or the signal aborted', async () => {
  const iterator = { next: jest.fn(), return: jest.fn() };
  const [queue, stream] = [new AsyncQueue(), Readable.from([1])];
  for (const key of [Symbol.iterator, Symbol.asyncIterator])
    await expect(queue.putAll({ [key]: () => iterator }, { signal: AbortSignal.abort('stop') })).rejects.toBe(
      'stop',
    );
  await queue.close();
  for (const source of [{ [Symbol.asyncIterator]: () => iterator }, stream])
    await expect(queue.putAll(source)).rejects.toThrow(/^putAll\(\) failed: the queue is closed/);
  expect(iterator.next.mock.calls.length).toBe(0);
  expect(iterator.return.mock.calls.length).toBe(3);
  expect(stream.destroyed).toBe(true);
});

test('refuses what is no source, the queue itself, and a delay', async () => {
  const queue = new AsyncQueue();
  await expect(queue.putAll(7)).rejects.toThrow(/^source must be/);
  await expect(queue.putAll(queue)).rejects.toThrow(/cannot read the queue that it puts on/);
  await expect(queue.putAll([1], { delay: 5 })).rejects.toThrow('putAll() has no option delay.');
});

test.each([new QueueClosedError('other', 9), new QueueFullError('other', 9), null, 0])(
  'the value in hand goes to onDrop when the reason of the abort is %p',
  async (reason) => {
    const [onDrop, controller] = [jest.fn(), new AbortController()];
    const queue = new AsyncQueue({ capacity: 0, onDrop });
    const call = queue.putAll([1, 2], { signal: controller.signal });
    controller.abort(reason);
    queue.close();
    await expect(call).rejects.toBe(reason);
    expect(onDrop.mock.calls).toEqual([[1]]);
  },
);

test('timeout 0 ends a wait for an idle source, and closes it', async () => {
  const source = new AsyncQueue();
  await expect(new AsyncQueue().putAll(source, { timeout: 0 })).rejects.toThrow(
    /^putAll\(\) timed out after 0 ms/,
  );
  expect(source.waitingConsumers).toBe(0);
});

describe.each(['sync', 'async'])('an endless %s source', (kind) => {
  test.each([
    ['timeout', () => ({ timeout: 5 })],
    ['timeout of 0', () => ({ timeout: 0 })],
    ['signal', () => ({ signal: AbortSignal.timeout(5) })],
  ])('is ended by its %s, with every value accounted for', async (_, limits) => {
    let dropped = 0;
    const queue = new AsyncQueue({ capacity: 1, overflow: 'drop-oldest', onDrop: () => dropped++ });
    const source = counted(kind, { [Symbol.iterator]: () => ({ next: () => ({ value: 1, done: false }) }) });
    await expect(queue.putAll(source.values, limits())).rejects.toEqual(named('TimeoutError'));
    await blocked();
    expect(source.closed).toBe(true);
    expect(dropped + queue.size).toEqual(source.read);
  });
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
  expect(call).toEqual(rejected('stop'));
  expect(next.mock.calls.length).toBe(1);
});

test('an abort stays an abort when the queue is closed in the same turn', async () => {
  const [queue, controller] = [new AsyncQueue({ capacity: 0 }), new AbortController()];
  const call = queue.putAll([1], { signal: controller.signal });
  controller.abort('stop');
  queue.close();
  await expect(call).rejects.toBe('stop');
});

test('putAll of an async source behind a hold puts its values, and nothing else', async () => {
  const queue = new AsyncQueue({ capacity: 10 });
  const hold = deferred();
  const held = queue.withLock(() => hold.promise);
  const putting = track(queue.putAll(Readable.from([1, 2, 3])));
  await blocked();
  hold.resolve();
  await held;
  await blocked();
  expect(await queue.toArray()).toEqual([1, 2, 3]);
  expect(putting).toEqual(resolved(undefined));
});

test('on a closed queue an empty sync source succeeds, and an empty async one is refused', async () => {
  const queue = new AsyncQueue();
  await queue.close();
  await expect(queue.putAll([])).resolves.toBeUndefined();
  await expect(queue.putAll(counted('sync', []).values)).resolves.toBeUndefined();
  await expect(queue.putAll(counted('async', []).values)).rejects.toThrow(QueueClosedError);
});

test('with timeout 0 an async source that is ready goes in whole', async () => {
  const queue = new AsyncQueue();
  await queue.putAll(counted('async', range(5)).values, { timeout: 0 });
  expect(queue.toJSON()).toEqual(range(5));
});

test('a call over an async source neither keeps the queue from being idle nor hides a sync one', async () => {
  const [queue, source] = [new AsyncQueue({ capacity: 0 }), new AsyncQueue()];
  const streaming = queue.putAll(source);
  await queue.whenIdle({ timeout: 0 });
  await source.close();
  await streaming;
  await queue.whenIdle({ timeout: 0 });
  const [call, idle] = [queue.putAll([1, 2]), track(queue.whenIdle())];
  expect(await queue.take()).toBe(1);
  await blocked();
  expect(idle).toEqual(PENDING);
  expect(await queue.take()).toBe(2);
  expect(await call).toBeUndefined();
  await blocked();
  expect(idle).toEqual(resolved());
});

test('a waiting take of a priority queue gets the smallest value of the call', async () => {
  const queue = new AsyncPriorityQueue();
  const taken = queue.take();
  await queue.putAll([5, 1, 3]);
  expect(await taken).toBe(1);
});

test('a put that the source makes does not overtake the values before it', async () => {
  const queue = new AsyncQueue();
  const taken = queue.take();
  function* source() {
    yield 1;
    void queue.put(2);
    yield 3;
  }
  await queue.putAll(source());
  expect(await taken).toBe(1);
  expect(queue.toJSON()).toEqual([2, 3]);
});

describe('its timeout covers all waits together', () => {
  useFakeTimers();

  test.each([
    ['room', () => [1, 2], (queue) => queue.take()],
    ['its source', (source) => source, (_, source) => source.put(1)],
  ])('a wait for %s gets what is left', async (what, sourceOf, progress) => {
    const [queue, source] = [new AsyncQueue({ capacity: what === 'room' ? 0 : 5 }), new AsyncQueue()];
    const call = track(queue.putAll(sourceOf(source), { timeout: 100 }));
    await advance(60);
    await progress(queue, source);
    await advance(39);
    expect(call).toEqual(PENDING);
    await advance(1);
    expect(call.error.message).toContain(`putAll() timed out after 100 ms waiting for ${what}.`);
  });

  test('a slow generator is paused for timers, and goes on while there is time', async () => {
    await advance(5000);
    function* slow() {
      for (let value = 0; value < 40; value++) yield (jest.advanceTimersByTime(10), value);
    }
    const queue = new AsyncQueue({ timeSlice: 25 });
    await queue.putAll(slow(), { timeout: 1000 });
    expect(queue.size).toBe(40);
    await expect(queue.putAll(slow(), { timeout: 100 })).rejects.toThrow(
      'putAll() timed out after 100 ms waiting for its source.',
    );
  });

  test('without one, an idle source may take any number of turns', async () => {
    const call = track(new AsyncQueue().putAll(new AsyncQueue()));
    await nextTurn();
    await nextTurn();
    expect(call).toEqual(PENDING);
  });
});
