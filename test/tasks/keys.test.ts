import { TaskQueue } from '../../src';
import { advance, track, useFakeTimers } from '../support/async';
import { range } from '../support/random';
import { key, start } from './scene';

useFakeTimers();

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
