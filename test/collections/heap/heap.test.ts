import assert from 'node:assert/strict';
import { ConcurrentModificationError, Heap, reverseOrder } from '../../../src';
import { assertSame } from '../../support/links';
import { Boom, seeded } from '../../support/random';
import { storeOf } from '../../support/internals';

test('agrees with a sorted array, and a throwing comparator leaves it as it was', () => {
  const random = seeded(8);
  let fuse = -1;
  const compare = (a, b) => {
    if (fuse-- === 0) throw new Boom();
    return a - b;
  };
  const model = random.list(40, () => random.below(50));
  const heap = new Heap(model, { compare });
  let interrupted = 0;
  for (let step = 0; step < 5000; step++) {
    const [value, layout, version] = [random.below(50), [...storeOf(heap).items], heap.version];
    fuse = random.below(15);
    try {
      if (random.next() < (step % 600 < 300 ? 0.35 : 0.65))
        assert.equal(heap.pop(), model.sort((a, b) => a - b).shift());
      else model.push((heap.push(value), value));
    } catch (error) {
      if (!(error instanceof Boom)) throw error;
      interrupted++;
      assertSame([version, ...layout], [heap.version, ...storeOf(heap).items]);
    }
    fuse = -1;
    model.sort((a, b) => a - b);
    storeOf(heap).items.forEach((item, i, items) => assert.ok(i === 0 || items[(i - 1) >> 1] <= item));
    assertSame([heap.peek(), heap.size, ...heap], [model[0], model.length, ...model]);
  }
  expect(interrupted).toBeGreaterThan(100);
});

test('builds with O(n) comparisons', () => {
  const random = seeded(1);
  const compare = jest.fn((a, b) => a - b);
  new Heap(random.list(4096, random.next), { compare });
  expect(compare.mock.calls.length).toBeLessThan(2 * 4096);
});

test('drain consumes, and iterating does not', async () => {
  const heap = await Heap.fromAsync([1, 3, 2], { compare: reverseOrder() });
  expect([...heap]).toEqual([3, 2, 1]);
  expect([...heap.drain()]).toEqual([3, 2, 1]);
  expect(heap.size).toBe(0);
});

test('fails fast, has snapshots and no live mode', () => {
  const heap = new Heap([2, 1]);
  expect(() => heap.forEach(() => heap.push(3))).toThrow(ConcurrentModificationError);
  const seen = [];
  heap.forEach((value) => (seen.push(value), heap.clear()), { mode: 'snapshot' });
  expect(seen).toEqual([1, 2, 3]);
  expect(heap.size).toBe(0);
  expect(() => [...heap.values({ mode: 'live' })]).toThrow(RangeError);
  expect(() => heap.push({})).toThrow(TypeError);
  expect(() => new Heap([{}])).toThrow(TypeError);
});
