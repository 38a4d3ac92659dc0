import { OrderedSet } from 'js-sdsl';
import { Heap as MnemonistHeap } from 'mnemonist';
import sortedBtree from 'sorted-btree';
import { Heap, LinkedList, SkipList } from '../../../dist/index.mjs';
import TinyQueue from 'tinyqueue';
import { countAscending, each, randomNumbers, shuffled } from './data.mjs';

const subtract = (a, b) => a - b;

const sorting = (id, title, make, { compare, key, ...goal } = {}) => ({
  id,
  title,
  size: 100_000,
  outgrowsCache: true,
  expected: (size) => size,
  check: (sorted) => countAscending(sorted, key),
  contenders: each(
    {
      LinkedList: [(values) => new LinkedList(values), compare],
      'Array sort': [(values) => values.slice(), compare ?? subtract],
    },
    ([copy, order]) =>
      (size, values = make(randomNumbers(size))) => ({
        before() {
          this.subject = copy(values);
          // Otherwise a collection of the fresh copy may fall in the timed part, and cost more than the sort.
          gc();
        },
        run() {
          this.subject.sort(order);
          return this.subject;
        },
      }),
  ),
  goals: [{ ours: 'LinkedList', beside: ['Array sort'], ...goal }],
});

const sortedSet = (make) => (size) => {
  const values = randomNumbers(size);
  const others = shuffled(values);
  return () => {
    const [add, has, remove] = make();
    let hits = 0;
    for (const value of values) add(value);
    for (const value of others) if (has(value)) hits++;
    for (const value of values) if (remove(value)) hits++;
    return hits;
  };
};

const skipList = {
  id: 'skip-list',
  title: 'Sorted add, find, delete',
  size: 100_000,
  outgrowsCache: true,
  expected: (size) => 2 * size,
  contenders: each(
    {
      SkipList: (set = new SkipList()) => [
        (value) => set.add(value),
        (value) => set.has(value),
        (value) => set.delete(value),
      ],
      'js-sdsl': (set = new OrderedSet(), end = set.end()) => [
        (value) => set.insert(value),
        (value) => !set.find(value).equals(end),
        (value) => set.eraseElementByKey(value),
      ],
      'sorted-btree': (set = new sortedBtree.default()) => [
        (value) => set.set(value),
        (value) => set.has(value),
        (value) => set.delete(value),
      ],
    },
    sortedSet,
  ),
  goals: [
    { ours: 'SkipList', beside: ['js-sdsl'], faster: 1 },
    { ours: 'SkipList', beside: ['sorted-btree'] },
  ],
};

const heap = {
  id: 'heap',
  title: 'Heap push and pop',
  size: 300_000,
  outgrowsCache: true,
  expected: (size) => size,
  check: countAscending,
  contenders: each(
    { Heap, tinyqueue: TinyQueue, mnemonist: MnemonistHeap },
    (Class) =>
      (size, values = randomNumbers(size)) =>
      () => {
        const queue = new Class();
        for (const value of values) queue.push(value);
        return values.map(() => queue.pop());
      },
  ),
  goals: [{ ours: 'Heap', beside: ['tinyqueue', 'mnemonist'], within: 1.2 }],
};

export default [
  sorting('sort-random', 'Sort, random numbers', (values) => values, { faster: 1.5 }),
  sorting('sort-sorted', 'Sort, sorted numbers', (values) => values.sort(subtract)),
  sorting('sort-reversed', 'Sort, reversed numbers', (values) => values.sort(subtract).reverse(), {
    within: 1.5,
  }),
  sorting('sort-objects', 'Sort, objects with a comparator', (values) => values.map((rank) => ({ rank })), {
    compare: (a, b) => a.rank - b.rank,
    key: (item) => item.rank,
  }),
  skipList,
  heap,
];
