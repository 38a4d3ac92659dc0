import { Mutex } from 'async-mutex';
import Denque from 'denque';
import { LinkList } from 'js-sdsl';
import {
  ConcurrentSinglyLinkedList,
  LinkedList,
  SinglyLinkedList,
  SyncLinked,
} from '../../../dist/index.mjs';
import { Yallist } from 'yallist';
import { each, range, sumBelow } from './data.mjs';
import { afterMixedUse } from './mixed-use.mjs';

const DEPTH = 100;

const awaited = (make) => (size) => async () => {
  const [push, pop] = make();
  let sum = 0;
  for (let base = 0; base < size; base += DEPTH) {
    for (let i = 0; i < DEPTH; i++) await push(base + i);
    for (let i = 0; i < DEPTH; i++) sum += await pop();
  }
  return sum;
};

const endsOf =
  (List) =>
  (list = new List()) => [(value) => list.pushBack(value), () => list.popFront()];
const arrayEndsOf =
  (List) =>
  (list = new List()) => [(value) => list.push(value), () => list.shift()];
const guarded = ['SyncLinked', 'ConcurrentSinglyLinkedList'];

const uncontended = {
  id: 'uncontended',
  title: 'Awaited push and pop',
  size: 200_000,
  expected: sumBelow,
  contenders: each(
    {
      SyncLinked: endsOf(SyncLinked),
      ConcurrentSinglyLinkedList: endsOf(ConcurrentSinglyLinkedList),
      'await denque': arrayEndsOf(Denque),
      'runExclusive + yallist': (list = new Yallist(), mutex = new Mutex()) => [
        (value) => mutex.runExclusive(() => list.push(value)),
        () => mutex.runExclusive(() => list.shift()),
      ],
    },
    awaited,
  ),
  goals: guarded.flatMap((ours) => [
    { ours, beside: ['await denque'], within: 1.5 },
    { ours, beside: ['runExclusive + yallist'], faster: 25 },
  ]),
};

async function* generate(values) {
  for (let i = 0; i < values.length; i++) yield values[i];
}

const iterating = (prepare) => (size) => {
  const open = prepare(range(size));
  return async () => {
    let sum = 0;
    for await (const value of open()) sum += value;
    return sum;
  };
};

const forAwait = {
  id: 'for-await',
  title: '`for await` over a list',
  size: 1_000_000,
  expected: sumBelow,
  contenders: each(
    {
      SyncLinked:
        (values, list = new SyncLinked(values)) =>
        () =>
          list,
      'async generator': (values) => () => generate(values),
    },
    iterating,
  ),
  goals: [{ ours: 'SyncLinked', beside: ['async generator'], faster: 1 }],
};

const plainLists = {
  LinkedList: [LinkedList, endsOf],
  yallist: [Yallist, arrayEndsOf],
  'js-sdsl': [LinkList, endsOf],
};

/** Fills a list to `depth` values, iterates over it, and empties it, until `size` values have passed. */
const plain = (id, title, depthOf) => ({
  id,
  title,
  size: 1_000_000,
  expected: (size) => 2 * sumBelow(size),
  contenders: each(plainLists, ([List, ends]) => (size) => () => {
    const list = new List();
    const [push, pop] = ends(List)(list);
    const depth = depthOf(size);
    let sum = 0;
    for (let base = 0; base < size; base += depth) {
      for (let i = 0; i < depth; i++) push(base + i);
      for (const value of list) sum += value;
      for (let i = 0; i < depth; i++) sum += pop();
    }
    return sum;
  }),
  goals: [{ ours: 'LinkedList', beside: ['yallist', 'js-sdsl'], faster: 1 }],
});

const memory = {
  id: 'memory',
  title: 'Heap bytes a value',
  size: 1_000_000,
  unit: 'bytes',
  expected: (size) => size,
  contenders: each(
    { LinkedList, SinglyLinkedList, yallist: Yallist },
    (List) =>
      (size, values = range(size)) =>
      () =>
        new List(values),
  ),
  check: (list) => list.size ?? list.length,
  goals: [
    { ours: 'LinkedList', beside: ['yallist'], atMost: 56 },
    { ours: 'SinglyLinkedList', beside: ['yallist'], atMost: 48 },
  ],
};

export default [
  uncontended,
  afterMixedUse(uncontended),
  forAwait,
  plain('plain-short', 'Plain push, iterate, pop; 1,000 at a time', () => 1000),
  { ...plain('plain-long', 'Plain push, iterate, pop; all at once', (size) => size), outgrowsCache: true },
  memory,
];
