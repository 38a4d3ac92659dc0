import { AsyncLocalStorage } from 'node:async_hooks';
import { inspect } from 'node:util';
import { TaskQueue } from '../../src';
import { detectDeadlocks, waitingCalls } from '../../src/debug';
import { advance, blocked, rejected, resolved, track, useFakeTimers } from '../support/async';
import { Boom, range } from '../support/random';
import { key, start } from './scene';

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
