import { TaskQueue } from '../../src';
import { advance, blocked, named, PENDING, rejected, resolved, track, useFakeTimers } from '../support/async';
import { range } from '../support/random';
import { key, start } from './scene';

useFakeTimers();

const full = (value) => rejected(expect.objectContaining({ name: 'QueueFullError', value }));

test.each([0, 2])('at capacity %i, a call that would wait for room is rejected at once', async (capacity) => {
  const { queue, run, finish } = start({ capacity, concurrency: 2, overflow: 'reject' });
  const accepted = run(range(capacity + 2));
  const refused = [track(queue.run('a')), track(queue.put('b'))];
  await blocked();
  expect(accepted).toEqual(Array(capacity + 2).fill(PENDING));
  expect(refused).toEqual([full('a'), full('b')]);
  await finish(0);
  await queue.put('c');
});

test('a burst that free workers can take is not refused, however large', async () => {
  const queue = new TaskQueue(String, { capacity: 1, concurrency: Infinity, overflow: 'reject' });
  expect(await Promise.all(range(2000).map((n) => queue.run(n)))).toHaveLength(2000);
});

test('a worker that the rate holds back is not free, and a refused call leaves no timer', async () => {
  const { queue, run } = start({
    capacity: 0,
    concurrency: 9,
    overflow: 'reject',
    rate: { limit: 1, per: 100 },
  });
  run(['a']);
  await blocked();
  await expect(queue.put('b')).rejects.toEqual(named('QueueFullError'));
});

test('a retry is never refused', async () => {
  const { run, fail, finish } = start({ capacity: 1, overflow: 'reject', maxAttempts: 2 });
  const [call] = run(['a', 'b']);
  await fail('a');
  await finish('a', 'sent');
  expect(call).toEqual(resolved('sent'));
});

test('a bad overflow is named', () => {
  expect(() => start({ overflow: 'drop' })).toThrow("overflow must be one of 'wait', 'reject'");
});

test.each(['close', 'stop'])('capacity is the option, and closed becomes true with %s', async (end) => {
  const { queue } = start({ capacity: 3 });
  expect({ capacity: queue.capacity, closed: queue.closed }).toEqual({ capacity: 3, closed: false });
  const ending = queue[end]();
  expect(queue.closed).toBe(true);
  await ending;
});

describe('a call that could start at once needs no room', () => {
  const options = { capacity: 0, overflow: 'reject', concurrency: 4 };

  test('beside a task in backoff', async () => {
    const { queue, run, fail, started } = start({ ...options, maxAttempts: 2, backoff: 100 });
    run(['a']);
    await fail('a');
    const calls = run([...'bcdef']);
    await blocked();
    expect({ started: started(), last: calls[4] }).toEqual({ started: 'a b c d e', last: full('f') });
    await queue.stop({ timeout: 0 });
  });

  test('but not ahead of a task that a pause has put back', async () => {
    const { queue, run, started } = start({ ...options, concurrency: 2 });
    run(['a']);
    void queue.pause();
    queue.resume();
    const calls = run(['b', 'c']);
    await blocked();
    expect({ started: started(), last: calls[1] }).toEqual({ started: 'a b', last: full('c') });
    await queue.stop({ timeout: 0 });
  });

  test('beside a task that waits for its key, unless its own key is busy or paused', async () => {
    const { queue, run, started } = start({ ...options, key });
    queue.pauseKey('c', 100);
    const calls = run(['a1', 'a2', 'b1', 'a3', 'b2', 'c1']);
    await blocked();
    expect(started()).toBe('a1 b1');
    expect(calls.slice(3)).toEqual(['a3', 'b2', 'c1'].map(full));
    await queue.stop({ timeout: 0 });
  });

  test('beside a costly task that waits for the budget, if its priority is higher', async () => {
    const budget = { limit: 10, per: 100, cost: (value) => value };
    const { queue, run, started } = start({ ...options, budget });
    const calls = [...run([5, 9, 1]), ...run([2, 6], { priority: 1 })];
    await blocked();
    expect({ started: started(), refused: [calls[2], calls[4]] }).toEqual({
      started: '5 2',
      refused: [full(1), full(6)],
    });
    await queue.stop({ timeout: 0 });
  });

  test('a call that waits for room starts when only time was in its way, but overtakes no other such call', async () => {
    const { queue, run, times } = start({ capacity: 1, concurrency: 4, key });
    queue.pauseKey('b', 50);
    run(['a1', 'a2', 'b1', 'c1']);
    await advance(50);
    expect(times()).toBe('a1@0 b1@50 c1@50');
    await queue.stop({ timeout: 0 });
  });
});
