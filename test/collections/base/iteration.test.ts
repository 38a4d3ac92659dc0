import assert from 'node:assert/strict';
import {
  ConcurrentModificationError,
  ConcurrentMultiset,
  ConcurrentSkipList,
  LinkedList,
  Multiset,
  NodeNotInListError,
  SinglyLinkedList,
  SkipList,
} from '../../../src';
import { collect, DONE, yielded } from '../../support/async';
import { attempt, lists } from '../../support/lists';
import { range, seeded } from '../../support/random';

const subjects = [
  ...lists.map((each) => ({ ...each, add: 'pushBack', remove: 'removeValue' })),
  ...[SkipList, ConcurrentSkipList, Multiset, ConcurrentMultiset].map((List) => ({
    name: List.name,
    List,
    doubly: true,
    add: 'add',
    remove: 'delete',
  })),
];
const modes = ['fail-fast', 'snapshot', 'live'];

describe.each(subjects)('$name', ({ List, doubly, add, remove }) => {
  test.each(modes)('honours start, count and reverse in mode %s', async (mode) => {
    for (const size of [0, 1, 4]) {
      const all = [...[10, 10, 20, 30].slice(0, size).entries()];
      const list = new List(all.map(([, value]) => value));
      for (const reverse of doubly ? [false, true] : [false]) {
        for (const start of [undefined, -9, -2, 0, 1, 3, 9]) {
          const from = start < 0 ? start + size : start;
          const inRange = all.filter(([i]) => start === undefined || (reverse ? i <= from : i >= from));
          for (const count of [undefined, 0, 2]) {
            const expected = (reverse ? inRange.toReversed() : inRange).slice(0, count);
            expect(await collect(list.entries({ mode, reverse, start, count }))).toEqual(expected);
          }
        }
      }
    }
  });

  test('fails fast on a change that keeps the size, even at the last step', async () => {
    const list = new List([1]);
    const iterator = list.values();
    await list[add](2);
    const expectedVersion = list.version;
    expect(await iterator.next()).toEqual(yielded(1));
    expect(await iterator.next()).toEqual(yielded(2));
    await list[remove](1);
    await list[add](3);
    const error = await attempt(() => iterator.next()).catch((each) => each);
    expect(error).toBeInstanceOf(ConcurrentModificationError);
    expect(error).toMatchObject({
      expectedVersion,
      actualVersion: list.version,
      message: expect.stringContaining("mode: 'live'"),
    });
    expect(await iterator.next()).toEqual(DONE);
  });

  test('does not fail on a change that did nothing', async () => {
    const list = new List([1, 2]);
    const seen = [];
    await list.forEach((value, index) => {
      seen.push([index, value]);
      return list[remove](99);
    });
    expect(seen).toEqual([
      [0, 1],
      [1, 2],
    ]);
  });

  test('a snapshot is taken at the first step', async () => {
    const list = new List([1]);
    const iterator = list.values({ mode: 'snapshot' });
    await list[add](2);
    await iterator.next();
    await list.clear();
    expect(await collect(iterator)).toEqual([2]);
  });

  test('a live iterator survives removal and clearing, and sees what is added ahead', async () => {
    const list = new List([1, 2, 3]);
    const iterator = list.values({ mode: 'live' });
    await iterator.next();
    await list[remove](1);
    await list[remove](2);
    expect(await iterator.next()).toEqual(yielded(3));
    await list.clear();
    await list[add](4);
    expect(await collect(iterator)).toEqual([4]);
  });

  test('refuses bad options', async () => {
    const list = new List([1]);
    const run = (options) => attempt(() => collect(list.values(options)));
    await expect(run({ mode: 'lazy' })).rejects.toThrow(/mode must be one of .* "lazy"/);
    await expect(run({ count: -1 })).rejects.toThrow(RangeError);
    await expect(run({ start: 0, from: {} })).rejects.toThrow(/found both/);
    await expect(run({ from: {} })).rejects.toThrow(TypeError);
    await expect(run('live')).rejects.toThrow(/options must be an object/);
    if (!doubly) await expect(run({ reverse: true })).rejects.toThrow(/only be walked forward/);
  });
});

describe.each(lists)('$name', ({ List, doubly }) => {
  test('iterates from a node', async () => {
    const list = new List(['a', 'b', 'c']);
    const [, from, last] = await collect(list.nodes());
    expect(await collect(list.entries({ from }))).toEqual([
      [1, 'b'],
      [2, 'c'],
    ]);
    expect((await collect(list.nodes({ from })))[1]).toBe(last);
    if (doubly) expect(await collect(list.values({ from, reverse: true }))).toEqual(['b', 'a']);
    await list.remove(from);
    await expect(collect(list.values({ from }))).rejects.toThrow(NodeNotInListError);
  });

  test('drain removes as it yields, and leaves the rest on break', async () => {
    const list = new List([undefined, 2, 3]);
    const seen = [];
    for await (const value of list.drain()) {
      if (seen.push(value) === 1) await list.pushBack(4);
      else break;
    }
    expect(list.toJSON()).toEqual([3, 4]);
    expect(seen).toEqual([undefined, 2]);
    const backward = attempt(() => collect(list.drain({ reverse: true })));
    await (doubly ? expect(backward).resolves.toEqual([4, 3]) : expect(backward).rejects.toThrow(TypeError));
  });

  test('a sort leaves a live iterator at its index, so values that stay are yielded once', async () => {
    const list = new List([2, 1, 3, 5, 4, 6]);
    const iterator = list.values({ mode: 'live' });
    await iterator.next();
    await iterator.next();
    await list.sort();
    expect(await collect(iterator)).toEqual([3, 4, 5, 6]);
  });
});

test('plain iterators inherit from the built-in iterator prototype', () => {
  const builtIn = Object.getPrototypeOf(Object.getPrototypeOf([].values()));
  expect(Object.prototype.isPrototypeOf.call(builtIn, new LinkedList().values())).toBe(true);
});

test.each([
  { List: LinkedList, size: 6 },
  { List: SinglyLinkedList, size: 6 },
  { List: SkipList, size: 6 },
  { List: SkipList, size: 600 },
])('many live iterators over a changing $List of $size follow the model', ({ List, size }) => {
  const random = seeded(size);
  const model = range(size).map((index) => index / size);
  const list = new List(model, { random: random.next });
  const walkers = [];
  const beside = (value, back) => model[model.indexOf(value) + (back ? -1 : 1)];
  const leave = (value) => {
    for (const walker of walkers) if (walker.at === value) walker.at = beside(value, !walker.reverse);
    model.splice(model.indexOf(value), 1);
  };
  for (let step = 0; step < 40_000; step++) {
    const roll = random.below(10);
    const growing = model.length < (step % 8000 < 4000 ? size : size / 6);
    if (walkers.length < 12) {
      const reverse = List !== SinglyLinkedList && roll < 5;
      walkers.push({ reverse, start: random.below(size), at: undefined });
    } else if (roll < 5) {
      const walker = random.pick(walkers);
      const { reverse, start } = walker;
      let expected = walker.at === undefined ? model.at(reverse ? -1 : 0) : beside(walker.at, reverse);
      if (!walker.iterator) expected = model[reverse ? Math.min(start, model.length - 1) : start];
      walker.iterator ??= list.values({ mode: 'live', reverse, start });
      assert.equal(walker.iterator.next().value, (walker.at = expected), `step ${step}`);
      if (expected !== undefined && random.next() > 0.02) continue;
      if (roll < 2) walker.iterator.return();
      walkers.splice(walkers.indexOf(walker), 1);
    } else if (growing) {
      const value = random.next();
      const index =
        List === SkipList ? model.filter((each) => each < value).length : random.below(model.length + 1);
      if (List === SkipList) list.add(value);
      else if (index === 0) list.pushFront(value);
      else
        list.insertAfter(
          list.findNode((_, i) => i === index - 1),
          value,
        );
      model.splice(index, 0, value);
    } else {
      const value = random.pick(walkers).at ?? random.pick(model);
      leave(value);
      if (List === LinkedList && roll === 5 && model.length > 0 && list.peekBack() !== value) {
        list.moveToBack(list.findNode((each) => each === value));
        model.push(value);
      } else if (List === SkipList) list.delete(value);
      else list.removeValue(value);
    }
  }
  expect(list.toArray()).toEqual(model);
});
