import { AsyncLocalStorage } from 'node:async_hooks';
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

const { AsyncQueue, Guarded, LockExpiredError, Mutex, ReentrantLockError, SyncLinked, TimeoutError } =
  library;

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

describe('views', () => {
  test('a view and its iterators and cursors expire; the list and its handles live on', async () => {
    const list = new SyncLinked([1]);
    const { view, iterator, drain, cursor, node, copy } = await list.withLock(async (view) => {
      await blocked();
      return {
        view,
        iterator: view.values({ mode: 'snapshot' }),
        drain: view.drain(),
        cursor: view.cursor(),
        node: view.pushBack(2),
        copy: view.clone(),
      };
    });
    for (const use of [
      () => view.size,
      () => view.pushBack(3),
      () => view.unmarkAll(),
      () => [...view],
      () => iterator.next(),
      () => drain.next(),
      () => cursor.next(),
    ]) {
      expect(use).toThrow(LockExpiredError);
    }
    expect(await list.remove(node)).toBe(true);
    expect(list.toJSON()).toEqual([1]);
    expect([...copy]).toEqual([1, 2]);
  });

  test('a throw rolls nothing back, and expires the view', async () => {
    const list = new SyncLinked();
    let kept;
    const fail = (view) => {
      (kept = view).pushBack(1);
      throw new Boom();
    };
    await expect(list.withLock(fail)).rejects.toThrow(Boom);
    expect(list.toJSON()).toEqual([1]);
    expect(() => kept.size).toThrow(/after its callback had settled/);
  });

  test('the lock is free while a stored promise settles', async () => {
    const stored = deferred();
    const list = new SyncLinked([stored.promise]);
    const release = await holdLock(list);
    const popped = track(list.popFront());
    await release();
    expect(popped).toEqual(PENDING);
    expect(list.isLocked).toBe(false);
    expect(list.size).toBe(0);
    stored.resolve('late');
    await blocked();
    expect(popped).toEqual(resolved('late'));
  });
});

describe('re-entry', () => {
  test.each([false, true])('is refused from every kind of callback (after waiting: %p)', async (waits) => {
    const mutex = new Mutex();
    const [list, queue, inner] = [new SyncLinked([2, 1], { mutex }), new AsyncQueue({ mutex }), []];
    const reenter = () => {
      inner.push(
        ...[
          list.pushBack(9),
          list.withLock(() => {}),
          list.values().next(),
          list.equals(list),
          queue.put(9),
          queue.putAll([9]),
          queue.close(),
          library.select([queue]),
        ].map(track),
      );
      return 0;
    };
    const release = waits ? await holdLock(mutex) : blocked;
    const outer = [
      list.withLock(reenter),
      list.find(reenter),
      list.sort(reenter),
      list.modify((value) => value + reenter()),
    ];
    await release();
    await Promise.all(outer);
    expect(inner).toEqual(Array(6 * 8).fill(rejected(expect.any(ReentrantLockError))));
    expect(inner[0].error.message).toMatch(/^pushBack\(\) was called from inside .* Use the view/);
    expect(list.toJSON()).toEqual([2, 1]);
    expect(queue.size).toBe(0);
    expect(queue.closed).toBe(false);
  });

  test('a collection of another mutex may be called', async () => {
    const [a, b] = [new SyncLinked([1]), new SyncLinked()];
    await a.withLock((view) => b.pushBackAll(view));
    expect(b.toJSON()).toEqual([1]);
  });

  test('after an await, lockTimeout ends the hang and names the cause', async () => {
    const list = new SyncLinked([], { lockTimeout: 50 });
    const outer = track(list.withLock(async () => (await blocked(), list.pushBack(1))));
    await blocked();
    await blocked();
    jest.advanceTimersByTime(50);
    await blocked();
    expect(outer.error.message).toMatch(
      /^pushBack\(\) timed out after 50 ms waiting for the lock.*inside its own withLock/,
    );
    expect(list.size).toBe(0);
    expect(list.isLocked).toBe(false);
  });
});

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
