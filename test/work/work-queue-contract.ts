import { QueueClosedError, TimeoutError } from '../../src';
import { collect, DONE, listenerCount } from '../support/async';
import { Boom, range } from '../support/random';
import { consumerContract } from './consumer-contract';
import { filling } from './scene';

/**
 * What every `WorkQueue` must do. `open({ capacity? })` gives a new, empty queue. Values are put in ascending
 * order, so that a priority queue agrees, and nothing here waits for a set time.
 */
export function workQueueContract(open) {
  const filled = filling(open);

  consumerContract(open);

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
    // If a slow server has not answered by the timeout, the call takes nothing. The next try allows more time.
    const expectTimeout = (error) => void expect(error).toBeInstanceOf(TimeoutError);
    let batch;
    for (const timeout of [50, 500, 5000])
      batch ??= await queue.takeMany(9, { linger, timeout }).catch(expectTimeout);
    expect(batch).toEqual([6]);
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
