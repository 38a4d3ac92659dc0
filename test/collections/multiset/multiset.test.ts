import assert from 'node:assert/strict';
import { ConcurrentMultiset, Multiset } from '../../../src';
import { assertSame } from '../../support/links';
import { attempt } from '../../support/lists';
import { Boom, seeded, throwingAfter } from '../../support/random';

describe.each([Multiset, ConcurrentMultiset])('%p', (Bag) => {
  test('agrees with an array of occurrences over random operations', async () => {
    const random = seeded(2);
    const pool = [undefined, NaN, 0, 'a', {}];
    const countsOf = (values) => pool.map((key) => values.filter((each) => Object.is(each, key)).length);
    const set = new Bag();
    let model = [];
    for (let step = 0; step < 3000; step++) {
      const [value, roll, version, total] = [random.pick(pool), random.below(6), set.version, model.length];
      const index = model.findIndex((each) => Object.is(each, value));
      if (roll < 2) {
        model.push(...Array(roll + 1).fill(value));
        assert.equal(
          await set.add(value, roll === 0 ? undefined : 2),
          countsOf(model)[pool.findIndex((each) => Object.is(each, value))],
        );
      } else if (roll < 4) {
        assert.equal(await set.deleteOne(value), index >= 0);
        if (index >= 0) model.splice(index, 1);
      } else if (roll === 4) {
        assert.equal(await set.delete(value), index >= 0);
        model = model.filter((each) => !Object.is(each, value));
      } else
        await assert.rejects(
          async () => set.union(throwingAfter([value])),
          (error) => error instanceof Boom,
        );

      const values = random.list(random.below(9), () => random.pick(pool));
      const [own, theirs, other] = [countsOf(model), countsOf(values), step % 2 ? values : new Bag(values)];
      assertSame(countsOf(await set.toArray()), own);
      assertSame(
        [set.size, set.total, set.version > version, await set.has(value)],
        [new Set(model).size, model.length, total !== model.length, model.includes(value)],
      );
      assertSame(
        countsOf((await set.union(other)).toJSON()),
        own.map((n, i) => Math.max(n, theirs[i])),
      );
      assertSame(
        countsOf((await set.intersection(other)).toJSON()),
        own.map((n, i) => Math.min(n, theirs[i])),
      );
      assertSame(
        countsOf((await set.difference(other)).toJSON()),
        own.map((n, i) => Math.max(0, n - theirs[i])),
      );
      assert.equal(
        await set.isSubsetOf(other),
        own.every((n, i) => n <= theirs[i]),
      );
      assert.equal(await set.equals(other), String(own) === String(theirs));
    }
  });

  test('works on itself, and on counts too large to spell out', async () => {
    const set = new Bag(['a']);
    await set.add('b', 2 ** 50);
    expect(await set.equals(set)).toBe(true);
    expect(await set.isSubsetOf(set)).toBe(true);
    expect((await set.difference(set)).size).toBe(0);
    const copy = await set.clone();
    expect(copy.constructor).toEqual(Bag);
    expect(await copy.count('b')).toEqual(2 ** 50);
    expect([...(await (await set.union(set)).counts())]).toEqual([
      ['a', 1],
      ['b', 2 ** 50],
    ]);
    for (const times of [-1, 0.5, 2 ** 53])
      await expect(attempt(() => set.add('c', times))).rejects.toThrow(RangeError);
    expect(await set.add('c', 0)).toBe(0);
    expect(set.size).toBe(2);
  });
});
