import { TaskQueue } from '../../src';
import { blocked, named, PENDING, rejected, resolved, track, useFakeTimers } from '../support/async';
import { range } from '../support/random';
import { start } from './scene';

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
  expect(() => start({ overflow: 'drop-oldest' })).toThrow("overflow must be one of 'wait', 'reject'");
});

test.each(['close', 'stop'])('capacity is the option, and closed becomes true with %s', async (end) => {
  const { queue } = start({ capacity: 3 });
  expect({ capacity: queue.capacity, closed: queue.closed }).toEqual({ capacity: 3, closed: false });
  const ending = queue[end]();
  expect(queue.closed).toBe(true);
  await ending;
});
