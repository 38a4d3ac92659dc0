import { AsyncLocalStorage } from 'node:async_hooks';
import { withTimeout } from 'async-mutex';
import * as library from '../../src';
import { blocked, holdLock, PENDING, resolved, track, useFakeTimers } from '../support/async';
import { Boom, range } from '../support/random';

const { Guarded, Mutex, SyncLinked, TimeoutError } = library;
useFakeTimers();

describe('exclusion', () => {
  test('read, await, write loses no update under withLock, and does without it', async () => {
    const increment = async (list) => {
      const value = await list.peekFront();
      await blocked();
      await list.setAt(0, value + 1);
    };
    const [locked, unlocked] = [new SyncLinked([0]), new SyncLinked([0])];
    await Promise.all(range(50).flatMap(() => [locked.withLock(increment), increment(unlocked)]));
    expect(locked.toJSON()).toEqual([50]);
    expect(unlocked.toJSON()).toEqual([1]);
  });

  test('on a free lock an operation runs inside the call, without acquiring', () => {
    const mutex = new Mutex();
    const acquire = jest.spyOn(mutex, 'acquire');
    const list = new SyncLinked([], { mutex });
    list.pushBack(1);
    list.pushBackAll(list);
    list.reverse();
    expect(list.size).toBe(2);
    expect(list.isEmpty).toBe(false);
    expect(list.isLocked).toBe(false);
    expect(acquire.mock.calls.length).toBe(0);
  });

  test("withLock holds the user's mutex, and has let it go when it settles", async () => {
    const mutex = new Mutex();
    const state = new Guarded({ count: 1 }, { mutex });
    const release = await holdLock(state);
    const outside = track(mutex.runExclusive(() => 'ran'));
    await blocked();
    expect(outside).toEqual(PENDING);
    expect(state.isLocked).toBe(true);
    await release();
    expect(outside).toEqual(resolved('ran'));
    await expect(state.withLock((value) => Promise.reject(new Boom(String(value.count++))))).rejects.toThrow(
      '1',
    );
    expect(state.isLocked).toBe(false);
    expect(await state.withLock((value) => value.count)).toBe(2);
  });

  test('a callback sees the lock as held', async () => {
    const list = new SyncLinked([1]);
    expect(await list.find(() => list.isLocked)).toBe(1);
  });

  test('a forced mutex.release() does not let our calls into our own hold', async () => {
    const mutex = new Mutex();
    const list = new SyncLinked([], { mutex });
    const release = await holdLock(list);
    const push = track(list.pushBack(1));
    mutex.release();
    await blocked();
    list.pushBack(2);
    expect(push).toEqual(PENDING);
    expect(list.size).toBe(0);
    await release();
    expect(list.toJSON()).toEqual([1, 2]);
  });

  test('a withLock callback runs in the async context of its caller', async () => {
    const [storage, list] = [new AsyncLocalStorage(), new SyncLinked()];
    const seen = range(3).map((id) => storage.run(id, () => list.withLock(async () => storage.getStore())));
    expect(await Promise.all(seen)).toEqual([0, 1, 2]);
    storage.disable();
  });
});

describe('order', () => {
  test('calls take effect in call order across the collections of a mutex', async () => {
    const mutex = new Mutex();
    const [a, b, log] = [new SyncLinked([0], { mutex }), new SyncLinked([0], { mutex }), []];
    const release = await holdLock(mutex);
    const call = (id) =>
      id % 3
        ? [a, b][id % 2].find(() => log.push(id))
        : a.withLock(async () => (await blocked(), log.push(id)));
    const calls = range(10).map(call);
    await release();
    await Promise.all([...calls, call(10), call(11)]);
    expect(log).toEqual(range(12));
  });

  test('a stream of our calls does not starve a direct user of the mutex', async () => {
    const mutex = new Mutex();
    const list = new SyncLinked([], { mutex });
    let turns = 0;
    const spin = async () => {
      while (turns < 200) await list.withLock(async () => turns++);
    };
    const spinning = Promise.all([spin(), spin(), spin()]);
    expect(await mutex.runExclusive(() => turns)).toBeLessThan(7);
    await spinning;
  });

  test('the lock is free as soon as the last call has resolved', async () => {
    const list = new SyncLinked();
    const held = list.withLock(blocked);
    const pushes = [list.pushBack(1), list.pushBack(2)];
    await pushes[1];
    expect(list.isLocked).toBe(false);
    await held;
  });

  test.each([() => new Mutex(), () => withTimeout(new Mutex(), 1000)])(
    'also when the call behind a hold was cancelled',
    async (make) => {
      const list = new SyncLinked([], { mutex: make() });
      await list.withLock(async () => {
        await blocked();
        await expect(list.withLock(() => {}, { timeout: 0 })).rejects.toThrow(TimeoutError);
      });
      expect(list.isLocked).toBe(false);
    },
  );
});

test.each([
  ['ConcurrentModificationError', 'ERR_CONCURRENT_MODIFICATION'],
  ['DeadlockError', 'ERR_DEADLOCK'],
  ['LockExpiredError', 'ERR_LOCK_EXPIRED'],
  ['NodeNotInListError', 'ERR_NODE_NOT_IN_LIST'],
  ['QueueClosedError', 'ERR_QUEUE_CLOSED'],
  ['QueueFullError', 'ERR_QUEUE_FULL'],
  ['ReentrantLockError', 'ERR_REENTRANT_LOCK'],
  ['TimeoutError', 'ERR_TIMEOUT'],
])('%s has the code %s', (name, code) => {
  const error = new library[name]('message');
  expect(error).toBeInstanceOf(library.SyncLinkedError);
  expect(error.name).toEqual(name);
  expect(error.code).toEqual(code);
});
