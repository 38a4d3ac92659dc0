import * as library from '../../../src';
import { collect } from '../../support/async';
import { assertSame, checkLinks } from '../../support/links';
import { range, seeded } from '../../support/random';
import { undone } from '../../support/undone';

const { withLocks } = library;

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
