import { QueueClosedError, TimeoutError } from '../../src';
import { blocked, collect, deferred, DONE, listenerCount } from '../support/async';
import { Boom, range } from '../support/random';

/**
 * What every `WorkQueue` must do. `open({ capacity? })` gives a new, empty queue. Values are put in ascending
 * order, so that a priority queue agrees, and nothing here waits for a set time.
 */
export function workQueueContract(open) {
  const filled = async (values, options) => {
    const queue = await open(options);
    for (const value of values) await queue.put(value);
    return queue;
  };

  test('delivers in order through each way of taking', async () => {
    const queue = await filled(range(7));
    expect([await queue.take(), await queue.tryTake(), await queue.takeMany(2)]).toEqual([
      0,
      { ok: true, value: 1 },
      [2, 3],
    ]);
    for await (const value of queue) if (value === 4) break;
    expect([await queue.takeMany(Infinity), await queue.tryTake()]).toEqual([
      [5, 6],
      { ok: false, reason: 'empty' },
    ]);
  });

  test('serves waiting consumers in arrival order', async () => {
    const queue = await open();
    const takes = [queue.take(), queue.takeMany(1), queue.values().next()];
    for (const value of [1, 2, 3]) await queue.put(value);
    expect(await Promise.all(takes)).toEqual([1, [2], { value: 3, done: false }]);
  });

  test('holds producers back at its capacity, in arrival order', async () => {
    const queue = await filled([1], { capacity: 1 });
    const done = [];
    const puts = [2, 3].map((value) => queue.put(value).then(() => done.push(value)));
    expect([await queue.tryPut(9), done]).toEqual([false, []]);
    expect([await queue.take(), await queue.take(), await queue.take()]).toEqual([1, 2, 3]);
    await Promise.all(puts);
    expect([await queue.tryPut(4), await queue.take()]).toEqual([true, 4]);
  });

  test('gives each value to exactly one of many consumers', async () => {
    const queue = await open({ capacity: 8 });
    const consumers = range(4).map(() => collect(queue));
    const produce = async (id) => {
      for (const i of range(100)) await queue.put(4 * i + id);
    };
    await Promise.all(range(4).map(produce));
    await queue.close();
    expect((await Promise.all(consumers)).flat().sort((a, b) => a - b)).toEqual(range(400));
  });

  test('close rejects waiting and later puts, delivers the rest, and then ends', async () => {
    const queue = await filled([1], { capacity: 1 });
    const waiting = queue.put(2).catch((error) => error);
    await queue.close();
    await queue.close(new Boom());
    expect(await waiting).toBeInstanceOf(QueueClosedError);
    expect((await waiting).value).toBe(2);
    for (const name of ['put', 'tryPut']) {
      await expect(queue[name](3)).rejects.toMatchObject({
        name: 'QueueClosedError',
        value: 3,
        message: expect.stringMatching(`^${name}\\(\\) failed: the queue is closed`),
      });
    }
    expect([await collect(queue), await queue.tryTake()]).toEqual([[1], { ok: false, reason: 'closed' }]);
    for (const [name, ...args] of [['take'], ['takeMany', 2], ['lease']]) {
      await expect(queue[name](...args)).rejects.toMatchObject({
        name: 'QueueClosedError',
        message: expect.stringMatching(`^${name}\\(\\) failed: .* no value left`),
      });
    }
  });

  test('a put that was called before close is delivered', async () => {
    const queue = await open();
    await Promise.all([queue.put(1), queue.put(2), queue.close()]);
    expect(await collect(queue)).toEqual([1, 2]);
  });

  test('an error given to close comes after the values, to every consumer', async () => {
    const [queue, error] = [await filled([1, 2]), new Boom('upstream failed')];
    const busy = queue.values();
    await busy.next();
    await queue.close(error);
    expect(await queue.take()).toBe(2);
    for (const call of [
      () => busy.next(),
      () => queue.take(),
      () => collect(queue),
      () => queue.consume(() => {}),
    ]) {
      await expect(call()).rejects.toBe(error);
    }
  });

  test('a nacked value comes back first, past capacity, with its attempts counted', async () => {
    const queue = await filled([1], { capacity: 1 });
    const first = await queue.lease();
    await queue.put(2);
    await Promise.all([first.nack(), first.nack(), first.ack()]);
    const second = await queue.lease();
    expect([first.value, first.attempt, second.value, second.attempt]).toEqual([1, 1, 1, 2]);
    await second.ack();
    await second.nack();
    expect(await queue.lease()).toMatchObject({ value: 2, attempt: 1 });
  });

  test('a closed queue ends only once no lease is open', async () => {
    const queue = await filled([1]);
    const lease = await queue.lease();
    await queue.close();
    expect(await queue.tryTake()).toEqual({ ok: false, reason: 'empty' });
    const [again, rest] = [queue.lease(), collect(queue)];
    await lease.nack();
    await (await again).ack();
    expect(await rest).toEqual([]);
  });

  test('await using nacks a lease that was not settled', async () => {
    const queue = await filled([1, 2]);
    for (const settle of [false, true]) {
      await using lease = await queue.lease();
      if (settle) await lease.ack();
    }
    expect(await queue.takeMany(5)).toEqual([2]);
  });

  test('a cancelled consumer takes nothing, and the next one is served', async () => {
    const [queue, controller] = [await open(), new AbortController()];
    const { signal } = controller;
    const cancelled = [
      queue.take({ signal }),
      queue.takeMany(2, { signal }),
      queue.lease({ signal }),
      queue.values({ signal }).next(),
    ];
    const iterator = queue.values();
    const [ended, next] = [iterator.next(), queue.lease()];
    controller.abort('stop');
    await iterator.return();
    for (const call of cancelled) await expect(call).rejects.toBe('stop');
    await queue.put(1);
    expect([await ended, await next, listenerCount(signal)]).toMatchObject([
      DONE,
      { value: 1, attempt: 1 },
      0,
    ]);
  });

  test('an aborted signal rejects even a call that could succeed', async () => {
    const [queue, signal] = [await filled([1]), AbortSignal.abort('stop')];
    for (const call of [
      () => queue.put(2, { signal }),
      () => queue.take({ signal }),
      () => queue.values({ signal }).next(),
      () => queue.consume(() => {}, { signal }),
    ]) {
      await expect(call()).rejects.toBe('stop');
    }
    expect(await queue.takeMany(5)).toEqual([1]);
  });

  test('a timeout of 0 means only if possible now, and a longer one runs out', async () => {
    const queue = await open({ capacity: 1 });
    for (const timeout of [0, 1])
      await expect(queue.take({ timeout })).rejects.toThrow(
        /^take\(\) timed out after \d ms waiting for a value.*close\(\)/,
      );
    await queue.put(1, { timeout: 0 });
    await expect(queue.put(2, { timeout: 0 })).rejects.toThrow(TimeoutError);
    await expect(queue.put(2, { timeout: 0 })).rejects.toThrow(
      /^put\(\) timed out after 0 ms waiting for room/,
    );
    expect(await queue.takeMany(5, { timeout: 0 })).toEqual([1]);
  });

  test('consume runs handlers side by side up to its concurrency, and resolves at the end', async () => {
    const [queue, full, seen] = [await filled(range(9)), deferred(), []];
    await queue.close();
    let [running, most] = [0, 0];
    const handler = async (value, { signal }) => {
      most = Math.max(most, ++running);
      if (running === 3) full.resolve();
      await full.promise;
      seen.push(signal.aborted ? NaN : value);
      running--;
    };
    await queue.consume(handler, { concurrency: 3 });
    expect([most, seen.sort()]).toEqual([3, range(9)]);
  });

  test('consume retries, and gives a value that is out of attempts to onFailure', async () => {
    const [queue, tries, onFailure] = [await filled([1, 2, 3]), [], jest.fn()];
    await queue.close();
    const handler = (value, { attempt }) => {
      tries.push(`${value}#${attempt}`);
      if (attempt < value) throw new Boom(`try ${attempt}`);
    };
    await queue.consume(handler, { maxAttempts: 2, onFailure });
    expect([tries, onFailure.mock.calls]).toEqual([
      ['1#1', '2#1', '2#2', '3#1', '3#2'],
      [[3, new Boom('try 2')]],
    ]);
  });

  test.each([undefined, (_, error) => Promise.reject(error)])(
    'without a working onFailure (%p) consume puts the value back, lets handlers finish and rejects',
    async (onFailure) => {
      const [queue, started, finished] = [await filled([1, 2, 3]), deferred(), []];
      const handler = async (value) => {
        if (value === 1) return started.promise.then(() => Promise.reject(new Boom()));
        started.resolve();
        const back = await queue.take().then(async (third) => [third, await queue.take()]);
        finished.push(value, back.sort());
      };
      await expect(queue.consume(handler, { concurrency: 2, onFailure })).rejects.toThrow(Boom);
      expect(finished).toEqual([2, [1, 3]]);
    },
  );

  test('an aborted consume finishes its handlers and takes no more', async () => {
    const [queue, controller] = [await filled([1, 2]), new AbortController()];
    const handler = jest.fn(async () => controller.abort('stop'));
    await expect(queue.consume(handler, { signal: controller.signal })).rejects.toBe('stop');
    await queue.close();
    expect([handler.mock.calls.length, await collect(queue), listenerCount(controller.signal)]).toEqual([
      1,
      [2],
      0,
    ]);
  });

  test.each(['an abort', 'a failure'])('%s wakes the idle workers of consume', async (cause) => {
    const [queue, controller] = [await filled([1]), new AbortController()];
    const handler = async () => {
      if (cause === 'an abort') return controller.abort('stop');
      throw new Boom();
    };
    const outcome = queue
      .consume(handler, { signal: controller.signal, concurrency: 3 })
      .catch((error) => error);
    expect(await outcome).toEqual(cause === 'an abort' ? 'stop' : expect.any(Boom));
  });

  test('a failure during shutdown is what consume rejects with', async () => {
    const [queue, controller] = [await filled([1]), new AbortController()];
    const handler = () => (controller.abort(), blocked().then(() => Promise.reject(new Boom())));
    await expect(queue.consume(handler, { signal: controller.signal, concurrency: 2 })).rejects.toThrow(Boom);
    expect(await queue.take()).toBe(1);
  });

  test('names a bad option and its value', async () => {
    const queue = await open();
    await expect(queue.takeMany(0)).rejects.toThrow(
      new RangeError('max must be an integer of at least 1, or Infinity, but found 0.'),
    );
    await expect(queue.consume(() => {}, { concurrency: 0 })).rejects.toThrow(
      /^concurrency must be .* found 0/,
    );
    await expect(queue.consume(() => {}, { maxAttempts: 1.5 })).rejects.toThrow(
      /^maxAttempts must be .* found 1.5/,
    );
    await expect(queue.consume(() => {}, { onFailure: 'log' })).rejects.toThrow(
      /^onFailure must be a function/,
    );
    await expect(queue.consume()).rejects.toThrow(/^handler must be a function/);
    for (const capacity of [-1, 1.5])
      await expect((async () => open({ capacity }))()).rejects.toThrow(`found ${capacity}`);
  });
}
