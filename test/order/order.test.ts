import fc from 'fast-check';
import {
  binarySearch,
  byKey,
  fromLess,
  isSorted,
  LinkedList,
  lowerBound,
  naturalOrder,
  partitionPoint,
  reverseOrder,
  sortBy,
  upperBound,
} from '../../src';
import { range, seeded } from '../support/random';

const same = (value) => value;

test.each([
  ['numbers, NaN first', [NaN, -Infinity, -1, 0, 2, 10, Infinity]],
  ['bigints', [-(2n ** 70n), 2n, 10n]],
  ['strings', ['', '10', '2', 'B', 'a']],
  ['Dates, invalid first', [new Date(NaN), new Date(-5), new Date(7)]],
])('naturalOrder orders %s', (_, ascending) => {
  ascending.forEach((a, i) => ascending.forEach((b, j) => expect(naturalOrder(a, b)).toBe(Math.sign(i - j))));
});

test.each([
  [1, '1'],
  [1, 1n],
  [{}, {}],
  [undefined, 1],
  [null, null],
  [true, false],
  [new Date(), 1],
])('naturalOrder refuses %p and %p', (a, b) =>
  expect(() => naturalOrder(a, b)).toThrow(/Cannot order .* Pass a compare function/),
);

test('comparators combine', () => {
  const words = ['bb', 'c', 'aaa', 'dd'];
  expect(sortBy(words, same, reverseOrder())).toEqual(['dd', 'c', 'bb', 'aaa']);
  expect(sortBy(words, same, reverseOrder(byKey((word) => word.length)))).toEqual(['aaa', 'bb', 'dd', 'c']);
  expect(
    sortBy(
      words,
      same,
      fromLess((a, b) => a.length < b.length),
    ),
  ).toEqual(['c', 'bb', 'dd', 'aaa']);
});

test('a comparator must answer with a number', () => {
  expect(() => isSorted([1, 2], (a, b) => a < b)).toThrow(/returned true. .*fromLess/);
  expect(() => isSorted([1, 2], () => undefined)).toThrow(
    /must return a number, but it returned undefined.$/,
  );
  expect(() => isSorted([1, 2], () => Promise.reject(new Error('unseen')))).toThrow(/must be synchronous/);
  expect(() =>
    isSorted(
      [1, 2],
      fromLess(async () => true),
    ),
  ).toThrow(TypeError);
  expect(() => new LinkedList([1, 2]).sort(reverseOrder)).toThrow(/reverseOrder\(\) must be a function/);
  expect(sortBy([Infinity, 1, Infinity], same, (a, b) => a - b)).toEqual([1, Infinity, Infinity]);
});

const shapes = {
  uniform: (random) => random.next() * 200 - 100,
  'few distinct': (random) => random.pick([-0, 0, 1, 2]),
  skewed: (random) => Math.exp(random.next() * 700),
  'range past the doubles': (random) => (random.next() - 0.5) * 2 * Number.MAX_VALUE,
  denormal: (random) => random.below(9) * Number.MIN_VALUE,
  'with NaN and Infinity': (random) => random.pick([NaN, Infinity, -Infinity, random.next()]),
  descending: (_, index) => -index,
  'descending with ties': (_, index) => -(index >> 1),
  strings: (random) => String(random.below(500)),
};

test.each(Object.keys(shapes))('sorting %s keys agrees with the stable built-in sort', (shape) => {
  const random = seeded(1);
  for (const length of [0, 1, 2, 9, 63, 64, 65, 3000]) {
    const keys = range(length).map((index) => shapes[shape](random, index));
    const expected = range(length).sort((a, b) => naturalOrder(keys[a], keys[b]));
    const key = jest.fn((index) => keys[index]);
    expect(sortBy(range(length), key)).toEqual(expected);
    expect(key).toHaveBeenCalledTimes(length);
    expect(sortBy(range(length), key, (a, b) => naturalOrder(a, b))).toEqual(expected);
  }
});

test('a string among many numbers is refused', () => {
  expect(() => sortBy([5, 1, ...range(100), '3'], same)).toThrow(TypeError);
});

test('binary searches agree with a scan', () => {
  const small = fc.integer({ min: 0, max: 9 });
  const property = fc.property(fc.array(small), small, (values, value) => {
    values.sort((a, b) => a - b);
    const below = values.filter((each) => each < value).length;
    expect(isSorted(values)).toBe(true);
    expect(lowerBound(values, value)).toBe(below);
    expect(upperBound(values, value)).toBe(values.filter((each) => each <= value).length);
    expect(partitionPoint(values, (each) => each < value)).toBe(below);
    expect(binarySearch(values, value)).toEqual({ found: values.includes(value), index: below });
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
  expect(() => lowerBound(new Set([1]), 1)).toThrow(/array must be an array, but found an instance of Set/);
});

test.each([
  ['sortBy', (key, compare) => sortBy([2, 1], key, compare)],
  ['list.sortBy', (key, compare) => new LinkedList([2, 1]).sortBy(key, compare)],
  ['byKey', (key, compare) => [2, 1].sort(byKey(key, compare))],
])('%s refuses an async key', (_, sort) => {
  expect(() =>
    sort(
      async (value) => value,
      (a, b) => a - b,
    ),
  ).toThrow(/^key must be synchronous/);
});
