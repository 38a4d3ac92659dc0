// The results that the Go packages' documentation gives for its examples, reached the way that
// docs/coming-from-go.md recommends.
import { isDeepStrictEqual } from 'node:util';
import {
  AsyncQueue,
  AsyncSeq,
  binarySearch,
  byKey,
  commonPrefix,
  ConcurrentMultiset,
  ConcurrentSinglyLinkedList,
  fromLess,
  IntrusiveSinglyLink,
  IntrusiveSinglyList,
  LinkedList,
  lowerBound,
  partitionPoint,
  reverseOrder,
  Ring,
  select,
  sortBy,
  SyncLinked,
  upperBound,
} from '../../src';
import { collect } from '../support/async';

const oneTo = (last) => Array.from({ length: last }, (_, index) => index + 1);

test('container/list: inserting beside the ends', () => {
  const list = new LinkedList();
  list.pushBack('a');
  list.insertAfter(list.pushFront('b'), 'c');
  list.insertBefore(list.back(), 'd');
  expect([...list].join('')).toBe('bcda');
});

test('container/ring: moving, linking and unlinking', () => {
  const ring = new Ring([0, 1, 2]);
  expect(
    [ring.next, ring.next.next, ring.move(3), ring.move(-1), ring.prev].map((each) => each.value),
  ).toEqual([1, 2, 0, 2, 2]);
  ring.link(new Ring([13]));
  expect([...ring]).toEqual([0, 13, 1, 2]);
  expect([...ring.unlink(1)]).toEqual([13]);
  expect([...ring]).toEqual([0, 1, 2]);
});

test('sort: orders and searches', () => {
  expect(sortBy([1, 2, 6, 7, 8, 3, 4], (n) => n, reverseOrder())).toEqual([8, 7, 6, 4, 3, 2, 1]);
  expect(sortBy([1, -2, 6, 7, -8, 3, 4], Math.abs)).toEqual([1, -2, 3, 4, 6, 7, -8]);
  expect([2, 5, 9].map((n) => lowerBound([1, 2, 3, 4, 6, 7, 8], n))).toEqual([1, 4, 7]);
  const repeats = [0, 2, 2, 2, 2, 2, 5];
  expect(lowerBound(repeats, 2)).toBe(1);
  expect(upperBound(repeats, 2) - 1).toBe(5);
  const fibonacci = [0, 1, 1, 1, 1, 2, 3, 5, 8, 13, 21, 34, 55];
  expect([13, 4, 100, 1].map((n) => Object.values(binarySearch(fibonacci, n)))).toEqual([
    [true, 9],
    [false, 7],
    [false, 13],
    [true, 1],
  ]);
  expect(partitionPoint([1, 2, 3, 3, 5, 6, 7], (n) => n < 5)).toBe(4);
});

test('go-linked and yagul: bulk insertion, both directions, popping', () => {
  const [backward, forward] = [new LinkedList('GA'), new LinkedList('AG')];
  backward.insertAllAfter(backward.front(), [...'BCDEF'].reverse());
  forward.insertAllBefore(forward.back(), 'BCDEF');
  expect([...backward].join('')).toBe('GFEDCBA');
  expect([...forward].join('')).toBe('ABCDEFG');
  expect(backward.front().next.value).toBe('F');
  expect(backward.back().prev.value).toBe('B');
  expect([...forward.entries()].at(-1)).toEqual([6, 'G']);
  expect([...new LinkedList('ABCD').values({ reverse: true })].join('')).toBe('DCBA');
  expect([...new LinkedList(oneTo(5)).drain({ reverse: true })]).toEqual([5, 4, 3, 2, 1]);
  expect([...new LinkedList(oneTo(5)).drain()]).toEqual([1, 2, 3, 4, 5]);
  const stacked = new LinkedList();
  for (const n of [0, 1, 2, 3, 4]) stacked.pushFront(n);
  expect([...stacked]).toEqual([4, 3, 2, 1, 0]);
});

test('koss-null/list: popping, and the intrusive singly linked list', async () => {
  const list = new SyncLinked(oneTo(3));
  expect(await list.popBack()).toBe(3);
  expect(list.size).toBe(2);
  const pairs = [1, 3, 5].map((a) => ({ both: [a, a + 1], link: new IntrusiveSinglyLink() }));
  const chain = new IntrusiveSinglyList('link', pairs);
  expect([...chain].flatMap((pair) => pair.both)).toEqual(oneTo(6));
  chain.removeAfter(pairs[0]);
  expect([...chain].flatMap((pair) => pair.both)).toEqual([1, 2, 5, 6]);
});

test("seq's Reverse only iterates", async () => {
  const list = new SyncLinked([1, 2, 3]);
  const seen = [];
  for await (const node of list.nodes({ reverse: true })) seen.push(node.value);
  expect({ seen, list: await list.toArray() }).toEqual({ seen: [3, 2, 1], list: [1, 2, 3] });
});

describe('xlist', () => {
  test('access, adding and searching', async () => {
    const tens = new SyncLinked([10, 20, 30]);
    expect(await Promise.all([tens.at(1), tens.at(10), tens.peekBack()])).toEqual([20, undefined, 30]);
    await tens.replaceAll([1, 6]);
    await tens.pushBackUnique(oneTo(5));
    expect(tens.size).toBe(6);
    const small = new SyncLinked(oneTo(3));
    expect(await small.includesAny([5, 6, 2])).toBe(true);
    expect(await small.includesAny([10, 20, 30])).toBe(false);
    expect((await new SyncLinked(oneTo(5)).filter((n) => n % 2 === 0)).toJSON()).toEqual([2, 4]);
  });

  test('appending, splicing, copying, swapping and marking', async () => {
    const [left, right] = [new SyncLinked(oneTo(3)), new SyncLinked([4, 5, 6])];
    await left.pushBackAll(right);
    expect(left.toJSON()).toEqual(oneTo(6));
    expect(right.size).toBe(3);
    const [outer, inner] = [new SyncLinked([1, 2, 5, 6]), new SyncLinked([3, 4])];
    await outer.moveAllFrom(inner, 2);
    expect(outer.toJSON()).toEqual(oneTo(6));
    expect(inner.size).toBe(0);
    expect((await outer.slice(1, 3 + 1)).toJSON()).toEqual([2, 3, 4]);
    await outer.swapAt(1, 2);
    await outer.markAt(2);
    expect(await outer.at(1)).toBe(3);
    expect(await outer.isMarkedAt(2)).toBe(true);
    expect(await outer.isMarkedAt(1)).toBe(false);
    const people = new SyncLinked([{ name: 'first' }]);
    (await (await people.clone((each) => ({ ...each }))).at(0)).name = 'changed';
    expect(people.toJSON()).toEqual([{ name: 'first' }]);
  });

  test('modifying and sorting', async () => {
    const [doubled, indexed, mixed] = [oneTo(5), oneTo(5), [5, 3, 8, 1, 2]].map(
      (each) => new SyncLinked(each),
    );
    await doubled.modify((n) => n * 2);
    // The example prints five 5s, which neither direction of counting gives; the text says that each value
    // gets its index added, visited from the end.
    const visited = [];
    await indexed.modify((n, index) => (visited.push(index), n + index), { reverse: true });
    await mixed.sort(fromLess((a, b) => a < b));
    expect([doubled, indexed, mixed].map(String)).toEqual([
      '[2, 4, 6, 8, 10]',
      '[1, 3, 5, 7, 9]',
      '[1, 2, 3, 5, 8]',
    ]);
    expect(visited).toEqual([4, 3, 2, 1, 0]);
  });

  test('range iterators', async () => {
    const letters = new SyncLinked('abcde');
    expect(await collect(letters.entries({ start: 2, count: 2 }))).toEqual([
      [2, 'c'],
      [3, 'd'],
    ]);
    expect(await collect(letters.entries({ reverse: true, start: 3, count: 2 }))).toEqual([
      [3, 'd'],
      [2, 'c'],
    ]);
    const of = (values) => AsyncSeq.from(new SyncLinked(values));
    const even = (n) => n % 2 === 0;
    expect(
      await of(oneTo(6))
        .entries()
        .filter(([, n]) => even(n))
        .toArray(),
    ).toEqual([
      [1, 2],
      [3, 4],
      [5, 6],
    ]);
    expect(await of([2, 4, 5, 6, 7]).takeWhile(even).toArray()).toEqual([2, 4]);
    expect(await of([2, 4, 5, 6, 7]).dropWhile(even).toArray()).toEqual([5, 6, 7]);
    expect(await of([1, 3, 4, 5]).some(even)).toBe(true);
    expect(await of([2, 4, 6]).every(even)).toBe(true);
  });

  test('the stateful iterator', () => {
    const cursor = new LinkedList(oneTo(5)).cursor();
    const rest = (move) => {
      const seen = [];
      while (cursor[move]()) seen.push(cursor.value);
      return seen;
    };
    // One example shows the second value after the first step; the text and the other examples show the first.
    expect(cursor.index).toBe(-1);
    expect(cursor.value).toBeUndefined();
    expect(cursor.next()).toBe(true);
    expect(cursor.index).toBe(0);
    expect(cursor.value).toBe(1);
    cursor.seek(2);
    expect(cursor.value).toBe(3);
    cursor.last();
    expect(rest('prev')).toEqual([4, 3, 2, 1]);
    cursor.reset({ start: 2 });
    expect(rest('next')).toEqual([3, 4, 5]);
    expect(cursor.first()).toBe(true);
    expect(cursor.value).toBe(3);
    cursor.reset({ start: 1, end: 3 + 1 });
    expect(rest('next')).toEqual([2, 3, 4]);
    expect(cursor.last()).toBe(true);
    expect(cursor.value).toBe(4);
  });
});

test('the singly linked list of the sequence notes', async () => {
  const list = new ConcurrentSinglyLinkedList([5, 1, 2, 3]);
  await list.insertAfter(await list.pushFront(10), 50);
  expect(list.toJSON()).toEqual([10, 50, 5, 1, 2, 3]);
  await list.remove(await list.front());
  await list.reverse();
  expect(list.toJSON()).toEqual([3, 2, 1, 5, 50]);
});

test('the thread-safe slice', async () => {
  const mixed = [1, 'A', 3, -0.9, 'B'];
  const list = new SyncLinked(mixed);
  expect(
    await Promise.all([
      list.indexOf('3'),
      list.indexOf('A'),
      list.equals(mixed.toReversed()),
      list.equalsUnordered(mixed.toReversed()),
    ]),
  ).toEqual([-1, 1, false, true]);
  await list.removeRange(2, 3 + 1);
  expect(await list.at(2)).toBe('B');
  expect(commonPrefix([[...mixed, 'e'], mixed, [1, 'A', 3, -0.9, 'H', 2]])).toEqual([1, 'A', 3, -0.9]);
  await list.sort(byKey(String));
  expect(list.toJSON()).toEqual([1, 'A', 'B']);
});

test('the thread-safe set', async () => {
  const five = [1, 2, -0.9, 'A', 0];
  const repeated = new ConcurrentMultiset([...five, 2, 2, 2]);
  expect(repeated.size).toBe(5);
  expect(await repeated.count(2)).toBe(4);
  const [set, pair] = [new ConcurrentMultiset(five), new ConcurrentMultiset([1, 2])];
  const derived = await Promise.all([set.intersection(pair), set.union([100, 200]), set.difference(pair)]);
  expect(derived.map((each) => each.size)).toEqual([2, 7, 3]);
  expect(await pair.isSubsetOf(set)).toBe(true);
  expect(await set.equals(pair)).toBe(false);
  expect(await set.equals(repeated)).toBe(false);
  expect(await set.equals((await repeated.counts()).keys())).toBe(true);
  expect(await set.delete(-0.9)).toBe(true);
  expect(await set.delete('A')).toBe(true);
  expect(await set.delete(10000)).toBe(false);
  expect(set.size).toBe(3);
});

test('the one-line recipes of the table', async () => {
  const list = new SyncLinked([0, 1, 2, 3, 4]);
  await list.rotate(-1);
  expect(String(await list.slice(1, 2 + 1))).toBe('[2, 3]');
  expect((await list.findNode((each) => each === 4)).next.value).toBe(0);
  const window = await list.withLock((view) => {
    const node = view.front();
    view.remove(node);
    view.moveAfter(view.adopt(node), view.front());
    const cursor = view.cursor({ start: 1, end: 2 + 1 });
    return [1, 2, 3].map(() => cursor.next() && cursor.value);
  });
  expect(await list.removeRange(1, 2 + 1)).toEqual([1, 3]);
  expect(window).toEqual([1, 3, false]);
  expect([...new Ring(Array(2).fill(0))]).toEqual([0, 0]);
  expect(partitionPoint({ length: 9 }, (_, i) => !(i * i >= 10))).toBe(4);

  const structs = new SyncLinked([{ id: 1 }, { id: 2 }], { equals: isDeepStrictEqual });
  expect(await structs.indexOf({ id: 2 })).toBe(1);
  expect(await structs.removeValue({ id: 1 })).toBe(true);
  const set = new ConcurrentMultiset([], { key: ({ id }) => id });
  await set.addAll([{ id: 1 }, { id: 1 }]);
  expect(await set.count({ id: 1 })).toBe(2);
  expect([...(await set.counts()).keys()]).toEqual([{ id: 1 }]);
  await expect(select([new AsyncQueue()], { timeout: 0 })).rejects.toThrow(/timed out/);
});
