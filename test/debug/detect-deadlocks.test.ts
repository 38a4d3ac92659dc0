import {
  AsyncQueue,
  ConcurrentMap,
  DeadlockError,
  Guarded,
  Mutex,
  ReentrantLockError,
  select,
  SyncLinked,
  withLocks,
} from '../../src';
import { detectDeadlocks } from '../../src/debug';
import { blocked, deferred, holdLock, PENDING, resolved, track } from '../support/async';
import { range } from '../support/random';

let stop;
beforeEach(() => void (stop = detectDeadlocks()));
afterEach(() => stop());

const pause = async () => void (await blocked(), await blocked());

test('re-entry after awaits is refused, and shows where the lock was taken', async () => {
  const mutex = new Mutex();
  const [list, queue, other] = [new SyncLinked([], { mutex }), new AsyncQueue({ mutex }), new Guarded(0)];
  const calls = [
    () => list.pushBack(1),
    () => list.withLock(() => {}),
    () => queue.take(),
    () => select([queue]),
    () => other.withLock(async () => (await pause(), list.clear())),
  ];
  for (const call of calls) {
    const takesTheLock = () => list.withLock(async () => (await pause(), call()));
    const error = await takesTheLock().catch((each) => each);
    expect(error).toBeInstanceOf(ReentrantLockError);
    expect(error.message).toMatch(/A lock was taken\n.*withLock.*\n.*takesTheLock/);
  }
  expect(list.size).toBe(0);
  expect(list.isLocked).toBe(false);
});

test.each([2, 5])('a cycle of %i holds rejects exactly one, and the rest finish', async (length) => {
  const locks = range(length).map(() => new Guarded(0));
  const nests = (i) =>
    locks[i].withLock(async () => (await pause(), locks[(i + 1) % length].withLock(() => 'done')));
  const outcomes = await Promise.allSettled(range(length).map(nests));
  const errors = outcomes.flatMap((each) => each.reason ?? []);
  expect(errors).toEqual([expect.any(DeadlockError)]);
  expect(errors[0].message.match(/A lock was taken\n.*\n.*nests/g)).toHaveLength(length);
  expect(errors[0].message).toMatch(/withLocks/);
});

test('a cycle through a plain call and withLocks is found, however many waits came between', async () => {
  const [a, b, c, go] = [new SyncLinked(), new SyncLinked(), new SyncLinked(), deferred()];
  const first = a.withLock(async () => {
    await pause();
    const waiting = withLocks([c, b], () => 'done');
    for (let i = 0; i < 50; i++) await b.withLock(() => {}, { timeout: 0 }).catch(() => {});
    go.resolve();
    return waiting;
  });
  await expect(b.withLock(async () => (await go.promise, a.pushBack(1)))).rejects.toThrow(DeadlockError);
  expect(await first).toBe('done');
});

test('plain contention, a shared order and a wait that has ended are no error', async () => {
  const [a, b, go] = [new SyncLinked(), new SyncLinked(), deferred()];
  await Promise.all(range(4).map(() => a.withLock(async () => (await pause(), b.withLock(pause)))));
  const second = b.withLock(async () => (await go.promise, a.pushBack(1)));
  await a.withLock(async () => {
    await b.withLock(() => {}, { timeout: 0 }).catch(() => {});
    go.resolve();
    await pause();
  });
  await second;
  expect(a.size).toBe(1);
});

test('waiting for a value is not waiting for the lock', async () => {
  const [list, queue] = [new SyncLinked(), new AsyncQueue()];
  const release = await holdLock(queue);
  const consumer = list.withLock(() => queue.take());
  await pause();
  await release();
  let later;
  await queue.withLock(
    async (buffer) => (await pause(), (later = list.pushBack(1)), buffer.pushBack('value')),
  );
  expect(await consumer).toBe('value');
  expect((await later).value).toBe(1);
});

test('work that a callback started and that runs after the hold is no error', async () => {
  const [list, go] = [new SyncLinked(), deferred()];
  let later;
  await list.withLock(() => void (later = track(go.promise.then(() => list.popFront()))));
  const release = await holdLock(list);
  go.resolve();
  await release();
  expect(later).toEqual(resolved());
});

test('it stays on until each caller has turned it off', async () => {
  const list = new SyncLinked();
  const reenter = () =>
    list
      .withLock(async () => (await pause(), { inner: track(list.popFront()), seen: await pause() }))
      .then(({ inner }) => inner.error);
  const second = detectDeadlocks();
  second();
  second();
  expect(await reenter()).toBeInstanceOf(ReentrantLockError);
  const begunWhileOn = track(reenter());
  stop();
  expect(await reenter()).toBeUndefined();
  expect(begunWhileOn.value).toBeUndefined();
  expect(begunWhileOn).toEqual(expect.not.objectContaining(PENDING));
});

test('a cycle of plain calls is found', async () => {
  const lists = [new SyncLinked(), new SyncLinked()];
  const crosses = (i) => lists[i].withLock(async () => (await pause(), lists[1 - i].pushBack(i)));
  const outcomes = await Promise.allSettled([crosses(0), crosses(1)]);
  expect(outcomes.map((each) => each.reason?.name)).toEqual([undefined, 'DeadlockError']);
});

test('a reader that re-enters is named, with or without a writer in between', async () => {
  const list = new SyncLinked();
  for (const reenter of [
    () => list.withReadLock(() => {}),
    () => list.toArray(),
    () => list.equals(new SyncLinked()),
  ]) {
    const reading = () => list.withReadLock(async () => (await pause(), reenter()));
    await expect(reading()).rejects.toThrow(ReentrantLockError);
    await expect(Promise.all([reading(), list.pushBack(1)])).rejects.toThrow(ReentrantLockError);
  }
});

test('a cycle through any one of several readers is found, but readers do not wait for each other', async () => {
  const [a, b] = [new SyncLinked(), new SyncLinked()];
  const crosses = (from, inner) => from.withReadLock(async () => (await pause(), inner()));
  await Promise.all([crosses(a, () => b.withReadLock(pause)), crosses(b, () => a.withReadLock(pause))]);
  const outcomes = await Promise.allSettled([
    crosses(a, () => b.clear()),
    crosses(a, pause),
    crosses(b, () => a.clear()),
  ]);
  expect(outcomes.map((each) => each.reason?.name)).toEqual([undefined, undefined, 'DeadlockError']);
});

test('the holder of a key that calls its map is named', async () => {
  const map = new ConcurrentMap();
  for (const reenter of [
    () => map.get('a'),
    () => map.get('b'),
    () => map.withKey('b', pause),
    () => map.toArray(),
  ])
    await expect(map.withKey('a', async () => (await pause(), reenter()))).rejects.toThrow(
      ReentrantLockError,
    );
});

test.each(['get', 'withKey'])(
  'a cycle through %s is found for the key that is held, and for no other',
  async (name) => {
    const [map, list] = [new ConcurrentMap(), new SyncLinked()];
    const outcomesFor = async (key) => {
      const outcomes = await Promise.allSettled([
        map.withKey('a', async () => (await blocked(), list.clear())),
        map.withKey('b', () => pause().then(pause)),
        list.withLock(async () => (await pause(), name === 'get' ? map.get(key) : map.withKey(key, pause))),
      ]);
      return outcomes.flatMap((each) => each.reason?.name ?? []);
    };
    expect(await outcomesFor('a')).toEqual(['DeadlockError']);
    expect(await outcomesFor('b')).toEqual([]);
    expect(map.isLocked).toBe(false);
  },
);

test.each([
  ['holds', [], 'DeadlockError'],
  ['waits for', ['b'], 'DeadlockError'],
  ['does not want', [], undefined],
])('a cycle through a key that a waiting withKeys %s', async (how, busy, name) => {
  const [map, list] = [new ConcurrentMap(), new SyncLinked()];
  const outcomes = await Promise.allSettled([
    map.withKey('a', async () => (await blocked(), list.clear())),
    map.withKeys(busy, () => pause().then(pause)),
    map.withKeys(['a', how === 'does not want' ? 'c' : 'b'], () => {}),
    list.withLock(async () => (await pause(), map.get('b'))),
  ]);
  expect(outcomes.map((each) => each.reason?.name)).toEqual([undefined, undefined, undefined, name]);
});

test.each(['first', 'last'])(
  'a cycle is found through a true when that waits for a reader, and is made %s',
  async (order) => {
    const [a, b, trigger, go] = [new SyncLinked(), new SyncLinked(), new SyncLinked(), deferred()];
    const when = ([, flags]) => order === 'first' || flags.size > 0;
    const calls = [
      track(b.withReadLock(() => go.promise.then(() => a.pushBack(1)))),
      track(a.withLock(() => withLocks([b, trigger], () => {}, { when }))),
    ];
    await pause();
    go.resolve();
    await pause();
    await trigger.pushBack(1);
    await pause();
    expect(calls.map((call) => call.error?.name ?? call.state)).toEqual(
      order === 'first' ? ['DeadlockError', 'resolved'] : ['resolved', 'DeadlockError'],
    );
  },
);
