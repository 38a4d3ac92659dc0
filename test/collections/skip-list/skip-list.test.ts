import assert from 'node:assert/strict';
import { byKey, ConcurrentModificationError, ConcurrentSkipList, SkipList } from '../../../src';
import { collect } from '../../support/async';
import { assertSame } from '../../support/links';
import { Boom, range, seeded, throwingAt } from '../../support/random';
import { storeOf } from '../../support/internals';
import { attempt } from '../../support/lists';
import { undone } from '../../support/undone';

function chainFrom(first, step) {
  const chain = [];
  for (let at = first; at; at = at[step]) chain.push(at);
  return chain;
}

const headTower = (store) => chainFrom(store.levels.top, 'down');

function checkBlocks(store) {
  const { head } = store.levels;
  const ranks = new Map([[head, 0]]);
  let [rank, prev] = [0, undefined];
  for (let block = head.next; block; prev = block, block = block.next) {
    assert.ok(block.values.length > 0 && block.values.length <= 128 && block.prev === prev);
    ranks.set(block, rank);
    rank += block.values.length;
  }
  assert.equal(rank, store.size);
  const rows = headTower(store).map((first) => chainFrom(first, 'next'));
  assert.ok(rows.length <= 32 && rows.every((row) => row[0].block === head));
  rows.forEach((row, depth) => {
    let covering;
    const above = new Map(rows[depth - 1]?.map((link) => [link.down, link]));
    for (const link of row) {
      covering = above.get(link) ?? covering;
      above.delete(link);
      assert.ok(link.up === covering && link.values === link.block.values);
      assert.ok(link.down ? link.down.block === link.block : link === link.block.bottom);
      assert.equal(link.span, (ranks.get(link.next?.block) ?? store.size) - ranks.get(link.block));
    }
    assert.equal(above.size, 0);
  });
}

test.each([SkipList, ConcurrentSkipList])(
  '%p agrees with a sorted array over random operations',
  async (List) => {
    const random = seeded(3);
    let fuse = -1;
    const compare = (a, b) => {
      if (fuse-- === 0) throw new Boom();
      return a.key - b.key;
    };
    const list = new List([], { compare, random: () => random.next() / 2 });
    const model = [];
    for (let step = 0; step < 16_000; step++) {
      const item = { key: random.below(300) };
      const low = model.filter((each) => each.key < item.key).length;
      const high = model.filter((each) => each.key <= item.key).length;
      const [roll, version, size] = [random.below(10), list.version, model.length];
      if (roll === 0) {
        const [index, to] = [random.between(-size - 1, size), { key: item.key + random.between(-2, 9) }];
        const found = [
          list.lowerBound(item),
          list.upperBound(item),
          list.indexOf(item),
          list.has(item),
          list.find(item),
          list.at(index),
          list.peekFront(),
          list.peekBack(),
        ];
        assertSame(await Promise.all(found), [
          low,
          high,
          high > low ? low : -1,
          high > low,
          high > low ? model[low] : undefined,
          model.at(index),
          model[0],
          model.at(-1),
        ]);
        assertSame(
          await list.range(item, to),
          model.filter((each) => each.key >= item.key && each.key < to.key),
        );
      } else if (roll === 1 && size > 16) {
        fuse = high === 0 ? 0 : random.below(2);
        await assert.rejects(
          async () => list[random.pick(['add', 'delete'])](item),
          (error) => error instanceof Boom,
        );
      } else if (roll < (step % 8000 < 3500 ? 8 : 3)) {
        await list.add(item);
        model.splice(high, 0, item);
      } else if (random.next() < 0.8) {
        assert.equal(await list.delete(item), high > low);
        if (high > low) model.splice(low, 1);
      } else if (roll % 2) assert.equal(await list.popFront(), model.shift());
      else assert.equal(await list.popBack(), model.pop());
      assertSame(list.toJSON(), model);
      checkBlocks(storeOf(list));
      assert.equal(list.version > version, model.length !== size);
    }
  },
);

test.each([SkipList, ConcurrentSkipList])(
  '%p builds stably, clones with its order, and drains',
  async (List) => {
    const list = new List(['bb', 'a', 'cc', 'd'], { compare: byKey((word) => word.length) });
    const copy = await list.clone();
    await copy.add('e');
    expect(copy).toBeInstanceOf(List);
    expect(await collect(copy.drain())).toEqual(['a', 'd', 'e', 'bb', 'cc']);
    expect(await collect(list.drain({ reverse: true }))).toEqual(['cc', 'bb', 'd', 'a']);
    expect(await list.popFront()).toBeUndefined();
    expect(await list.popBack()).toBeUndefined();
  },
);

test('stays within 32 levels whatever the random source gives', () => {
  const list = new SkipList(range(1000), { random: () => 0 });
  checkBlocks(storeOf(list));
  expect(headTower(storeOf(list)).length).toBe(32);
  expect(list.at(777)).toBe(777);
});

test('refuses what the natural order cannot order, even as a first value', () => {
  expect(() => new SkipList().add({})).toThrow(TypeError);
  expect(() => new SkipList([null])).toThrow(TypeError);
  expect(() => new SkipList([1]).add('2')).toThrow(TypeError);
});

test('a comparator that changes the list is caught', () => {
  let meddle = false;
  const list = new SkipList(range(300), { compare: (a, b) => (meddle && list.clear(), a - b) });
  meddle = true;
  expect(() => list.add(5)).toThrow(ConcurrentModificationError);
  checkBlocks(storeOf(list));
});

test('keeps its ranks over many blocks, with a comparator and a random source that read the list', () => {
  const random = seeded(5);
  const peek = () => list.at(random.below(list.size + 1));
  const list = new SkipList([], {
    compare: (a, b) => (peek(), a - b),
    random: () => (peek(), random.next() / 2),
  });
  const values = range(6000).map(() => random.below(4000));
  for (const value of values) list.add(value);
  while (values.length > 0) {
    checkBlocks(storeOf(list));
    assertSame(
      list.toArray(),
      values.toSorted((a, b) => a - b),
    );
    for (const value of values.splice(0, 100)) assert.ok(list.delete(value));
  }
  checkBlocks(storeOf(list));
  expect(list.size).toBe(0);
});

describe.each([SkipList, ConcurrentSkipList])('removeWhere of %p', (List) => {
  const players = range(1000).map((id) => ({ id, score: Math.floor(id / 10) }));
  const board = () => new List(players, { compare: byKey((player) => player.score) });

  test('removes chosen values among their equals, returns them in order, and keeps a live loop in place', async () => {
    const list = board();
    const live = list.values({ mode: 'live', start: 301 });
    await live.next();
    const isOut = ({ id }) => id % 3 === 1 || id > 700;
    assertSame(
      await list.removeWhere((player, rank) => player.id === rank && isOut(player)),
      players.filter(isOut),
    );
    assertSame(
      await list.toArray(),
      players.filter((player) => !isOut(player)),
    );
    checkBlocks(storeOf(list));
    expect((await live.next()).value.id).toBe(302);
  });

  test('changes nothing if the predicate throws or is async, or if no value passes', async () => {
    const list = board();
    const { version } = list;
    await expect(attempt(() => list.removeWhere(throwingAt(500, () => true)))).rejects.toThrow(Boom);
    await expect(attempt(() => list.removeWhere(async () => true))).rejects.toThrow(/must be synchronous/);
    expect(await list.removeWhere(() => false)).toEqual([]);
    expect(list.version).toBe(version);
  });
});

test('removeWhere is rolled back, and a reader may not call it', async () => {
  const list = new ConcurrentSkipList(range(500));
  await undone([list], (view) => view.removeWhere((n) => n % 4));
  expect(await list.toArray()).toEqual(range(500));
  await expect(list.withReadLock((view) => view.removeWhere(() => false))).rejects.toThrow(/read-only/);
});
