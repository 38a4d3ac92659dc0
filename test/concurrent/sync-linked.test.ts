import { ConcurrentSkipList, LinkedList, Mutex, SyncLinked } from '../../src';
import {
  blocked,
  collect,
  deferred,
  DONE,
  holdLock,
  listenerCount,
  PENDING,
  rejected,
  resolved,
  track,
  yielded,
} from '../support/async';
import { Boom } from '../support/random';

test('a sync source is read inside the call', async () => {
  const [list, source] = [new SyncLinked(), [1, 2]];
  const release = await holdLock(list);
  list.pushBackAll(source);
  source.pop();
  await release();
  expect(list.toJSON()).toEqual([1, 2]);
});

test('a guarded source is never read in the middle of a hold', async () => {
  const [list, source, go] = [new SyncLinked(), new ConcurrentSkipList(), deferred()];
  source.withLock(async (view) => (view.add(1), await go.promise, view.add(2)));
  await blocked();
  const reads = Promise.all([list.pushBackAll(source), SyncLinked.fromAsync(source)]);
  go.resolve();
  expect((await reads)[1].toJSON()).toEqual([1, 2]);
  expect(list.toJSON()).toEqual([1, 2]);
});

test('adopt takes both locks, and moveAllFrom also takes a plain list', async () => {
  const [a, b] = [new SyncLinked(), new SyncLinked([1])];
  const node = await b.front();
  const release = await holdLock(b);
  const adopted = track(a.adopt(node, b));
  await blocked();
  expect(adopted).toEqual(PENDING);
  await release();
  await a.moveAllFrom(new LinkedList([2]));
  expect(adopted.value).toBe(node);
  expect(a.toJSON()).toEqual([1, 2]);
  expect(b.size).toBe(0);
});

test('a derived collection has a mutex of its own, and the same lockTimeout', async () => {
  const list = new SyncLinked([1], { mutex: new Mutex(), lockTimeout: 0 });
  const copy = await list.slice();
  const release = await holdLock(copy);
  expect(list.isLocked).toBe(false);
  await expect(copy.popFront()).rejects.toThrow(/timed out/);
  await release();
});

test('an async modify holds the lock and commits all or nothing', async () => {
  const list = new SyncLinked([1, 2]);
  const [failed, done, read] = [
    list.modify(async (n) => (n === 2 ? Promise.reject(new Boom()) : 0)),
    list.modify(async (n) => (await blocked(), n * 10)),
    list.toArray(),
  ];
  await expect(failed).rejects.toThrow(Boom);
  expect(await read).toEqual([10, 20]);
  expect(await done).toBeUndefined();
});

describe('iterators', () => {
  test('the body of a loop runs with the lock free', async () => {
    const [list, locked] = [new SyncLinked([1]), []];
    await list.forEach(async () => (await blocked(), locked.push(list.isLocked)));
    expect(locked).toEqual([false]);
  });

  test('overlapping steps settle in order', async () => {
    const list = new SyncLinked([1]);
    const release = await holdLock(list);
    const [iterator, order] = [list.values(), []];
    for (const id of [0, 1, 2, 3]) iterator.next().then((step) => order.push([id, step]));
    await release();
    expect(order).toEqual([
      [0, yielded(1)],
      [1, DONE],
      [2, DONE],
      [3, DONE],
    ]);
  });

  test('return() ends waiting steps at once, and they remove nothing', async () => {
    const list = new SyncLinked([1, 2]);
    const release = await holdLock(list);
    const iterator = list.drain();
    const steps = [iterator.next(), iterator.next(), iterator.return(), iterator.return()].map(track);
    await blocked();
    expect(steps).toEqual(Array(4).fill(resolved(DONE)));
    await release();
    expect(await iterator.next()).toEqual(DONE);
    expect(list.size).toBe(2);
  });

  test.each([false, true])('an abort rejects one step and ends the iterator (waiting: %p)', async (waits) => {
    const [list, controller] = [new SyncLinked([1, 2, 3]), new AbortController()];
    const iterator = list.drain({ signal: controller.signal });
    await iterator.next();
    const release = waits ? await holdLock(list) : blocked;
    if (!waits) controller.abort('stop');
    const steps = [iterator.next(), iterator.next()].map(track);
    controller.abort('stop');
    await release();
    expect(await collect(list)).toEqual([2, 3]);
    expect(listenerCount(controller.signal)).toBe(0);
    expect(steps).toEqual([rejected('stop'), resolved(DONE)]);
  });
});

test('an iterator that has ended stays done, while the lock is held and after an abort', async () => {
  const [list, controller] = [new SyncLinked(), new AbortController()];
  const iterator = list.values({ signal: controller.signal });
  await iterator.next();
  const release = await holdLock(list);
  const whileHeld = track(iterator.next());
  await blocked();
  expect(whileHeld).toEqual(resolved(DONE));
  await release();
  controller.abort();
  expect(await iterator.next()).toEqual(DONE);
});
