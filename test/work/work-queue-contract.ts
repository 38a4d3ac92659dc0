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
    expect(await queue.take()).toBe(0);
    expect(await queue.tryTake()).toEqual({ ok: true, value: 1 });
    expect(await queue.takeMany(2)).toEqual([2, 3]);
    for await (const value of queue) if (value === 4) break;
    expect(await queue.takeMany(Infinity)).toEqual([5, 6]);
    expect(await queue.tryTake()).toEqual({ ok: false, reason: 'empty' });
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
    expect(await queue.tryPut(9)).toBe(false);
    expect(done).toEqual([]);
    expect(await queue.take()).toBe(1);
    expect(await queue.take()).toBe(2);
    expect(await queue.take()).toBe(3);
    await Promise.all(puts);
    expect(await queue.tryPut(4)).toBe(true);
    expect(await queue.take()).toBe(4);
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
    expect(await collect(queue)).toEqual([1]);
    expect(await queue.tryTake()).toEqual({ ok: false, reason: 'closed' });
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
    expect(first.value).toBe(1);
    expect(first.attempt).toBe(1);
    expect(second.value).toBe(1);
    expect(second.attempt).toBe(2);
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
    expect(await ended).toEqual(DONE);
    expect(await next).toMatchObject({ value: 1, attempt: 1 });
    expect(listenerCount(signal)).toBe(0);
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

  test('close(null) is no error, and a refused put has the error of close as its cause', async () => {
    const [queue, error] = [await open({ capacity: 1 }), new Boom()];
    await queue.put(1);
    const waiting = queue.put(2).catch((caught) => caught);
    await queue.close(error);
    const later = [queue.put(3), queue.tryPut(3), queue.putAll([3])].map((call) =>
      call.catch((caught) => caught),
    );
    for (const refusal of await Promise.all([waiting, ...later])) expect(refusal.cause).toBe(error);
    const other = await open();
    await other.close(null);
    expect(await collect(other)).toEqual([]);
  });

  test('an error that is thrown into yield* comes out as it is', async () => {
    const queue = await filled([1, 2]);
    const outer = (async function* () {
      yield* queue;
    })();
    await outer.next();
    await expect(outer.throw(new Boom())).rejects.toThrow(Boom);
    expect(await queue.take()).toBe(2);
  });

  test('the stack of an error shows the function that awaited the call', async () => {
    const queue = await open({ capacity: 1 });
    async function awaitsTheCall(call) {
      await call();
    }
    const stackOf = (call) => awaitsTheCall(call).catch((error) => error.stack);
    const stacks = [await stackOf(() => queue.take({ timeout: 1 }))];
    await queue.put(1);
    stacks.push(
      stackOf(() => queue.put(2)),
      stackOf(() => queue.putAll([2])),
    );
    await queue.close();
    await queue.take();
    stacks.push(
      stackOf(() => queue.takeMany(2)),
      stackOf(() => queue.lease()),
    );
    expect(await Promise.all(stacks)).toEqual(Array(5).fill(expect.stringContaining('awaitsTheCall')));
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

  test('a delayed value takes room, and keeps the queue from ending or being idle', async () => {
    const queue = await open({ capacity: 2 });
    await queue.put(1, { delay: 1e9 });
    await queue.put(2);
    expect(await queue.tryPut(3)).toBe(false);
    expect(await queue.take()).toBe(2);
    await queue.close();
    expect(await queue.tryTake()).toEqual({ ok: false, reason: 'empty' });
    await expect(queue.whenIdle({ timeout: 0 })).rejects.toThrow(TimeoutError);
    await queue.clear?.();
  });

  test('delayed values come in order, and a nack may delay and cost nothing', async () => {
    const queue = await open();
    await Promise.all([...range(12).map((value) => queue.put(value, { delay: 2 })), queue.close()]);
    const seen = [];
    while (seen.length < 11) seen.push(await queue.take());
    await (await queue.lease()).nack({ delay: 2 });
    await (await queue.lease()).nack({ delay: 2, countAttempt: false });
    await (await queue.lease()).nack({ countAttempt: false });
    expect(await queue.lease()).toMatchObject({ value: 11, attempt: 2 });
    expect(seen).toEqual(range(11));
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

  test('a lingering batch comes at max, when the queue is full or closed, and when its time is up', async () => {
    const [queue, linger] = [await open({ capacity: 4 }), 1e9];
    const after = async (batch, ...steps) => {
      for (const step of steps) await (typeof step === 'number' ? queue.put(step) : step());
      return batch;
    };
    expect(await after(queue.takeMany(3, { linger }), 1, 2, 3)).toEqual([1, 2, 3]);
    expect(await after(queue.takeMany(9, { linger }), 1, 2, 3, 4)).toEqual([1, 2, 3, 4]);
    expect(await after(queue.takeMany(9, { linger: 1 }), 5)).toEqual([5]);
    await queue.put(6);
    expect(await queue.takeMany(9, { linger, timeout: 200 })).toEqual([6]);
    expect(await after(queue.takeMany(9, { linger }), 7, 8, () => queue.close())).toEqual([7, 8]);
  });

  test('a take that times out behind a lingering call is told so', async () => {
    const queue = await filled([1]);
    const batch = queue.takeMany(2, { linger: 1e9 });
    await expect(queue.take({ timeout: 0 })).rejects.toThrow(/waiting for a takeMany\(\) that lingers/);
    await queue.put(2);
    expect(await batch).toEqual([1, 2]);
  });

  test('a cancelled lingering call has removed nothing, and the next in line is served', async () => {
    const [queue, controller] = [await filled([1, 2]), new AbortController()];
    const [batch, next] = [queue.takeMany(9, { linger: 1e9, signal: controller.signal }), queue.lease()];
    await queue.tryPut(3);
    controller.abort('stop');
    await expect(batch).rejects.toBe('stop');
    expect(await next).toMatchObject({ value: 1, attempt: 1 });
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
    for (const [name, bad] of [
      ['backoff', -1],
      ['backoff', '5'],
      ['rate', 5],
      ['rate', { limit: 1, per: 0 }],
      ['rate', { limit: 1 }],
      ['handlerTimeout', NaN],
      ['retryIf', true],
      ['onEvent', 'log'],
      ['paused', 1],
      ['batch', 100],
      ['batch', {}],
      ['batch', { max: 1, linger: -1 }],
    ])
      expect(() => queue.startConsumer(() => {}, { [name]: bad })).toThrow(
        new RegExp(`^${name}\\S* must be`),
      );
    for (const delay of [-1, Infinity, '5'])
      await expect(queue.put(1, { delay })).rejects.toThrow(/^delay must be/);
    await expect(queue.takeMany(1, { linger: -1 })).rejects.toThrow(/^linger must be/);
    await queue.put(1);
    const lease = await queue.lease();
    for (const name of ['delay', 'countAttempt'])
      await expect(lease.nack({ [name]: 'no' })).rejects.toThrow(`${name} must be`);
    await lease.nack();
    expect(await queue.take()).toBe(1);
    await expect(queue.consume()).rejects.toThrow(/^handler must be a function/);
    for (const capacity of [-1, 1.5])
      await expect((async () => open({ capacity }))()).rejects.toThrow(`found ${capacity}`);
  });
}
