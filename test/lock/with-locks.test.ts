import { withTimeout } from 'async-mutex';
import {
  AsyncQueue,
  Guarded,
  LinkedList,
  LockExpiredError,
  Mutex,
  ReentrantLockError,
  SyncLinked,
  withLocks,
} from '../../src';
import { blocked, deferred, holdLock, named, PENDING, rejected, resolved, track } from '../support/async';
import { range } from '../support/random';

test('gives a view of each, with repeats and shared mutexes, and holds them all', async () => {
  const mutex = new Mutex();
  const [list, queue, state] = [new SyncLinked([1], { mutex }), new AsyncQueue({ mutex }), new Guarded([])];
  const taken = queue.take();
  const views = await withLocks([list, queue, state, list], async (views) => {
    await blocked();
    views[1].pushBack(views[0].popFront());
    views[2].push(views[3].size, list.isLocked, state.isLocked);
    return views;
  });
  expect(await taken).toBe(1);
  expect(views[2]).toEqual([0, true, true]);
  expect(list.isLocked).toBe(false);
  expect(state.isLocked).toBe(false);
  for (const index of [0, 1, 3]) expect(() => views[index].size).toThrow(LockExpiredError);
  expect(await withLocks([], (none) => none)).toEqual([]);
});

test('holds nothing while it waits, so a holder of one may await the other', async () => {
  const [a, b, go] = [new SyncLinked([1]), new SyncLinked([2]), deferred()];
  const nested = b.withLock(async () => (await go.promise, a.pushBack(3)));
  const releaseA = await holdLock(a);
  const move = track(a.moveAllFrom(b));
  await releaseA();
  expect(move).toEqual(PENDING);
  expect(a.isLocked).toBe(false);
  go.resolve();
  await nested;
  await blocked();
  expect(a.toJSON()).toEqual([1, 3, 2]);
  expect(move).toEqual(resolved());
});

test('opposite moves under contention lose nothing and end', async () => {
  const [a, b] = [new SyncLinked(range(50)), new SyncLinked(range(50).map((n) => n + 50))];
  const repeat = async (step) => {
    for (let i = 0; i < 100; i++) await step();
  };
  const total = () => withLocks([b, a], async ([x, y]) => expect(x.size + (await y.size)).toBe(100));
  await Promise.all(
    [
      () => a.moveAllFrom(b),
      () => b.moveAllFrom(a),
      () => a.withLock(blocked),
      () => b.withLock(blocked),
      total,
    ].map(repeat),
  );
  expect([...a.toJSON(), ...b.toJSON()].sort((x, y) => x - y)).toEqual(range(100));
});

test('copes with separate withTimeout wrappers of one mutex', async () => {
  const mutex = new Mutex();
  const lists = range(4).map(() => new SyncLinked([], { mutex: withTimeout(mutex, 60_000) }));
  const release = await holdLock(mutex);
  const both = (i, j) =>
    withLocks(
      [lists[i], lists[j]],
      async (views) => (await blocked(), views.map((view) => view.pushBack(mutex.isLocked()))),
    );
  const calls = Promise.all([both(0, 1), both(1, 0), both(2, 3), both(3, 2)]);
  await release();
  await calls;
  expect(lists.map(String)).toEqual(Array(4).fill('[true, true]'));
  expect(mutex.isLocked()).toBe(false);
});

test('a cancelled call lets go of what it had, at whichever moment the abort comes', async () => {
  for (let ticks = 0; ticks < 12; ticks++) {
    for (const secondBusy of [false, true]) {
      const [a, b, controller, callback] = [
        new SyncLinked(),
        new SyncLinked(),
        new AbortController(),
        jest.fn(),
      ];
      const releases = [await holdLock(a), secondBusy ? await holdLock(b) : blocked];
      const call = track(withLocks([a, b], callback, { signal: controller.signal }));
      const released = releases[0]();
      for (let i = 0; i < ticks; i++) await null;
      controller.abort('stop');
      await released;
      await releases[1]();
      expect(call).toEqual(callback.mock.calls.length > 0 ? resolved() : rejected('stop'));
      expect(a.isLocked).toBe(false);
      expect(b.isLocked).toBe(false);
    }
  }
});

test('the shortest lockTimeout applies', async () => {
  const [a, b] = [new SyncLinked([], { lockTimeout: 0 }), new SyncLinked()];
  const release = await holdLock(b);
  const calls = [withLocks([b, a], () => {}), a.equals(b)].map(track);
  await release();
  expect(calls).toEqual(Array(2).fill(rejected(named('TimeoutError'))));
  expect(calls[0].error.message).toMatch(/^withLocks\(\)/);
});

test('a callback of a joint call may enter neither collection', async () => {
  const [a, b, inner] = [new SyncLinked([1]), new SyncLinked([1]), []];
  await a.equals(b, () => inner.push(track(b.pushBack(2)), track(a.pushBack(2))));
  await b.withLock(() => inner.push(track(withLocks([a, b], () => {}))));
  await blocked();
  expect(inner).toEqual(Array(3).fill(rejected(expect.any(ReentrantLockError))));
});

test('refuses what it cannot lock', async () => {
  await expect(withLocks(new SyncLinked(), () => {})).rejects.toThrow(/^collections must be an array/);
  await expect(withLocks([new LinkedList()], () => {})).rejects.toThrow(
    /^Each of collections must be a guarded .* LinkedList/,
  );
  await expect(withLocks([])).rejects.toThrow(/^callback must be a function/);
});

test('a timeout that fires between two rounds still names the lock', async () => {
  jest.useFakeTimers();
  for (let ticks = 0; ticks < 12; ticks++) {
    const [a, b] = [new SyncLinked(), new SyncLinked()];
    const releases = [await holdLock(a), await holdLock(b)];
    const call = track(withLocks([a, b], () => {}, { timeout: 5 }));
    const released = releases[0]();
    for (let i = 0; i < ticks; i++) await null;
    jest.advanceTimersByTime(5);
    await Promise.all([released, releases[1]()]);
    expect(call.error.message).toMatch(/after 5 ms waiting for the lock.*detectDeadlocks/);
  }
  jest.useRealTimers();
});

test('a cancelled mutex rejects all the calls that wait for it, and later ones work', async () => {
  const mutex = new Mutex();
  const [a, b, c] = [new SyncLinked([], { mutex }), new SyncLinked(), new SyncLinked()];
  const release = await holdLock(mutex);
  const calls = [b, b, c].map((other) => track(withLocks([a, other], () => {})));
  mutex.cancel();
  await release();
  expect(calls.map((call) => call.state)).toEqual(Array(3).fill('rejected'));
  expect(await withLocks([a, b], () => 'ran')).toBe('ran');
});

test('a call is passed over if it is aborted, although its listener never heard of that', async () => {
  const [a, b, controller] = [new SyncLinked(), new SyncLinked(), new AbortController()];
  controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
  const release = await holdLock(a);
  const calls = [
    withLocks([a, b], () => 'first', { signal: controller.signal }),
    withLocks([a, new SyncLinked()], () => 'second'),
  ].map(track);
  controller.abort('stop');
  await release();
  expect(calls).toEqual([rejected('stop'), resolved('second')]);
  expect(a.isLocked).toBe(false);
});

test('a call is served after the only other one in line for its lock has been cancelled', async () => {
  const [a, b, c] = range(3).map(() => new Guarded({}));
  const [releaseA, releaseC] = [await holdLock(a), await holdLock(c)];
  const [body, controller] = [deferred(), new AbortController()];
  void withLocks([a, b], () => body.promise);
  const cancelled = track(withLocks([a, c], () => {}, { signal: controller.signal }));
  await releaseA();
  controller.abort('stop');
  const later = track(withLocks([a, b], () => 'ran'));
  body.resolve();
  await blocked();
  expect({ cancelled, later }).toEqual({ cancelled: rejected('stop'), later: resolved('ran') });
  await releaseC();
});
