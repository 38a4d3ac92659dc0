import assert from 'node:assert/strict';
import { ConcurrentModificationError, LinkedList } from '../../../src';
import { assertSame } from '../../support/links';
import { range, seeded } from '../../support/random';

test('agrees with a model of two stacks and a current value', () => {
  const random = seeded(5);
  for (let round = 0; round < 400; round++) {
    const all = range(random.below(6));
    const start = random.below(all.length + 1);
    const end = random.between(start, all.length);
    const list = new LinkedList(all);
    const cursor = list.cursor({ start, end });
    let [before, current, after, fresh] = [[], [], all.slice(start, end), true];
    const place = (index) => {
      const inside = [...before, ...current, ...after];
      [before, current, after] = [
        inside.slice(0, index),
        inside.slice(index, index + 1),
        inside.slice(index + 1),
      ];
      return current.length > 0;
    };
    const length = () => before.length + current.length + after.length;
    const onValue = (call, apply) => (current.length > 0 ? apply(call()) : assert.throws(call, RangeError));
    const operations = [
      () => assert.equal(cursor.next(), place(before.length + current.length)),
      () => {
        if (fresh || before.length > 0)
          return assert.equal(cursor.prev(), place(Math.max(0, (fresh ? length() : before.length) - 1)));
        assert.equal(cursor.prev(), false);
        after.unshift(...current.splice(0));
      },
      () => assert.equal(cursor.first(), place(0)),
      () => assert.equal(cursor.last(), place(Math.max(0, length() - 1))),
      (value) => (cursor.insertBefore(value), before.push(value)),
      (value) => (cursor.insertAfter(value), after.unshift(value)),
      (value) =>
        !fresh &&
        onValue(
          () => cursor.set(value),
          () => (current = [value]),
        ),
      () =>
        !fresh &&
        onValue(
          () => cursor.remove(),
          (removed) => assert.equal(removed, current.pop()),
        ),
      (_, index = random.below(length())) => length() > 0 && (cursor.seek(start + index), place(index)),
    ];
    for (let step = 0; step < 30; step++) {
      if (random.pick(operations)(100 + step) !== false) fresh = false;
      assertSame([cursor.value, cursor.index], [current[0], current.length > 0 ? start + before.length : -1]);
      const expected = [...all.slice(0, start), ...before, ...current, ...after, ...all.slice(end)];
      assertSame(list.toArray(), expected);
      assertSame([...list.values({ reverse: true })], expected.reverse());
    }
  }
});

test('seek refuses an index outside the range', () => {
  const cursor = new LinkedList('abcd').cursor({ start: 1, end: -1 });
  for (const index of [0, 3, 9, -1]) expect(() => cursor.seek(index)).toThrow(/range \[1, 3\)/);
  cursor.seek(-2);
  expect(cursor.value).toBe('c');
});

test('fails fast against changes that are not its own, until it is reset', () => {
  const list = new LinkedList([1, 2]);
  const [mine, other] = [list.cursor(), list.cursor()];
  mine.next();
  mine.set(5);
  for (const use of [() => other.next(), () => other.value, () => other.insertAfter(0)]) {
    expect(use).toThrow(ConcurrentModificationError);
  }
  other.reset();
  expect(other.next()).toBe(true);
  expect(other.value).toBe(5);
  expect(mine.next()).toBe(true);
});
