import { AsyncLocalStorage } from 'node:async_hooks';
import { inspect } from 'node:util';
import { QueueClosedError, TaskQueue } from '../../src';
import { detectDeadlocks, waitingCalls } from '../../src/debug';
import {
  advance,
  blocked,
  listenerCount,
  named,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { Boom, range } from '../support/random';
import { closedFor, key, start } from './scene';

useFakeTimers();

describe('run and put', () => {
  test('each caller gets its own result or last error, and onFailure gets only those of put', async () => {
    const onFailure = jest.fn();
    const handler = (n, { attempt }) => (n < 0 ? Promise.reject(`${n}#${attempt}`) : 2 * n);
    const queue = new TaskQueue(handler, { maxAttempts: 2, onFailure });
    const calls = [queue.run(1), queue.run(-1), queue.put(-2), queue.run(2)].map(track);
    await queue.close();
    expect(calls).toEqual([resolved(2), rejected('-1#2'), resolved(), resolved(4)]);
    expect(onFailure.mock.calls).toEqual([[-2, '-2#2']]);
  });

  test.each([0, 2])('at capacity %i, calls wait for room in their order', async (capacity) => {
    const { queue, started, finish } = start({ capacity });
    const puts = range(5).map((n) => track(queue.put(n)));
    const accepted = () => puts.filter((put) => put.state === 'resolved').length;
    await blocked();
    expect(accepted()).toEqual(capacity + 1);
    expect(queue.size).toEqual(capacity);
    expect(queue.running).toBe(1);
    await expect(queue.put(9, { timeout: 0 })).rejects.toThrow(
      /^put\(\) timed out after 0 ms waiting for room/,
    );
    await finish(0);
    expect(accepted()).toEqual(capacity + 2);
    expect(started()).toBe('0 1');
  });

  test('the handler and the callbacks of a task run in the context of its caller, also on a retry', async () => {
    const [storage, seen] = [new AsyncLocalStorage(), new Set()];
    const see = (value) => seen.add(`${value}:${storage.getStore()}`);
    const handler = (value, { attempt }) => (see(value), attempt === 1 && Promise.reject(new Boom()));
    const queue = new TaskQueue(handler, {
      maxAttempts: 2,
      backoff: 5,
      capacity: 1,
      onEvent: ({ value }) => see(value),
    });
    for (const value of 'abcd') void storage.run(value, () => queue[value === 'b' ? 'put' : 'run'](value));
    await advance(50);
    storage.disable();
    expect([...seen]).toEqual(['a:a', 'b:b', 'c:c', 'd:d']);
  });

  test('toArray and inspect show what runs and what waits', async () => {
    const { queue, run, fail } = start({ maxAttempts: 2, backoff: 10 });
    run(['a', 'b', 'c']);
    await fail('a');
    expect(queue.toArray()).toEqual([
      { value: 'b', attempt: 1, running: true },
      { value: 'a', attempt: 2, running: false },
      { value: 'c', attempt: 1, running: false },
    ]);
    expect(inspect(queue)).toBe('TaskQueue(1 running, 2 waiting)');
    await queue.stop({ timeout: 0 });
  });

  test('bad input is named, and fails that call alone', async () => {
    for (const [options, message] of [
      [{ capacity: -1 }, /^capacity must be/],
      [{ key: 'id' }, /^key must be a function/],
      [{ perKey: {} }, /^perKey needs the option key/],
      [{ key, perKey: 2 }, /^perKey must be/],
      [{ key, perKey: { concurrency: 0 } }, /^perKey.concurrency must be/],
      [{ key, perKey: { rate: { limit: 1 } } }, /^perKey.rate.per must be/],
      [{ batch: { max: 2 } }, /has no option batch/],
      [{ retryInPlace: true }, /has no option retryInPlace/],
    ])
      expect(() => new TaskQueue(String, options)).toThrow(message);
    expect(() => new TaskQueue()).toThrow(/^handler must be/);
    const queue = new TaskQueue(String, { key: (value) => value.toUpperCase() });
    await expect(queue.run(5)).rejects.toThrow(TypeError);
    await expect(queue.put('a', { priority: NaN })).rejects.toThrow(/^priority must be/);
    await expect(queue.put('a', { delay: 5 })).rejects.toThrow(/has no option delay/);
    await expect(new TaskQueue(String, { key: async () => 1 }).run(1)).rejects.toThrow(
      /^key must be synchronous/,
    );
    expect(await queue.run('a')).toBe('a');
    expect(queue.size).toBe(0);
  });
});

describe('keys', () => {
  test('tasks that wait for a busy key occupy no worker', async () => {
    const { run, started, finish } = start({ concurrency: 2, key });
    run(['a1', 'a2', 'a3', 'b1', 'b2']);
    await finish('b1');
    expect(started()).toBe('a1 b1 b2');
  });

  test('keys take turns, however many tasks one has', async () => {
    const order = [];
    const queue = new TaskQueue((value) => order.push(value), {
      key,
      perKey: { concurrency: 9 },
      paused: true,
    });
    for (const value of [...range(1000).map((n) => `a${n}`), 'b0', 'b1', 'c0']) void queue.put(value);
    queue.resume();
    await queue.close();
    expect(order.slice(0, 7).join(' ')).toBe('a0 b0 c0 a1 b1 a2 a3');
  });

  test.each([undefined, 0, 50])(
    'a retry with backoff %p keeps its place in its key, and frees its worker',
    async (backoff) => {
      const { run, started, finish, fail } = start({ key, maxAttempts: 2, backoff });
      run(['a1', 'a2', 'b1']);
      await fail('a1');
      await finish('b1');
      await advance(50);
      await finish('a1');
      expect(started()).toBe('a1 b1 a1 a2');
    },
  );

  test('each key keeps to its rate, retries included, also if it was idle in between', async () => {
    const perKey = { concurrency: Infinity, rate: { limit: 2, per: 100 } };
    const { queue, run, times, finish, fail } = start({ concurrency: 9, key, perKey, maxAttempts: 2 });
    run(['a1', 'a2', 'b1']);
    await Promise.all([finish('a1'), finish('a2'), fail('b1')]);
    await advance(60);
    run(['a3', 'a4', 'a5', 'b2']);
    await advance(140);
    expect(times()).toBe('a1@0 a2@0 b1@0 b1@0 a3@100 a4@100 b2@100 a5@200');
    await queue.stop({ timeout: 0 });
  });

  test('an idle key is forgotten once its rate allows, by a timer that does not hold the process', async () => {
    const setTimeout = jest.spyOn(globalThis, 'setTimeout');
    const queue = new TaskQueue(String, { key, perKey: { rate: { limit: 1, per: 100 } } });
    await Promise.all(['a', 'b'].map((value) => queue.run(value)));
    expect(setTimeout.mock.results.map(({ value }) => value.hasRef())).toEqual([false]);
    setTimeout.mockRestore();
    await advance(100);
  });
});

describe('priority', () => {
  test('orders the tasks that could start, and never those of one key', async () => {
    const order = [];
    const queue = new TaskQueue((value) => order.push(value), { key, paused: true });
    for (const [value, priority] of [
      ['a1', 0],
      ['a2', 9],
      ['b1', -1],
      ['c1', 5],
      ['d1', 0],
      ['e1', Infinity],
    ])
      void queue.put(value, { priority });
    queue.resume();
    await queue.close();
    expect(order.join(' ')).toBe('e1 c1 a1 a2 d1 b1');
  });

  test('many priorities of which most are cancelled keep their order', async () => {
    const order = [];
    const queue = new TaskQueue((value) => order.push(value), { paused: true });
    for (const n of range(500)) {
      const call = queue.run(n, { priority: (n * 37) % 500, timeout: n % 50 === 0 ? undefined : 0 });
      track(call);
    }
    queue.resume();
    await queue.close();
    expect(order).toEqual(
      range(10)
        .map((n) => 50 * n)
        .sort((a, b) => ((b * 37) % 500) - ((a * 37) % 500)),
    );
  });
});

describe('controls', () => {
  test('no handler starts after pause, at whichever moment it comes, and order is kept', async () => {
    for (const ticks of range(8)) {
      const order = [];
      const queue = new TaskQueue((value) => order.push(value), {
        concurrency: 3,
        key,
        perKey: { concurrency: 2 },
      });
      for (const value of ['a1', 'a2', 'a3', 'a4']) void queue.put(value);
      for (let i = 0; i < ticks; i++) await null;
      const [paused, before] = [queue.pause(), order.length];
      await paused.then(blocked);
      expect(order.length).toEqual(before);
      expect(queue.running).toBe(0);
      expect(queue.size).toEqual(4 - before);
      expect(queue.paused).toBe(true);
      queue.resume();
      await queue.whenIdle();
      expect(order.join(' ')).toBe('a1 a2 a3 a4');
    }
  });

  test('the concurrency can be changed, and the rate of the whole queue applies', async () => {
    const { queue, run, times } = start({ rate: { limit: 3, per: 100 } });
    run(range(5));
    await advance(10);
    queue.concurrency = 4;
    await advance(200);
    expect(times()).toBe('0@0 1@10 2@10 3@100');
    expect(queue.concurrency).toBe(4);
  });

  test('work that feeds itself lets an event stop it', async () => {
    const queue = new TaskQueue(() => queue.put(1).catch(() => {}), { concurrency: Infinity });
    await queue.put(1);
    await blocked().then(() => queue.stop());
    expect(queue.running).toBe(0);
  });
});

describe.each(['signal', 'timeout'])('a task that is cancelled by its %s', (how) => {
  const cancellable = (controller = new AbortController()) => ({
    limits: how === 'signal' ? { signal: controller.signal } : { timeout: 10 },
    cancel: () => (controller.abort(), advance(10)),
    error: rejected(named(how === 'signal' ? 'AbortError' : 'TimeoutError')),
    listeners: () => listenerCount(controller.signal),
  });

  test('never runs, and frees its room and its key', async () => {
    const { queue, run, started, finish } = start({ key, capacity: 2 });
    const { limits, cancel, error, listeners } = cancellable();
    run(['x1']);
    const calls = run(['a1', 'a2', 'b1'], limits);
    run(['a3']);
    await cancel();
    expect(queue.size).toBe(1);
    expect(listeners()).toBe(0);
    expect(calls).toEqual(Array(3).fill(error));
    await finish('x1');
    expect(started()).toBe('x1 a3');
  });

  test('is not retried from its backoff, and frees its key', async () => {
    const { run, started, fail } = start({ key, maxAttempts: 2, backoff: 1000 });
    const { limits, cancel, error } = cancellable();
    const [call] = [...run(['a1'], limits), run(['a2'])];
    await fail('a1');
    await cancel();
    expect(started()).toBe('a1 a2');
    expect(call).toEqual(error);
  });

  test('while it runs is told, keeps its worker until it ends, and is not retried', async () => {
    const onFailure = jest.fn();
    const { queue, run, started, latest, fail } = start({ maxAttempts: 3, onFailure });
    const { limits, cancel, error } = cancellable();
    const [call] = [...run(['a'], limits), run(['b'])];
    await blocked().then(cancel);
    expect(rejected(latest('a').signal.reason)).toEqual(error);
    expect(started()).toBe('a');
    expect(queue.running).toBe(1);
    expect(call).toEqual(error);
    await fail('a');
    expect(started()).toBe('a b');
    expect(onFailure.mock.calls).toEqual([]);
  });
});

test('a task that is cancelled in the tick of its call never runs, and spends none of its rate', async () => {
  const { queue, run, times } = start({ key, perKey: { rate: { limit: 1, per: 100 } } });
  const controller = new AbortController();
  run(['a1'], controller);
  run(['a2']);
  controller.abort();
  await blocked();
  expect(times()).toBe('a2@0');
  await queue.stop({ timeout: 0 });
});

describe('the end', () => {
  /** One task runs, one is in backoff, one waits for its key, one for a worker, and one for room. */
  async function busy(options) {
    const scene = start({ key, capacity: 3, maxAttempts: 2, backoff: 50, ...options });
    const calls = scene.run(['a1']);
    await scene.fail('a1');
    calls.push(...scene.run(['b1', 'a2', 'c1', 'd1']));
    await blocked();
    return { ...scene, calls, idle: track(scene.queue.whenIdle()) };
  }

  test('close refuses new tasks and finishes the rest', async () => {
    const { queue, calls, run, finish, idle } = await busy();
    const closed = track(queue.close());
    calls.push(...run(['e1']));
    for (const value of ['b1', 'c1', 'a1']) await advance(50).then(() => finish(value));
    expect(closed).toEqual(PENDING);
    expect(idle).toEqual(PENDING);
    await finish('a2');
    expect(calls).toEqual([...Array(4).fill(resolved()), closedFor('d1'), closedFor('e1')]);
    expect(closed).toEqual(resolved());
    expect(idle).toEqual(resolved());
  });

  test('stop rejects the waiting tasks at once, and lets the running one finish', async () => {
    const { queue, calls, finish, idle } = await busy();
    const stopped = track(queue.stop());
    await blocked();
    expect(calls).toEqual([closedFor('a1'), PENDING, ...['a2', 'c1', 'd1'].map(closedFor)]);
    expect(stopped).toEqual(PENDING);
    await finish('b1', 'sent');
    expect(calls[1]).toEqual(resolved('sent'));
    expect(await queue.done).toBeUndefined();
    expect(stopped).toEqual(resolved(['a1', 'a2', 'c1']));
    expect(idle).toEqual(resolved());
  });

  test.each(['its deadline', 'a failure'])(
    'a running task that stop ends by %s is among the unfinished',
    async (how) => {
      const { queue, calls, latest, fail } = await busy();
      const stopped = queue.stop({ timeout: 10 });
      await (how === 'a failure' ? fail('b1') : advance(10));
      expect(await stopped).toEqual(['a1', 'b1', 'a2', 'c1']);
      expect(calls[1]).toEqual(closedFor('b1'));
      expect(latest('b1').signal.aborted).toEqual(how !== 'a failure');
    },
  );

  test('await using stops it', async () => {
    let call;
    {
      await using queue = new TaskQueue(String, { paused: true });
      call = track(queue.run(1));
    }
    await blocked();
    expect(call.error).toBeInstanceOf(QueueClosedError);
  });

  test('the option signal rejects the waiting tasks with its reason', async () => {
    const controller = new AbortController();
    const { queue, calls, finish, idle } = await busy({ signal: controller.signal });
    controller.abort('stop');
    await finish('b1');
    expect(listenerCount(controller.signal)).toBe(0);
    expect(calls).toEqual([
      rejected('stop'),
      resolved(),
      rejected('stop'),
      rejected('stop'),
      closedFor('d1'),
    ]);
    expect(idle).toEqual(rejected('stop'));
    await expect(queue.whenIdle()).rejects.toBe('stop');
    await expect(new TaskQueue(String, controller).run(1)).rejects.toMatchObject({ cause: 'stop' });
  });

  test('a put task that fails stops the queue, and every later call says why', async () => {
    const [{ queue, run, fail }, error] = [start(), new Boom()];
    track(queue.done);
    await Promise.all([queue.put('a'), queue.put('b')]);
    const calls = run(['c']);
    await fail('a', error);
    calls.push(...run(['d']));
    await blocked();
    expect(calls.map((call) => [call.error.name, call.error.cause])).toEqual(
      Array(2).fill(['QueueClosedError', error]),
    );
    await expect(queue.close()).rejects.toBe(error);
    expect(await queue.stop()).toEqual(['a', 'b', 'c']);
  });
});

test.each([
  ['a worker', {}],
  ['room', { capacity: 0 }],
  ['its key', { concurrency: 2, key }],
])(
  'waitingCalls shows a handler that awaits its own queue for %s, and no idle queue',
  async (what, options) => {
    const stop = detectDeadlocks();
    const callsItself = () => queue.run('a2');
    const queue = new TaskQueue(callsItself, options);
    expect(waitingCalls()).toEqual([]);
    await queue.put('a1').then(blocked);
    const calls = waitingCalls();
    stop();
    expect(calls).toEqual([
      { action: 'run', waitingFor: what, stack: expect.stringContaining('callsItself') },
    ]);
  },
);

test('done reports the first of two failures', async () => {
  const { queue, fail } = start({ concurrency: 2 });
  const done = track(queue.done);
  await Promise.all([queue.put('a'), queue.put('b')]);
  await fail('b', 'first');
  await fail('a', 'second');
  expect(done).toEqual(rejected('first'));
});

test.each([50, 150])('a key that waits for its rate goes on after a pause of %i ms', async (ms) => {
  const { queue, run, times, finish } = start({ key, perKey: { rate: { limit: 1, per: 100 } } });
  run(['a1', 'a2']);
  await finish('a1');
  await queue.pause();
  await advance(ms);
  queue.resume();
  await advance(50);
  expect(times()).toBe(`a1@0 a2@${Math.max(100, ms)}`);
  await queue.stop({ timeout: 0 });
});

test('a second stop cannot put off the deadline of the first', async () => {
  const { queue, run } = start();
  run(['a']);
  await blocked();
  const stops = [10, 1000, Infinity].map((timeout) => track(queue.stop({ timeout })));
  await advance(10);
  expect(stops).toEqual(Array(3).fill(resolved(['a'])));
});
