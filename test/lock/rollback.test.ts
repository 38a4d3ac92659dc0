import * as library from '../../src';
import { blocked, collect, resolved, track } from '../support/async';
import { assertSame, checkLinks } from '../support/links';
import { Boom, range, seeded } from '../support/random';

const { AsyncPriorityQueue, AsyncQueue, Guarded, LinkedList, SyncLinked, withLocks } = library;

/** Makes changes and then fails, which must be the call's only error. */
function undone(collections, change) {
  const fail = async (views) => (await change(...views), Promise.reject(new Boom()));
  return expect(withLocks(collections, fail, { rollback: true })).rejects.toThrow(Boom);
}

/** One random change of `view`, of any kind that it has. `other` is a view of the same kind. */
function changeOnce(random, view, other) {
  const [value, values] = [random.below(40), random.list(random.pick([3, 3, 200]), () => random.below(40))];
  const index = () => random.below(view.size);
  const node = (from = view) => random.pick([...from.nodes()]);
  const always = {
    pushBack: [value],
    pushFront: [value],
    popFront: [],
    popBack: [],
    pushBackAll: [values],
    pushBackUnique: [values],
    clear: [],
    reverse: [],
    sort: [],
    rotate: [value],
    compact: [],
    modify: [(n) => n + 1],
    replaceAll: [values],
    removeWhere: [(n) => n % 3 === 0],
    removeRange: [1, 4],
    markAll: [],
    unmarkAll: [],
    moveAllFrom: [other, 1],
    add: [value],
    addAll: [values],
    delete: [value],
    deleteOne: [value],
    set: [value, random.below(3)],
  };
  const ifFilled = {
    markAt: () => [index()],
    unmarkAt: () => [index()],
    setValue: () => [node(), value],
    remove: () => [node()],
    swap: () => [node(), node()],
    moveToFront: () => [node()],
    insertAfter: () => [node(), value],
    adopt: () => (other.size > 0 ? [node(other), other] : [node()]),
  };
  const name = random.pick(
    Object.keys({ ...always, ...(view.size > 0 && ifFilled) }).filter((each) => each in view),
  );
  if (name === 'add') for (const each of values) view.add(each);
  else if (name === 'popFront') for (let i = 0; i < values.length; i++) view.popFront();
  else view[name](...(always[name] ?? ifFilled[name]()));
}

describe.each([
  'SyncLinked',
  'ConcurrentSinglyLinkedList',
  'ConcurrentSkipList',
  'ConcurrentMultiset',
  'ConcurrentMap',
])('%s', (name) => {
  const make = (size) =>
    new library[name](range(size).map((n) => (name === 'ConcurrentMap' ? [n, n] : n >> 1)));
  const changes = (seed) => (a, b) => {
    const random = seeded(seed);
    for (let step = random.between(1, 12); step > 0; step--)
      changeOnce(random, ...(random.below(3) ? [a, b] : [b, a]));
    // An iterator of the callback's own must not disturb those of other tasks.
    a.values({ mode: 'live' }).next();
  };
  const standing = async (subject) => {
    const iterators = [0, 3, 3, 9].map((start) => subject.values({ mode: 'live', start }));
    for (const iterator of iterators) await iterator.next();
    return iterators;
  };

  test('any sequence of changes is undone: values, nodes, marks and the places of iterators', async () => {
    for (const seed of range(150)) {
      const both = [make(seed % 2 ? 12 : 300), make(seed % 5)];
      await both[0].markAt?.(2);
      const stateOf = (each) => Promise.all([each.toArray(), each.marked?.(), each.total, each.size]);
      const [before, version] = [await Promise.all(both.map(stateOf)), both[0].version];
      const nodes = await Promise.all(both.map((each) => each.nodes && collect(each.nodes())));
      const [iterators, rests] = [
        await standing(both[0]),
        await Promise.all((await standing(both[0])).map(collect)),
      ];
      await undone(both, changes(seed));
      expect(JSON.stringify(await Promise.all(both.map(stateOf)))).toBe(JSON.stringify(before));
      both.forEach((each, i) => nodes[i] && checkLinks(each, nodes[i], { doubly: name === 'SyncLinked' }));
      for (const [i, iterator] of iterators.entries()) assertSame(await collect(iterator), rests[i]);
      expect(both[0].version).toBeGreaterThanOrEqual(version);
    }
  });

  test('a hold that succeeds does just what it does without rollback', async () => {
    for (const seed of range(150)) {
      const outcome = async (rollback) => {
        const both = [make(seed % 2 ? 12 : 300), make(seed % 5)];
        const iterators = await standing(both[0]);
        await withLocks(both, (views) => changes(seed)(...views), { rollback });
        return JSON.stringify([both, await Promise.all(iterators.map(collect))]);
      };
      expect(await outcome(true)).toBe(await outcome(false));
    }
  });
});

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
    expect([await queue.lease(), await queue.lease(), take]).toMatchObject([
      { value: 1, attempt: 2 },
      { value: 2, attempt: 1 },
      resolved(7),
    ]);
  },
);

test('the version goes on, and the cost is that of the changes', async () => {
  const list = new SyncLinked(range(1000));
  const { version } = list;
  const reads = jest.spyOn(Object.getPrototypeOf(await list.front()), 'next', 'get');
  await undone([list], (view) => view.pushBack(view.popFront()));
  expect([list.version - version, reads.mock.calls.length < 10]).toEqual([4, true]);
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
  expect([list.toJSON(), [...plain], callback.mock.calls]).toEqual([[1, 2], [9], []]);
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
