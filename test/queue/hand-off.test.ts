import { AsyncQueue } from '../../src';
import { advance, blocked, named, PENDING, rejected, resolved, track, useFakeTimers } from '../support/async';

useFakeTimers();

test.each([
  ['take', (queue) => queue.take()],
  ['a loop', (queue) => queue.values().next()],
])('a put after close is refused while a lease is open and %s waits', async (_, take) => {
  const queue = new AsyncQueue();
  await queue.put(1);
  const lease = await queue.lease();
  const waiting = track(take(queue));
  await queue.close();
  await expect(queue.put(2)).rejects.toEqual(named('QueueClosedError'));
  expect(queue.offer(3)).toBe(false);
  await blocked();
  expect(waiting).toEqual(PENDING);
  await lease.ack();
});

test('aborting a lingering takeMany lets the take behind it proceed', async () => {
  const [queue, controller] = [new AsyncQueue(), new AbortController()];
  await queue.put(1);
  const batch = track(queue.takeMany(5, { linger: 100, signal: controller.signal }));
  const behind = track(queue.take());
  await advance(10);
  expect(behind).toEqual(PENDING);
  controller.abort('stop');
  await blocked();
  expect({ batch, behind }).toEqual({ batch: rejected('stop'), behind: resolved(1) });
});
