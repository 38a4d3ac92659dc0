import { inspect } from 'node:util';
import { ConcurrentMultiset, LinkedList, Multiset, SyncLinked } from '../../../src';
import { Boom, throwingAfter } from '../../support/random';

describe.each([Multiset, ConcurrentMultiset])('%p', (Class) => {
  test.each([false, true])(
    'a live iterator that deletes each occurrence sees them all (reverse: %p)',
    async (reverse) => {
      const set = new Class('aaaabb');
      let seen = '';
      for await (const value of set.values({ mode: 'live', reverse }))
        seen += (await set.deleteOne(value)) && value;
      expect(seen).toEqual(reverse ? 'bbaaaa' : 'aaaabb');
      expect(set.total).toBe(0);
    },
  );

  test('addAll adds all or nothing, also of itself', async () => {
    const set = new Class('ab');
    await set.addAll('bc');
    await set.addAll(set);
    await expect((async () => set.addAll(throwingAfter('z')))()).rejects.toThrow(Boom);
    const huge = new Multiset('z');
    huge.add('y', Number.MAX_SAFE_INTEGER - 2);
    await expect((async () => set.addAll(huge))()).rejects.toThrow(/^The total must be/);
    expect(set.toJSON().join('')).toBe('aabbbbcc');
  });

  test('key compares members by value, in every operation', async () => {
    const set = Class.fromJSON('[[1],[1],[2]]', { key: JSON.stringify });
    expect(await set.count([1])).toBe(2);
    expect(await set.add([2])).toBe(2);
    expect(await set.deleteOne([2])).toBe(true);
    expect(await set.has([3])).toBe(false);
    expect(set.size).toBe(2);
    const results = [
      await set.union([[3], [1]]),
      await set.intersection(new Multiset([[1], [1]])),
      await set.difference([[1]]),
    ];
    expect(results.map(JSON.stringify)).toEqual(['[[1],[1],[2],[3]]', '[[1],[1]]', '[[1],[2]]']);
    expect(await set.equals([[2], [1], [1]])).toBe(true);
    expect(await set.isSubsetOf([[1], [2]])).toBe(false);
    expect(await (await set.clone()).delete([1])).toBe(true);
    expect(() => new Class([1], { key: async (value) => value })).toThrow(/^key must be synchronous/);
  });

  test.each([1e9, 5e9])('a count of %i is printed, and not expanded', async (count) => {
    const set = new Class();
    await set.add('a', count);
    expect(inspect(set)).toEqual(`${Class.name}(${count}) Map(1) { 'a' => ${count} }`);
    expect(String(set)).toEqual(`[a => ${count}]`);
    for (const expand of [
      () => JSON.stringify(set),
      () => set.toArray(),
      () => set.values({ mode: 'snapshot' }).next(),
      () => new SyncLinked().pushBackAll(set),
    ])
      await expect((async () => expand())()).rejects.toThrow(/limit is 100000000/);
    expect((await set.values({ mode: 'snapshot', count: 2 }).next()).value).toBe('a');
    expect(await set.equals(set)).toBe(true);
  });
});

test('a list takes the values of a multiset', () =>
  expect([...new LinkedList(new Multiset('aba'))]).toEqual([...'aab']));
