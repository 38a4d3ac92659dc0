import assert from 'node:assert/strict';
import {
  IntrusiveLink,
  IntrusiveList,
  IntrusiveSinglyLink,
  IntrusiveSinglyList,
  NodeNotInListError,
} from '../../../src';
import { assertSame } from '../../support/links';
import { range, seeded } from '../../support/random';

describe.each([
  { List: IntrusiveList, Link: IntrusiveLink, doubly: true },
  { List: IntrusiveSinglyList, Link: IntrusiveSinglyLink, doubly: false },
])('$List', ({ List, Link, doubly }) => {
  const make = (id) => ({ id, a: new Link(), b: new Link() });

  test('three lists over two links agree with arrays', () => {
    const random = seeded(7);
    const items = range(6).map(make);
    const sides = ['a', 'a', 'b'].map((key) => ({ key, list: new List(key), model: [] }));
    for (let step = 0; step < 5000; step++) {
      const [{ key, list, model }, item, mark] = [random.pick(sides), random.pick(items), random.pick(items)];
      const leave = (each) =>
        sides.some(
          (side) =>
            side.key === key && side.model.includes(each) && side.model.splice(side.model.indexOf(each), 1),
        );
      const beside = (name, offset) => {
        if (!model.includes(mark))
          return assert.throws(
            () => list[name](mark, item),
            (error) => error instanceof NodeNotInListError,
          );
        list[name](mark, item);
        if (item === mark) return;
        leave(item);
        model.splice(model.indexOf(mark) + offset, 0, item);
      };
      random.pick([
        () => (list.pushBack(item), leave(item), model.push(item)),
        () => (list.pushFront(item), leave(item), model.unshift(item)),
        () => beside('insertAfter', 1),
        () => beside('insertBefore', 0),
        () => assert.equal(list.remove(item), model.includes(item) && leave(item)),
        () => assert.equal(item[key].unlink(), leave(item)),
        () =>
          assert.equal(
            list.removeAfter(mark),
            model.includes(mark) ? model.splice(model.indexOf(mark) + 1, 1)[0] : undefined,
          ),
        () =>
          doubly && step % 2
            ? assert.equal(list.popBack(), model.pop())
            : assert.equal(list.popFront(), model.shift()),
      ])();
      for (const side of sides) {
        assertSame(
          [side.list.size, side.list.peekFront(), side.list.peekBack(), ...side.list],
          [side.model.length, side.model[0], side.model.at(-1), ...side.model],
        );
        side.model.forEach((each, i) => {
          const link = each[side.key];
          assertSame(
            [link.isLinked, link.next, link.prev],
            [true, side.model[i + 1], doubly ? side.model[i - 1] : undefined],
          );
        });
      }
    }
  });

  test("refuses a missing link and another object's link, and keeps links out of JSON", () => {
    const item = make(1);
    const list = new List('a', [item]);
    for (const bad of [{}, undefined, { ...item }])
      expect(() => list.pushBack(bad)).toThrow(/The field a must be an Intrusive/);
    expect(() => new List('a', [item, {}])).toThrow(TypeError);
    expect(() => new List()).toThrow(/key must be the name of a field/);
    expect(JSON.stringify(list)).toBe('[{"id":1}]');
  });
});
