import { AsyncQueue, exponentialBackoff, TimeoutError } from '../../src';
import { startConsumer } from '../../src/work/consumer';
import {
  advance,
  blocked,
  controllerWithoutReason,
  deferred,
  holdLock,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { Boom, range } from '../support/random';
import { start } from './scene';

useFakeTimers();

describe('rate', () => {
  test('the window slides, the first value after idling is not delayed, and the rest stay in the queue', async () => {
    const { queue, jobs, consumer } = start([0], { concurrency: Infinity, rate: { limit: 3, per: 100 } });
    await advance(90);
    await queue.putAll(range(6));
    await advance(0);
    expect(queue.size).toBe(4);
    expect(queue.leased).toBe(3);
    await advance(1000);
    await queue.put(9);
    await blocked();
    expect(jobs.map((job) => job.at)).toEqual([0, 90, 90, 100, 190, 190, 200, 1090]);
    await consumer.stop({ timeout: 0 });
  });

  test('retries count, and the end of the queue does not wait for the window', async () => {
    const { queue, jobs, done, finish } = start([1], { maxAttempts: 2, rate: { limit: 1, per: 1000 } });
    await blocked();
    jobs[0].reject(new Boom());
    await advance(1000);
    await queue.close();
    await finish(1);
    expect(jobs.map((job) => job.at)).toEqual([0, 1000]);
    expect(done).toEqual(resolved());
  });
});

describe('controls', () => {
  test('pause resolves when none runs, and resume twice starts no extra worker', async () => {
    const { queue, jobs, consumer, finish } = start(range(9), { concurrency: 2 });
    await blocked();
    const paused = track(consumer.pause());
    await finish(0);
    expect(paused).toEqual(PENDING);
    expect(consumer.running).toBe(1);
    await finish(1);
    expect(paused).toEqual(resolved());
    expect(queue.size).toBe(7);
    expect(queue.waitingConsumers).toBe(0);
    consumer.resume();
    consumer.resume();
    await blocked();
    expect(jobs.length).toBe(4);
    expect(consumer.running).toBe(2);
  });

  test('a value that was claimed before pause does not start after it', async () => {
    const { queue, jobs, consumer } = start([], { concurrency: 2 });
    queue.putAll([1, 2, 3]);
    await consumer.pause();
    expect(queue.toJSON()).toEqual([1, 2, 3]);
    expect((await queue.lease()).attempt).toBe(1);
    expect(jobs).toEqual([]);
  });

  test('concurrency takes effect when raised, and interrupts nothing when lowered', async () => {
    const { jobs, consumer, finish } = start(range(9));
    const runningAt = async (concurrency) => (
      (consumer.concurrency = concurrency),
      await blocked(),
      consumer.running
    );
    expect(await runningAt(1)).toBe(1);
    expect(await runningAt(4)).toBe(4);
    expect(await runningAt(2)).toBe(4);
    expect(consumer.concurrency).toBe(2);
    await finish(0, 1, 2);
    expect(consumer.running).toBe(2);
    expect(jobs.length).toBe(5);
    expect(jobs[3].delivery.signal.aborted).toBe(false);
    expect(() => (consumer.concurrency = 0)).toThrow(/^concurrency must be/);
  });

  test('the controls may be used while the lock of the queue is held', async () => {
    const { queue, jobs, consumer } = start([]);
    await queue.withLock((view) => void (consumer.pause(), view.pushBack(1), consumer.resume()));
    await blocked();
    expect(jobs.length).toBe(1);
  });

  test('stop waits for the handlers, and await using calls it', async () => {
    const { queue, consumer, done, finish } = start([1, 2]);
    await blocked();
    const leaving = track(
      (async () => {
        await using held = consumer;
        return held.running;
      })(),
    );
    const stopping = track(consumer.stop({ timeout: 1000 }));
    await advance(999);
    expect(stopping).toEqual(PENDING);
    expect(leaving).toEqual(PENDING);
    await finish(0);
    expect(queue.toJSON()).toEqual([2]);
    expect(stopping).toEqual(resolved());
    expect(leaving).toEqual(resolved(1));
    expect(done).toEqual(resolved());
    await consumer.stop({ timeout: 5 });
    await expect(consumer.stop({ timeout: -1 })).rejects.toThrow(/^timeout must be/);
  });

  test.each(['resolve', 'reject'])(
    'after the deadline of stop a handler may %s to no effect',
    async (late) => {
      const { queue, jobs, consumer, done } = start([1], { handlerTimeout: 1000 });
      await blocked();
      const release = await holdLock(queue);
      consumer.stop({ timeout: 10 });
      await advance(10);
      jobs[0][late](new Boom());
      await blocked();
      expect(done).toEqual(PENDING);
      await release();
      expect(queue.toJSON()).toEqual([1]);
      expect(queue.leased).toBe(0);
      expect(done).toEqual(resolved());
    },
  );

  test('a failure is left to done, and the error of close reaches a paused consumer', async () => {
    const [failing, paused] = [start([1]), start([])];
    await blocked();
    failing.jobs[0].reject('bad');
    await Promise.all([
      failing.consumer.stop(),
      paused.consumer.pause(),
      paused.queue.close('upstream'),
      blocked(),
    ]);
    expect(failing.done).toEqual(rejected('bad'));
    expect(paused.done).toEqual(rejected('upstream'));
  });
});

test('handlerTimeout frees the worker on the millisecond, and ignores a late result', async () => {
  const onFailure = jest.fn();
  const { queue, jobs, finish } = start([1, 2], { handlerTimeout: 50, onFailure });
  await advance(50);
  jobs[0].reject(new Boom());
  await finish(1);
  expect(jobs[1].at).toBe(50);
  expect(jobs[1].delivery.signal.aborted).toBe(false);
  expect(queue.leased).toBe(0);
  expect(onFailure.mock.calls).toEqual([[1, expect.any(TimeoutError)]]);
  expect(jobs[0].delivery.signal.reason).toEqual(onFailure.mock.calls[0][1]);
});

test('in an outage, retries take room and hold producers back', async () => {
  const queue = new AsyncQueue({ capacity: 5 });
  const consumer = queue.startConsumer(() => Promise.reject(new Boom()), {
    concurrency: 2,
    maxAttempts: Infinity,
    backoff: 100,
  });
  const producing = track(queue.putAll(range(1000)));
  await advance(1000);
  expect(producing).toEqual(PENDING);
  expect(queue.delayed).toBeLessThanOrEqual(7);
  expect(consumer.running).toBe(0);
  await Promise.all([consumer.stop(), queue.close(), queue.clear()]);
});

test.each([() => NaN, () => JSON.parse('{')])(
  'a backoff that fails stops the consumer, and the value stays',
  async (backoff) => {
    const { queue, jobs, done } = start([1], { maxAttempts: 2, backoff });
    await blocked();
    jobs[0].reject(new Boom());
    await blocked();
    expect(done.error.name).toEqual(expect.stringMatching(/Range|Syntax/));
    expect(queue.toJSON()).toEqual([1]);
  },
);

test('an onFailure that fails from the abort costs no attempt', async () => {
  const controller = new AbortController();
  const onFailure = () => (controller.abort('stop'), controller.signal.throwIfAborted());
  const { queue, jobs, done } = start([1], { signal: controller.signal, onFailure });
  await blocked();
  jobs[0].reject(new Boom());
  await blocked();
  expect((await queue.lease()).attempt).toBe(1);
  expect(done).toEqual(rejected('stop'));
});

test.each([
  ['retries', () => Promise.reject(new Boom())],
  ['work that feeds itself', (queue) => queue.put(1)],
])('under fake timers, %s let an event abort them', async (_, handler) => {
  const [queue, controller] = [new AsyncQueue(), new AbortController()];
  queue.put(1);
  blocked().then(() => controller.abort('stop'));
  const options = { maxAttempts: Infinity, concurrency: 3, signal: controller.signal };
  await expect(queue.consume(() => handler(queue), options)).rejects.toBe('stop');
  expect(queue.size).toBe(1);
  expect(queue.leased).toBe(0);
});

test('a burst finds a waiting consumer for each free worker, and a million of those cost nothing', async () => {
  const { queue } = start([], { concurrency: 3 }, new AsyncQueue({ capacity: 0 }));
  expect(await Promise.all(range(4).map((n) => queue.tryPut(n)))).toEqual([true, true, true, false]);
  const wide = start([1], { concurrency: 1e6 });
  await blocked();
  expect(wide.consumer.running).toBe(1);
  expect(wide.queue.waitingConsumers).toBe(1);
  expect(() => queue.startConsumer(() => {}, { deadLetter: true })).toThrow('has no option deadLetter');
});

test('exponentialBackoff doubles up to its bound, with jitter in the upper half', () => {
  const random = jest.spyOn(Math, 'random');
  const delays = (draw, options) => (
    random.mockReturnValue(draw),
    [1, 2, 3, 5000].map((attempt) => exponentialBackoff(options)(attempt))
  );
  expect(delays(1, { first: 10, max: 30 })).toEqual([10, 20, 30, 30]);
  expect(delays(0, { first: 10, max: 30 })).toEqual([5, 10, 15, 15]);
  expect(delays(1)).toEqual([100, 200, 400, 30_000]);
  expect(delays(1, { first: 0 })).toEqual([0, 0, 0, 0]);
  random.mockRestore();
  for (const name of ['first', 'max'])
    expect(() => exponentialBackoff({ [name]: -1 })).toThrow(`${name} must be`);
});

test.each(['resolve', 'reject'])(
  'an onFailure that is running at the deadline of stop may %s to no effect',
  async (late) => {
    const reporting = deferred();
    const { queue, jobs, consumer, done } = start([1, 2], { onFailure: () => reporting.promise });
    await blocked();
    jobs[0].reject(new Boom());
    await blocked();
    const release = await holdLock(queue);
    consumer.stop({ timeout: 10 });
    await advance(10);
    reporting[late](new Boom());
    await blocked();
    await release();
    expect(jobs.length).toBe(1);
    expect(queue.toJSON()).toEqual([1, 2]);
    expect(queue.leased).toBe(0);
    expect(done).toEqual(resolved());
    expect((await queue.lease()).attempt).toBe(1);
  },
);

// In memory no settlement can fail, so this queue is made up.
test.each(['finish', 'giveBack'])(
  'a queue whose %s fails ends the consumer with that error',
  async (verb) => {
    const error = new Boom();
    const fail = () => Promise.reject(error);
    const take = jest.fn(() => ({ value: 1, attempt: 1, finish: fail }));
    const openSupplier = (host) => (
      host.wake(),
      { take, giveBack: fail, listen() {}, withdraw() {}, close() {} }
    );
    const handler = () => verb === 'giveBack' && Promise.reject('failed');
    await expect(startConsumer({ openSupplier }, handler, { maxAttempts: 2 }).done).rejects.toBe(error);
    expect(take).toHaveBeenCalledTimes(1);
  },
);

test.each([
  ['rate', { rate: { limit: 1, per: 5 } }],
  ['rate with several workers', { rate: { limit: 2, per: 5 }, concurrency: 3 }],
  ['backoff', { backoff: 5 }],
])('%s strands nothing, between whichever two readings of the clock its time passes', async (_, options) => {
  const fakeNow = performance.now;
  for (const jumpAt of range(12)) {
    // A real timer can fire just before its time on this clock.
    let readings = 0;
    const due = fakeNow() + 5;
    performance.now = () => fakeNow() - Number(fakeNow() === due && readings++ < jumpAt) / 2;
    try {
      const [queue, handled] = [new AsyncQueue(), []];
      const handler = (value, { attempt }) =>
        attempt === 1 ? Promise.reject(new Boom()) : handled.push(value);
      const done = track(queue.consume(handler, { ...options, maxAttempts: 2 }));
      await queue.putAll(range(3));
      await queue.close();
      await advance(100);
      expect({ jumpAt, done, handled: handled.toSorted() }).toEqual({
        jumpAt,
        done: resolved(),
        handled: range(3),
      });
    } finally {
      performance.now = fakeNow;
    }
  }
});

describe('values that never started', () => {
  test('go to waiting takes in their order', async () => {
    const { queue, consumer } = start([1, 2, 3], { concurrency: 3 });
    const takes = range(3).map(() => queue.take());
    await consumer.pause();
    expect(await Promise.all(takes)).toEqual([1, 2, 3]);
  });

  test("count as never leased for 'drop-oldest'", async () => {
    const { queue, consumer } = start(
      [1, 2],
      { concurrency: 2 },
      new AsyncQueue({ capacity: 2, overflow: 'drop-oldest' }),
    );
    await consumer.pause();
    await queue.putAll([3, 4]);
    expect(queue.toJSON()).toEqual([3, 4]);
  });

  test('stay behind a value whose handler threw at once', async () => {
    const queue = new AsyncQueue();
    await queue.putAll([1, 2, 3, 4]);
    await expect(queue.consume(() => JSON.parse('{'), { concurrency: 3 })).rejects.toThrow(SyntaxError);
    expect(queue.toJSON()).toEqual([1, 2, 3, 4]);
  });
});

test('at the deadline of stop, waiting takes get the values in their order', async () => {
  const { queue, consumer } = start([1, 2, 3], { concurrency: 3 });
  await blocked();
  const takes = range(3).map(() => queue.take());
  await consumer.stop({ timeout: 0 });
  expect(await Promise.all(takes)).toEqual([1, 2, 3]);
});

test.each([
  ['name', Object.assign(new Error(), { name: 'CanceledError' })],
  ['class', new (class APIUserAbortError extends Error {})()],
  ['code', Object.assign(new Error(), { code: 'ERR_CANCELED' })],
])('an error whose %s says abort counts as the abort, but only after it', async (_, error) => {
  const [{ signal, abort }, onFailure] = [controllerWithoutReason(), jest.fn()];
  const { queue, jobs, done } = start([1, 2], { signal, onFailure, concurrency: 2 });
  await blocked();
  jobs[0].reject(error);
  await blocked();
  abort();
  jobs[1].reject(error);
  await blocked();
  expect(done.error.name).toBe('AbortError');
  expect(await queue.lease()).toMatchObject({ value: 2, attempt: 1 });
  expect(onFailure.mock.calls).toMatchObject([[1, error]]);
});

test('a negative backoff means now, and a bad one has the error of the handler as its cause', async () => {
  const error = new Boom();
  const { jobs, done } = start([1], { maxAttempts: 3, backoff: (attempt) => [-500, NaN][attempt - 1] });
  for (const n of [0, 1]) await blocked().then(() => jobs[n].reject(error));
  await blocked();
  expect(jobs[1].at).toBe(0);
  expect(done.error.name).toBe('RangeError');
  expect(done.error.cause).toEqual(error);
});

test('a copy of a delivery has its signal, and a delivery can be posted to a thread', async () => {
  const { jobs } = start([1]);
  await blocked();
  const [{ delivery }] = jobs;
  expect({ ...delivery }).toEqual({ attempt: 1, signal: expect.any(AbortSignal) });
  expect({ ...delivery }.signal).toBe(delivery.signal);
  expect(structuredClone(delivery).attempt).toBe(1);
});

test('handlerTimeout counts from the start of the handler', async () => {
  const [queue, onFailure] = [new AsyncQueue(), jest.fn()];
  await queue.put(1);
  queue.startConsumer(() => (jest.advanceTimersByTime(15), deferred().promise), {
    handlerTimeout: 20,
    onFailure,
  });
  await advance(5);
  expect(onFailure).toHaveBeenCalledTimes(1);
});

describe('an idle consumer with a rate', () => {
  const rate = { limit: 1, per: 1000 };

  test('has no timer until a value waits, and none once that is gone', async () => {
    const { queue, finish } = start([1], { rate, concurrency: 2 });
    const timers = async () => (await blocked(), jest.getTimerCount());
    await blocked().then(() => finish(0));
    expect(await timers()).toBe(0);
    expect(await queue.put(2).then(timers)).toBe(1);
    expect(await queue.take().then(timers)).toBe(0);
  });

  test('is found at capacity 0 exactly when the rate allows', async () => {
    const { queue, jobs } = start([1], { rate, concurrency: 3 }, new AsyncQueue({ capacity: 0 }));
    await advance(999);
    expect(await queue.tryPut(2)).toBe(false);
    await advance(1);
    expect(await queue.tryPut(3)).toBe(true);
    await blocked();
    void queue.put(4);
    await advance(1000);
    expect(jobs.map(({ value, at }) => [value, at])).toEqual([
      [1, 0],
      [3, 1000],
      [4, 2000],
    ]);
  });
});

test('the controls do not fail a consumer through lockTimeout during a hold', async () => {
  const { queue, jobs, consumer, done } = start([], {}, new AsyncQueue({ lockTimeout: 5 }));
  const release = await holdLock(queue);
  for (const control of ['pause', 'resume']) await (consumer[control](), advance(10));
  await release();
  await queue.put(1);
  await blocked();
  expect(done).toEqual(PENDING);
  expect(jobs.length).toBe(1);
});

test('a consumer without a signal lets an event stop work that feeds itself', async () => {
  const queue = new AsyncQueue();
  await queue.put(1);
  const consumer = queue.startConsumer(() => queue.put(1));
  await blocked().then(() => consumer.stop());
  expect(queue.size).toBe(1);
});

test('a jump of a fake clock does not make a consumer wait for the event loop', async () => {
  const [queue, handler] = [new AsyncQueue(), jest.fn(() => jest.advanceTimersByTime(1000))];
  await queue.putAll(range(20));
  queue.startConsumer(handler);
  for (let i = 0; i < 100; i++) await null;
  expect(handler).toHaveBeenCalledTimes(20);
});

test('timeSlice applies to the starts of a high concurrency', async () => {
  const [queue, handler] = [new AsyncQueue({ timeSlice: 8 }), jest.fn(() => jest.advanceTimersByTime(1))];
  await queue.putAll(range(100));
  const atTurn = blocked().then(() => handler.mock.calls.length);
  await Promise.all([queue.consume(handler, { concurrency: 100 }), queue.close()]);
  expect(await atTurn).toBeLessThan(16);
  expect(handler.mock.calls.length).toBe(100);
});

test('quick handlers at concurrency Infinity need far fewer workers than values', async () => {
  const queue = new AsyncQueue();
  await queue.putAll(range(20_000));
  await queue.close();
  let most = 0;
  const consumer = queue.startConsumer(() => (most = Math.max(most, consumer.running)), {
    concurrency: Infinity,
  });
  await consumer.done;
  expect(most).toBeLessThan(5000);
});

describe('onEvent', () => {
  test('has the duration of the handler and the delay, and one outcome if stop falls within onFailure', async () => {
    const events = [];
    const { jobs, consumer } = start([1], {
      maxAttempts: 2,
      backoff: 30,
      onFailure: () => deferred().promise,
      onEvent: ({ type, duration, delay }) => events.push([type, duration, delay]),
    });
    for (const n of [0, 1]) await advance(10 + 35 * n).then(() => jobs[n].reject(new Boom()));
    await blocked();
    await consumer.stop({ timeout: 0 });
    expect(events).toEqual([
      ['start', undefined, undefined],
      ['retry', 10, 30],
      ['start', undefined, undefined],
      ['failure', 15, undefined],
    ]);
  });

  test('an error from it is reported as uncaught, and the value is handled', async () => {
    const report = jest.spyOn(globalThis, 'queueMicrotask').mockImplementation(() => {});
    const { queue, finish } = start([1], { onEvent: () => JSON.parse('{') });
    await blocked().then(() => finish(0));
    const reports = report.mock.calls.map(([rethrow]) => rethrow);
    report.mockRestore();
    expect(reports.length).toBe(2);
    expect(queue.leased + queue.size).toBe(0);
    expect(reports[0]).toThrow(SyntaxError);
  });
});

test('a retryIf that throws stops the consumer, and the value stays', async () => {
  const { queue, jobs, done } = start([1], { maxAttempts: 2, retryIf: () => JSON.parse('{') });
  await blocked().then(() => jobs[0].reject(new Boom()));
  await blocked();
  expect(done.error.name).toBe('SyntaxError');
  expect(queue.toJSON()).toEqual([1]);
});

describe('batches', () => {
  const startBatches = (values, batch, options, queue) => start(values, { batch, ...options }, queue);
  const seen = (jobs) => jobs.map(({ value, at }) => `${value}@${at}`);
  const weigh = (value) => value;

  test('a steady trickle does not put a batch off', async () => {
    const { queue, jobs, consumer } = startBatches([], { max: 100, linger: 50 }, { concurrency: 9 });
    for (const value of range(6)) await queue.put(value).then(() => advance(20));
    expect(seen(jobs)).toEqual(['0,1,2@50', '3,4,5@110']);
    await consumer.stop({ timeout: 0 });
  });

  test('concurrency, rate and handlerTimeout count a batch as one', async () => {
    const onFailure = jest.fn();
    const options = { concurrency: 2, rate: { limit: 3, per: 100 }, handlerTimeout: 10, onFailure };
    const { jobs } = startBatches(range(7), { max: 2 }, options);
    await advance(200);
    expect(seen(jobs)).toEqual(['0,1@0', '2,3@0', '4,5@10', '6@100']);
    expect(onFailure.mock.calls.length).toBe(7);
  });

  test('maxWeight bounds a batch and what the consumer takes, and a heavier value goes alone', async () => {
    const queue = new AsyncQueue({ weigh, capacity: 30 });
    const { jobs, finish } = startBatches([4, 4, 4, 20, 5, 5, 1, 9, 9, 9], { maxWeight: 10 }, {}, queue);
    await blocked();
    expect(queue.leased).toBe(2);
    expect(queue.weight).toBeLessThanOrEqual(30);
    for (const n of range(4)) await finish(n);
    expect(jobs.map((job) => job.value)).toEqual([[4, 4], [4], [20], [5, 5], [1, 9]]);
    expect(() => start([], { batch: { maxWeight: 5 } })).toThrow(
      /needs an in-memory queue that has the option weigh/,
    );
  });

  test('a value that was left over from a batch waits for the rate, and stays behind a retry', async () => {
    const options = { maxAttempts: 2, rate: { limit: 1, per: 10 } };
    const { jobs, finish } = startBatches([6, 5], { maxWeight: 10 }, options, new AsyncQueue({ weigh }));
    await blocked().then(() => jobs[0].reject(new Boom()));
    await advance(10).then(() => finish(1));
    await advance(10);
    expect(seen(jobs)).toEqual(['6@0', '6@10', '5@20']);
  });

  test('a lingering batch goes back at pause, and is returned by abort', async () => {
    const { queue, consumer, done } = startBatches([1, 2], { max: 9, linger: 50 });
    await advance(10);
    await consumer.pause();
    expect(queue.toJSON()).toEqual([1, 2]);
    expect(jest.getTimerCount()).toBe(0);
    consumer.resume();
    await advance(10);
    expect(await queue.abort('stop')).toEqual([1, 2]);
    await blocked();
    expect(done).toEqual(rejected('stop'));
  });

  test('if onFailure throws, the rest of its batch stays in the queue', async () => {
    const { queue, jobs, done } = startBatches(
      [1, 2, 3],
      { max: 3 },
      { onFailure: (n) => n === 2 && Promise.reject('full') },
    );
    await blocked().then(() => jobs[0].reject(new Boom()));
    await blocked();
    expect(queue.toJSON()).toEqual([2, 3]);
    expect(done).toEqual(rejected('full'));
  });

  test('flush waits for the running handlers and the buffered values, and for no later one', async () => {
    const { queue, jobs, consumer, finish } = startBatches(range(3), { max: 2, linger: 50 });
    await blocked();
    const flushed = track(consumer.flush());
    await finish(0);
    await queue.put(3);
    expect(seen(jobs)).toEqual(['0,1@0', '2@0']);
    expect(flushed).toEqual(PENDING);
    await finish(1);
    expect(flushed).toEqual(resolved());
    expect(jobs.length).toBe(2);
    await consumer.stop();
  });

  test('flush ends when its values have gone to someone else', async () => {
    const { queue, consumer } = startBatches([1], { max: 2 }, { paused: true });
    const flushed = track(consumer.flush());
    await blocked();
    expect({ ...flushed }).toEqual(PENDING);
    expect(await queue.take()).toBe(1);
    await blocked();
    expect(flushed).toEqual(resolved());
  });
});

test('a value that a synchronous onFailure has got is not put back by a stop that times out just then', async () => {
  const queue = new AsyncQueue();
  await queue.put(1);
  const onFailure = jest.fn(() => void consumer.stop({ timeout: 0 }));
  const consumer = queue.startConsumer(() => Promise.reject(new Error('failed')), { onFailure });
  await consumer.done;
  expect(onFailure.mock.calls.length).toBe(1);
  expect(queue.size).toBe(0);
  expect(queue.leased).toBe(0);
});

test('done reports the first of two failures', async () => {
  const { jobs, done } = start([1, 2], { concurrency: 2 });
  await blocked();
  jobs[1].reject('first');
  await blocked();
  jobs[0].reject('second');
  await blocked();
  expect(done).toEqual(rejected('first'));
});

test('a second stop cannot put off the deadline of the first', async () => {
  const { queue, consumer } = start([1]);
  await blocked();
  const stops = [10, 1000, Infinity].map((timeout) => track(consumer.stop({ timeout })));
  await advance(10);
  expect(stops).toEqual(Array(3).fill(resolved()));
  expect(queue.toJSON()).toEqual([1]);
});

test('the calls of pause share one promise while a handler runs, so that they retain nothing', async () => {
  const { consumer, finish } = start([1]);
  await blocked();
  const first = consumer.pause();
  consumer.resume();
  expect(consumer.pause()).toBe(first);
  await finish(0);
  await first;
});
