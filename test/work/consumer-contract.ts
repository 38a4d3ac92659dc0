import { TimeoutError } from '../../src';
import { blocked, collect, deferred, listenerCount } from '../support/async';
import { Boom, range } from '../support/random';
import { filling } from './scene';

/** What the consumers of every `PortableQueue` must do. `open` is as in `workQueueContract`. */
export function consumerContract(open) {
  const filled = filling(open);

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
    expect(most).toBe(3);
    expect(seen.sort()).toEqual(range(9));
  });

  test('consume retries, and gives a value that is out of attempts to onFailure', async () => {
    const [queue, tries, onFailure] = [await filled([1, 2, 3]), [], jest.fn()];
    await queue.close();
    const handler = (value, { attempt }) => {
      tries.push(`${value}#${attempt}`);
      if (attempt < value) throw new Boom(`try ${attempt}`);
    };
    await queue.consume(handler, { maxAttempts: 2, onFailure });
    expect(tries).toEqual(['1#1', '2#1', '2#2', '3#1', '3#2']);
    expect(onFailure.mock.calls).toEqual([[3, new Boom('try 2')]]);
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
    expect(handler.mock.calls.length).toBe(1);
    expect(await collect(queue)).toEqual([2]);
    expect(listenerCount(controller.signal)).toBe(0);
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

  test.each([
    ['its reason', (signal) => signal.reason],
    [
      'an error that wraps it',
      (signal) => new Boom('failed', { cause: new Error('deep', { cause: signal.reason }) }),
    ],
    ['an AbortError', () => new DOMException('aborted', 'AbortError')],
  ])('a value whose handler fails from the abort, with %s, goes back at no cost', async (_, errorOf) => {
    const [queue, controller, onFailure] = [await filled([1, 2]), new AbortController(), jest.fn()];
    const handler = () => (controller.abort('stop'), Promise.reject(errorOf(controller.signal)));
    await expect(queue.consume(handler, { signal: controller.signal, onFailure })).rejects.toBe('stop');
    expect(await queue.lease()).toMatchObject({ value: 1, attempt: 1 });
    expect(onFailure.mock.calls).toMatchObject([]);
  });

  test('no handler starts after the abort, even on a value that was claimed', async () => {
    const [queue, controller] = [await filled([1, 2, 3]), new AbortController()];
    const handler = jest.fn(() => controller.abort('stop'));
    await expect(queue.consume(handler, { signal: controller.signal, concurrency: 3 })).rejects.toBe('stop');
    expect(handler.mock.calls.length).toBe(1);
    expect(await queue.lease()).toMatchObject({ value: 2, attempt: 1 });
    expect(await queue.lease()).toMatchObject({ value: 3, attempt: 1 });
  });

  test('endless retries let the timer of the signal fire', async () => {
    const [queue, signal] = [await filled([1]), AbortSignal.timeout(5)];
    const consuming = queue.consume(() => Promise.reject(new Boom()), { maxAttempts: Infinity, signal });
    expect(await consuming.catch((error) => error.name)).toBe('TimeoutError');
    expect(await queue.take()).toBe(1);
  });

  test('each delivery has a signal of its own, and concurrency may be Infinity', async () => {
    const [queue, signals, all] = [await filled(range(30)), new Set(), deferred()];
    await queue.close();
    const handler = (_, { signal }) => (signals.add(signal).size === 30 && all.resolve(), all.promise);
    await queue.consume(handler, { concurrency: Infinity });
    expect(signals.size).toBe(30);
  });

  test('putAll streams with backpressure, and whenIdle waits for the last lease', async () => {
    const [queue, seen] = [await open({ capacity: 3 }), []];
    async function* later() {
      yield* [20, 21];
    }
    const consumer = queue.startConsumer(async (value) => (await blocked(), seen.push(value)));
    await Promise.all([
      queue.putAll(range(20)),
      queue.whenIdle().then(() => expect(seen).toEqual(range(20))),
    ]);
    await queue.putAll(later());
    await queue.whenIdle();
    await consumer.stop();
    expect(seen).toEqual(range(22));
  });

  test('a value that backs off lets healthy ones pass', async () => {
    const [queue, tries] = [await filled([1, 2]), []];
    await queue.close();
    const handler = (value, { attempt }) => {
      if (tries.push(`${value}#${attempt}`) === 1) throw new Boom();
    };
    const backoff = jest.fn(() => 50);
    await queue.consume(handler, { maxAttempts: 2, backoff });
    expect(tries).toEqual(['1#1', '2#1', '1#2']);
    expect(backoff.mock.calls).toEqual([[1, expect.any(Boom)]]);
  });

  test('a paused consumer keeps no value from others, and notices the end', async () => {
    const [queue, handler] = [await filled([1, 2]), jest.fn()];
    const consumer = queue.startConsumer(handler, { concurrency: 2 });
    await consumer.pause();
    expect(await queue.lease().then(async (lease) => (await lease.ack(), lease.attempt))).toBe(1);
    expect(await queue.take()).toBe(2);
    await queue.close();
    await consumer.done;
    expect(handler).not.toHaveBeenCalled();
  });

  test('at the deadline of stop, handlers are told and their values go back in order, at no cost', async () => {
    const [queue, signals, started] = [await filled([1, 2, 3]), [], deferred()];
    const handler = (_, { signal }) => (signals.push(signal) === 2 && started.resolve(), deferred().promise);
    const consumer = queue.startConsumer(handler, { concurrency: 2 });
    await started.promise;
    await Promise.all([consumer.stop({ timeout: 1 }), consumer.done]);
    expect(consumer.running).toBe(0);
    expect(signals.map((signal) => signal.reason.name)).toEqual(['TimeoutError', 'TimeoutError']);
    expect(await queue.lease()).toMatchObject({ value: 1, attempt: 1 });
    expect(await queue.lease()).toMatchObject({ value: 2, attempt: 1 });
  });

  test('handlerTimeout fails the attempt, and the worker goes on', async () => {
    const [queue, signals, onFailure] = [await filled([1]), [], jest.fn()];
    await queue.close();
    const handler = (_, { signal }) => (signals.push(signal), deferred().promise);
    await queue.consume(handler, {
      handlerTimeout: 1,
      maxAttempts: 2,
      onFailure,
      rate: { limit: 1, per: 5 },
    });
    expect(signals.map((signal) => signal.aborted)).toEqual([true, true]);
    expect(onFailure.mock.calls).toEqual([[1, expect.any(TimeoutError)]]);
  });

  test('retryIf gives up on one kind of error at once', async () => {
    const [queue, tries, onFailure] = [await filled([404, 503]), [], jest.fn()];
    await queue.close();
    const retryIf = jest.fn((status) => status >= 500);
    await queue.consume((status) => (tries.push(status), Promise.reject(status)), {
      maxAttempts: 3,
      retryIf,
      onFailure,
    });
    expect(retryIf.mock.calls.flat()).toEqual([404, 1, 503, 1, 503, 2]);
    expect(onFailure.mock.calls.flat()).toEqual([404, 404, 503, 503]);
    expect(tries).toEqual([404, 503, 503, 503]);
  });

  test('onEvent hears of each start, and then of exactly one outcome', async () => {
    const [queue, events, error, hung] = [await filled([1, 2, 3]), [], new Boom(), deferred()];
    const handler = (value) =>
      value === 1 || (value === 2 ? Promise.reject(error) : (hung.resolve(), deferred().promise));
    const consumer = queue.startConsumer(handler, {
      maxAttempts: 2,
      onFailure() {},
      onEvent: (event) => events.push(event),
    });
    await hung.promise;
    await consumer.stop({ timeout: 0 });
    const pair = (value, attempt, type, more) => [
      { type: 'start', value, attempt },
      { type, value, attempt, duration: expect.any(Number), ...more },
    ];
    expect(events).toStrictEqual([
      ...pair(1, 1, 'success'),
      ...pair(2, 1, 'retry', { error, delay: 0 }),
      ...pair(2, 2, 'failure', { error }),
      ...pair(3, 1, 'return'),
    ]);
  });

  test('a consumer that starts paused has taken nothing', async () => {
    const [queue, seen] = [await filled([1, 2]), []];
    const consumer = queue.startConsumer((value, { attempt }) => seen.push(value, attempt), { paused: true });
    expect(consumer.paused).toBe(true);
    expect(await queue.take()).toBe(1);
    consumer.resume();
    await Promise.all([queue.close(), consumer.done]);
    expect(consumer.paused).toBe(false);
    expect(seen).toEqual([2, 1]);
    await expect(queue.consume(() => {}, { paused: true })).rejects.toThrow(/cannot start paused/);
  });

  test('batches come in order, and close sends the last one at once', async () => {
    const [queue, batches, second] = [await filled(range(7)), [], deferred()];
    const handler = (batch) => batches.push(batch) === 2 && second.resolve();
    const done = queue.consume(handler, { batch: { max: 3, linger: 1e9 } });
    await second.promise;
    await queue.close();
    await done;
    expect(batches).toEqual([[0, 1, 2], [3, 4, 5], [6]]);
  });

  test.each([undefined, 1])(
    'a failed batch is retried whole and apart from fresh values (backoff %p)',
    async (delay) => {
      const [queue, tries, onFailure] = [await filled([1, 2]), [], jest.fn()];
      const backoff = delay && jest.fn(() => delay);
      const handler = async (batch, { attempt }) => {
        if (tries.push(`${batch}#${attempt}`) === 1) await queue.putAll([3, 4]).then(() => queue.close());
        if (batch[0] === 1) throw new Boom();
      };
      await queue.consume(handler, { batch: { max: 3 }, maxAttempts: 2, backoff, onFailure });
      expect(onFailure.mock.calls.map(([value]) => value)).toEqual([1, 2]);
      expect(backoff?.mock.calls.length).toEqual(delay);
      expect(tries).toEqual(delay ? ['1,2#1', '3,4#1', '1,2#2'] : ['1,2#1', '1,2#2', '3,4#1']);
    },
  );

  test('flush sends what is buffered without lingering, and stop puts a lingering batch back', async () => {
    const [queue, batches] = [await filled(range(5)), []];
    const handler = async (batch) => batches.push((await blocked(), batch));
    const consumer = queue.startConsumer(handler, { batch: { max: 3, linger: 1e9 } });
    await consumer.flush();
    expect(batches).toEqual([
      [0, 1, 2],
      [3, 4],
    ]);
    await queue.putAll([5, 6]);
    await queue.whenIdle({ timeout: 0 }).catch(blocked);
    await consumer.stop();
    await consumer.flush();
    expect(batches.length).toBe(2);
    expect(await queue.lease()).toMatchObject({ value: 5, attempt: 1 });
    expect(await queue.take()).toBe(6);
  });

  test('flush covers puts that were not awaited, and a batch that fails once', async () => {
    const [queue, sent] = [await open(), []];
    const handler = (batch, { attempt }) => {
      if (batch[0] === 0 && attempt === 1) throw new Boom();
      sent.push(...batch);
    };
    const consumer = queue.startConsumer(handler, { batch: { max: 100, linger: 1e6 }, maxAttempts: 2 });
    const puts = range(150).map((value) => queue.put(value));
    await consumer.flush();
    expect(sent).toEqual(range(150));
    await Promise.all([consumer.stop(), ...puts]);
  });

  test('retryInPlace keeps the order, and the values of a batch, through a backoff', async () => {
    const [queue, calls] = [await filled(range(5)), []];
    const handler = (batch, { attempt }) => {
      calls.push(`${batch}#${attempt}`);
      if (batch[0] === 0 && attempt < 3) throw new Boom();
    };
    await queue.close();
    await queue.consume(handler, { batch: { max: 2 }, maxAttempts: 3, backoff: 1, retryInPlace: true });
    expect(calls).toEqual(['0,1#1', '0,1#2', '0,1#3', '2,3#1', '4#1']);
  });

  test('pause keeps a value that waits in place, and stop returns it to the front at once', async () => {
    const [queue, failed] = [await filled([1, 1.5]), deferred()];
    const consumer = queue.startConsumer(() => Promise.reject(new Boom()), {
      maxAttempts: 2,
      backoff: 1e6,
      retryInPlace: true,
      onEvent: ({ type }) => type === 'retry' && failed.resolve(),
    });
    await failed.promise;
    await consumer.pause();
    const other = await queue.lease();
    await other.nack({ countAttempt: false });
    await consumer.stop();
    expect(other.value).toBe(1.5);
    expect(await queue.lease()).toMatchObject({ value: 1, attempt: 2 });
  });

  test('batch.split finds the bad values, half by half, and handles the others', async () => {
    const [queue, calls, failed] = [await filled(range(7)), [], []];
    const handler = (batch, { attempt }) => {
      calls.push(`${batch.join('')}#${attempt}`);
      if (batch.includes(1)) throw new Boom();
    };
    await queue.close();
    const batch = { max: 5, split: true };
    await queue.consume(handler, {
      batch,
      maxAttempts: 2,
      retryInPlace: true,
      onFailure: (n) => failed.push(n),
    });
    expect(calls.join(' ')).toBe('01234#1 01234#2 012#2 01#2 0#2 1#2 2#2 34#2 56#1');
    expect(failed).toEqual([1]);
  });

  test('a flush can be cancelled, and the values are handled all the same', async () => {
    const [queue, handled, controller] = [await filled([1]), [], new AbortController()];
    const consumer = queue.startConsumer((value) => handled.push(value), { paused: true });
    const aborted = consumer.flush({ signal: controller.signal });
    controller.abort('stop');
    await expect(aborted).rejects.toBe('stop');
    await expect(consumer.flush({ timeout: 1 })).rejects.toThrow(TimeoutError);
    consumer.resume();
    await consumer.flush({ timeout: 60_000 });
    expect(handled).toEqual([1]);
    await consumer.stop();
  });
}
