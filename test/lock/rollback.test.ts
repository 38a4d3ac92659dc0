import * as library from '../../src';
import { blocked, resolved, track } from '../support/async';
import { range } from '../support/random';
import { undone } from '../support/undone';

const { AsyncPriorityQueue, AsyncQueue, Guarded, LinkedList, SyncLinked, withLocks } = library;

test.each([AsyncQueue, AsyncPriorityQueue])(
  'a %p keeps its attempt counts, and its waiters see nothing',
  async (Queue) => {
    const [queue, empty] = [new Queue(), new Queue()];
    await queue.putAll([1, 2]);
    await (await queue.lease()).nack();
    const take = track(empty.take());
    await undone(
      [queue, empty, queue],
      (from, to) => (to.add ?? to.pushBack).call(to, from.popFront()) + from.clear(),
    );
    await empty.put(7);
    expect(await queue.lease()).toMatchObject({ value: 1, attempt: 2 });
    expect(await queue.lease()).toMatchObject({ value: 2, attempt: 1 });
    expect(take).toEqual(resolved(7));
  },
);

test('the version goes on, and the cost is that of the changes', async () => {
  const list = new SyncLinked(range(1000));
  const { version } = list;
  const reads = jest.spyOn(Object.getPrototypeOf(await list.front()), 'next', 'get');
  await undone([list], (view) => view.pushBack(view.popFront()));
  expect(list.version - version).toBe(4);
  expect(reads.mock.calls.length).toBeLessThan(10);
  reads.mockRestore();
});

test("an undo does not ask the user's random", async () => {
  let broken = false;
  const list = new library.ConcurrentSkipList([1], { random: () => (broken ? JSON.parse('{') : 0.5) });
  await undone([list], (view) => (broken = view.delete(1)));
  expect(await list.toArray()).toEqual([1]);
});

test('what it could not restore is a TypeError', async () => {
  const [list, plain, callback] = [new SyncLinked([1, 2]), new LinkedList([9]), jest.fn()];
  await expect(withLocks([list, new Guarded(0)], callback, { rollback: true })).rejects.toThrow(
    /cannot restore a Guarded/,
  );
  await expect(list.withLock(callback, { rollback: 'yes' })).rejects.toThrow(
    /^rollback must be true or false/,
  );
  await undone([list], (view) => {
    const removed = view.front();
    view.remove(removed);
    for (const move of [
      () => view.moveAllFrom(plain),
      () => plain.moveAllFrom(view),
      () => plain.adopt(removed),
    ])
      expect(move).toThrow(/cannot undo a move/);
  });
  await blocked();
  expect(list.toJSON()).toEqual([1, 2]);
  expect([...plain]).toEqual([9]);
  expect(callback.mock.calls).toEqual([]);
  const removed = await list.withLock((view) => view.removeAfter(view.front()), { rollback: true });
  expect(plain.adopt(removed).value).toBe(2);
});

test.each([
  (view) => Object.freeze(view),
  (view) => Reflect.ownKeys(view).map((key) => Object.freeze(view[key])),
  (view) => Object.setPrototypeOf(view, null),
])('nothing that a callback does to its view prevents the release', async (abuse) => {
  for (const subject of [new SyncLinked([1]), new AsyncQueue()]) {
    await subject.withLock((view) => void abuse(view));
    await subject.withReadLock((view) => void abuse(view));
    await withLocks([subject], (views) => void abuse(views.pop()));
    expect(subject.isLocked).toBe(false);
  }
  const frozen = await new SyncLinked().withLock(Object.freeze);
  expect(() => frozen.size).toThrow(library.LockExpiredError);
});
