import { E_CANCELED, E_TIMEOUT, withTimeout } from 'async-mutex';
import * as library from '../../src';
import {
  blocked,
  deferred,
  holdLock,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { Boom, range } from '../support/random';

const { AsyncQueue, Mutex, SyncLinked } = library;
useFakeTimers();

describe.each(['the mutex', 'withLock'])('a refusing mutex, held through %s', (holder) => {
  test.each([
    ['cancel()', (mutex) => mutex, (mutex) => mutex.cancel(), E_CANCELED],
    ['withTimeout', (mutex) => withTimeout(mutex, 20), () => jest.advanceTimersByTime(20), E_TIMEOUT],
  ])('%s rejects the waiting calls, but not ack, nack and close', async (_, wrap, refuse, error) => {
    const mutex = wrap(new Mutex());
    const [list, queue] = [new SyncLinked([], { mutex }), new AsyncQueue({ mutex })];
    await queue.putAll([1, 2]);
    const leases = [await queue.lease(), await queue.lease()];
    const taking = holdLock(holder === 'withLock' ? list : mutex);
    const failing = [list.pushBack(1), list.withLock(() => {}), queue.put(3)].map(track);
    const release = await taking;
    const lasting = [leases[0].ack(), leases[1].nack(), queue.close()].map(track);
    failing.push(track(list.pushBack(2)));
    refuse(mutex);
    await blocked();
    expect(failing).toEqual(Array(4).fill(rejected(error)));
    expect(lasting).toEqual(Array(3).fill(PENDING));
    await release();
    expect(list.size).toBe(0);
    expect(queue.toJSON()).toEqual([2]);
    expect(queue.closed).toBe(true);
    expect(list.isLocked).toBe(false);
    expect(lasting).toEqual(Array(3).fill(resolved()));
  });
});

test('after a refusal the fast path is back', async () => {
  const mutex = new Mutex();
  const list = new SyncLinked([], { mutex });
  jest.spyOn(mutex, 'acquire').mockImplementationOnce(() => {
    throw new Boom();
  });
  await expect(list.withLock(() => {})).rejects.toThrow(Boom);
  list.pushBack(1);
  expect(list.size).toBe(1);
});

test('calls that a turn left over stay ahead of later arrivals', async () => {
  const [list, go] = [new SyncLinked(), deferred()];
  const calls = [list.withLock(() => go.promise), list.pushBack(1), list.pushBack(2)];
  await blocked();
  calls.push(list.pushBack(3), list.pushBack(4));
  go.resolve();
  await Promise.all(calls);
  expect(list.toJSON()).toEqual([1, 2, 3, 4]);
});

test('holds that wait together are served in one turn, but for the last', async () => {
  const mutex = new Mutex();
  const [list, acquire] = [new SyncLinked([], { mutex }), jest.spyOn(mutex, 'acquire')];
  await Promise.all(range(20).map(() => list.withLock(blocked)));
  expect(acquire.mock.calls.length).toBe(2);
  expect(list.isLocked).toBe(false);
});

test('a mutex that refuses at once while it is held does not keep its holder from running', async () => {
  const inner = new Mutex();
  let refusals = 0;
  // The bound makes a call that retries without pause fail the test, where it would otherwise hang it.
  const acquire = () =>
    inner.isLocked() && ++refusals < 5000 ? Promise.reject(E_CANCELED) : inner.acquire();
  const queue = new AsyncQueue({ mutex: { acquire, isLocked: () => inner.isLocked() } });
  const release = await inner.acquire();
  const closing = track(queue.close());
  await blocked();
  jest.advanceTimersByTime(1);
  await blocked();
  expect(closing).toEqual(PENDING);
  expect(refusals).toBe(200);
  release();
  jest.advanceTimersByTime(1);
  await blocked();
  expect(queue.closed).toBe(true);
  expect(queue.isLocked).toBe(false);
  expect(jest.getTimerCount()).toBe(0);
  expect(closing).toEqual(resolved());
});
