import { TaskQueue } from '../../src';
import { advance, blocked, named, rejected, resolved, track, useFakeTimers } from '../support/async';
import { range } from '../support/random';
import { key, start } from './scene';

useFakeTimers();

describe('removeWhere and clear', () => {
  test('remove the tasks that wait for a worker, a key or a retry, and the queue goes on', async () => {
    const { queue, run, fail, finish, started } = start({ key, maxAttempts: 2, backoff: 50 });
    const [inBackoff, running, forKey, forWorker] = run(['a1', 'b1', 'a2', 'c1']);
    await queue.put('d1');
    await fail('a1');
    expect(queue.clear()).toEqual(['a1', 'a2', 'c1', 'd1']);
    expect(queue.size).toBe(0);
    run(['a3']);
    await finish('b1', 'sent');
    expect([inBackoff, forKey, forWorker]).toEqual(Array(3).fill(rejected(named('AbortError'))));
    expect(running).toEqual(resolved('sent'));
    expect(started()).toBe('a1 b1 a3');
  });

  test('the predicate gets the value alone, and calls that wait for room then fill it', async () => {
    const [{ queue, run }, predicate] = [
      start({ capacity: 2, paused: true }),
      jest.fn((value) => value !== 'b'),
    ];
    run(['a', 'b', 'c']);
    expect(queue.removeWhere(predicate)).toEqual(['a']);
    expect(predicate.mock.calls).toEqual([['a'], ['b']]);
    expect(queue.toArray().map(({ value }) => value)).toEqual(['b', 'c']);
  });

  test('removing the last task ends a closed queue, with nothing unfinished', async () => {
    const { queue } = start({ paused: true });
    await queue.put('a');
    const waits = [track(queue.whenIdle()), track(queue.close())];
    queue.clear();
    await blocked();
    expect(waits).toEqual([resolved(), resolved()]);
    expect(await queue.stop()).toEqual([]);
  });

  test('a task that the predicate itself cancels is not returned', async () => {
    const [{ queue, run }, controller] = [start({ paused: true }), new AbortController()];
    run(['a'], controller);
    run(['b']);
    expect(queue.removeWhere(() => (controller.abort(), true))).toEqual(['b']);
    expect(queue.size).toBe(0);
  });
});

describe('setPriority', () => {
  async function orderAfter(change, values, options) {
    const order = [];
    const queue = new TaskQueue((value) => order.push(value), { paused: true, ...options });
    for (const value of values) await queue.put(value);
    const count = change(queue);
    queue.resume();
    await queue.close();
    return { count, order: order.join(' ') };
  }

  test('moves the tasks that pass, and keeps their call order', async () => {
    const raise = (queue) => queue.setPriority((n) => n % 2 === 1, 5);
    expect(await orderAfter(raise, range(5))).toEqual({ count: 2, order: '1 3 0 2 4' });
    const raiseAndLower = (queue) => raise(queue) + queue.setPriority((n) => n === 1, 0);
    expect(await orderAfter(raiseAndLower, range(5))).toEqual({ count: 3, order: '3 0 1 2 4' });
  });

  test('never changes the order within a key', async () => {
    const raise = (queue) => queue.setPriority((value) => ['a2', 'c1'].includes(value), 5);
    expect(await orderAfter(raise, ['a1', 'a2', 'b1', 'c1'], { key })).toEqual({
      count: 2,
      order: 'c1 a1 a2 b1',
    });
  });

  test('applies to a task in backoff, and leaves its backoff as it is', async () => {
    const { queue, run, fail, finish, times } = start({ maxAttempts: 2, backoff: 50 });
    run(['a', 'b', 'c']);
    await fail('a');
    expect(queue.setPriority((value) => value !== 'c', 1)).toBe(1);
    await advance(50);
    await finish('b');
    expect(times()).toBe('a@0 b@0 a@50');
  });

  test('starts a task that now fits the budget', async () => {
    const { queue, run, times } = start({ concurrency: 9, budget: { limit: 10, per: 100, cost: Number } });
    run([6, 7, 1]);
    await advance(10);
    queue.setPriority((value) => value === 1, 1);
    await advance(90);
    expect(times()).toBe('6@0 1@10 7@100');
  });
});

test.each(['removeWhere', 'setPriority'])('%s changes nothing if its predicate fails', async (method) => {
  const { queue, run, started } = start({ paused: true });
  run(['a', 'b', 'c']);
  expect(() => queue[method]((value) => (value === 'c' ? JSON.parse('{') : value === 'b'), 1)).toThrow(
    SyntaxError,
  );
  expect(() => queue[method](async () => true, 1)).toThrow(/^predicate must be synchronous/);
  expect(() => queue[method]('a', 1)).toThrow(/^predicate must be a function/);
  expect(queue.size).toBe(3);
  queue.resume();
  await blocked();
  expect(started()).toBe('a');
});

test('a bad priority is named', () => {
  expect(() => start().queue.setPriority(() => true)).toThrow(/^priority must be a number/);
});
