import {
  AsyncQueue,
  commonPrefix,
  ConcurrentModificationError,
  LinkedList,
  SinglyLinkedList,
} from '../../../src';
import { attempt, lists } from '../../support/lists';
import { Boom, range } from '../../support/random';
import { sized } from '../../support/scale';
import { checkAgainstModel } from './list-model';

// The quick size is still more than the stack has room for, as arguments or as frames.
const MANY = sized(1_000_000, 200_000);

describe.each(lists)('$name', ({ List, doubly }) => {
  test.each([1, 2, 3])('agrees with an array over random operations (seed %i)', (seed) =>
    checkAgainstModel(List, { doubly, seed, steps: 4000 }),
  );

  test('is made from iterables, async sources and JSON', async () => {
    async function* source(fail) {
      yield* [1, 2];
      if (fail) throw new Boom();
    }
    const made = [
      List.from(new Set([1, 2])),
      List.fromJSON('[1,2]'),
      await List.fromAsync(source()),
      await List.fromAsync([1, 2]),
      await List.fromAsync(new List([1, 2])),
    ];
    for (const list of made) {
      expect(list.constructor).toEqual(List);
      expect(list.toJSON()).toEqual([1, 2]);
    }
    await expect(List.fromAsync(source(true))).rejects.toThrow(Boom);
    await expect(List.fromAsync(7)).rejects.toThrow(/source must be an iterable .* found 7/);
    expect(() => new List(source())).toThrow(/fromAsync/);
    expect(() => new List([], { equals: 1 })).toThrow(/equals must be a function/);
  });

  test('holds any value', async () => {
    const promise = Promise.resolve('inner');
    const odd = [undefined, null, 0, NaN, promise];
    const list = await List.fromAsync(odd);
    for (const [index, value] of odd.entries()) expect(await list.indexOf(value)).toBe(index);
    expect(await list.includes(-0)).toBe(true);
    expect(await list.includesAll(odd)).toBe(true);
    expect(await list.pushBackUnique(odd)).toBe(0);
    expect((await list.back()).value).toBe(promise);
    expect((await list.values({ start: -1 }).next()).value).toBe(promise);
  });

  test('uses its equals, and hands it on to derived lists of its own class', async () => {
    class Names extends List {}
    const list = new Names(['a', 'B'], { equals: (a, b) => a.toLowerCase() === b.toLowerCase() });
    for (const derived of [await list.clone(), await list.filter(() => true)]) {
      expect(derived).toBeInstanceOf(Names);
      expect(await derived.pushBackUnique(['A', 'c', 'C'])).toBe(1);
      expect(await derived.equals(['A', 'b', 'C'])).toBe(true);
    }
    expect(await list.includesAll(['b', 'A'])).toBe(true);
    if (doubly) {
      expect(await list.equalsUnordered(['b', 'A'])).toBe(true);
      expect(await list.equalsUnordered(['a', 'A'])).toBe(false);
    }
    await expect(attempt(() => new List([1], { equals: async () => true }).includes(1))).rejects.toThrow(
      /equals must be synchronous/,
    );
  });

  test('gives read-only handles', async () => {
    const node = await new List().pushBack(1);
    for (const key of ['value', 'next', 'isAttached']) expect(Reflect.set(node, key, 2)).toBe(false);
    expect(Object.keys(node)).toEqual([]);
  });

  test('names bad arguments and changes nothing', async () => {
    const list = new List([1]);
    await expect(attempt(() => list.remove(Promise.resolve()))).rejects.toThrow(
      /node must be .* await missing/,
    );
    await expect(attempt(() => list.at(0.5))).rejects.toThrow(
      new RangeError('index must be an integer, but found 0.5.'),
    );
    await expect(attempt(() => list.pushBackAll(5))).rejects.toThrow(
      /values must be a synchronous iterable, but found 5/,
    );
    await expect(attempt(() => list.pushBackAll(new AsyncQueue()))).rejects.toThrow(/putAll/);
    await expect(attempt(() => list.find('x'))).rejects.toThrow(
      /predicate must be a function, but found "x"/,
    );
    expect(list.toJSON()).toEqual([1]);
  });

  test('takes very many values, without recursion or quadratic work', async () => {
    const many = range(MANY);
    const list = new List();
    await list.pushBackAll(many);
    expect(await list.pushBackUnique(many)).toBe(0);
    await list.reverse();
    expect(await list.includesAll(many)).toBe(true);
    if (doubly) expect(await list.equalsUnordered(many)).toBe(true);
    await list.sort();
    expect(await list.equals(many)).toBe(true);
    expect(await list.removeWhere((value) => value % 2)).toHaveLength(MANY / 2);
  });
});

describe.each([LinkedList, SinglyLinkedList])('a callback that changes its %p', (List) => {
  const names = [
    'find',
    'findIndex',
    'filter',
    'removeWhere',
    'sort',
    'clone',
    'modify',
    'sortBy',
    'compact',
    'isSorted',
  ];
  test.each(names.filter((name) => name in List.prototype))('ends %s with the list intact', (name) => {
    const list = new List([3, 1, 2]);
    expect(() => list[name](() => list.popFront() * 0)).toThrow(ConcurrentModificationError);
    expect(list.size).toBe(2);
    expect([...list]).toEqual([1, 2]);
  });
});

test('adopt takes a node of the list that is named, and of no other', () => {
  const [a, b] = [new LinkedList([1]), new LinkedList([2, 3])];
  const node = b.front();
  expect(() => a.adopt(node, new LinkedList())).toThrow(/belongs to another list/);
  expect(() => a.adopt(new SinglyLinkedList([1]).front())).toThrow(TypeError);
  expect(() => a.moveAllFrom([1])).toThrow(/other must be a doubly linked list/);
  expect(a.adopt(node, b)).toBe(node);
  expect([...a]).toEqual([1, 2]);
  expect([...b]).toEqual([3]);
  expect(a.owns(node)).toBe(true);
  expect(b.owns(node)).toBe(false);
});

test('a refused insertion leaves its source unread, and one whose source removes the mark is refused', () => {
  const [list, source] = [new LinkedList([1]), new LinkedList([2])];
  expect(() => list.insertAllAfter(source.front(), source.drain())).toThrow(/another list/);
  expect(() => list.insertAt(NaN, source.drain())).toThrow(RangeError);
  expect([...source]).toEqual([2]);
  expect(() => list.insertAllAfter(list.front(), list.drain())).toThrow(/has been removed/);
});

test('commonPrefix', () => {
  expect(commonPrefix([new LinkedList([1, NaN, 3]), [1, NaN], new Set([1, NaN, 4])])).toEqual([1, NaN]);
  expect(commonPrefix([[undefined], []])).toEqual([]);
  expect(commonPrefix([])).toEqual([]);
  expect(commonPrefix(['ab', 'AB'], { equals: (a, b) => a === b.toLowerCase() })).toEqual(['a', 'b']);
});
