import assert from 'node:assert/strict';
import { ConcurrentModificationError, Ring } from '../../src';
import { assertSame } from '../support/links';
import { range, seeded } from '../support/random';

test('link and unlink agree with a model of arrays', () => {
  const random = seeded(6);
  const first = new Ring(range(9));
  const elements = range(9).map((index) => first.move(index));
  let rings = [elements];
  const seenFrom = (element) => {
    const ring = rings.find((each) => each.includes(element));
    return [...ring.slice(ring.indexOf(element)), ...ring.slice(0, ring.indexOf(element))];
  };
  for (let step = 0; step < 3000; step++) {
    const [a, b, count] = [random.pick(elements), random.pick(elements), random.below(12)];
    const [, ...rest] = seenFrom(a);
    const others = rings.filter((ring) => !ring.includes(a));
    if (step % 3 === 0) {
      const cut = rest.splice(0, count % (rest.length + 1));
      assertSame(
        [...a.unlink(count)],
        cut.map((each) => each.value),
      );
      rings = [...others, [a, ...rest], cut];
    } else {
      assert.equal(a.link(b), rest[0] ?? a);
      if (others.some((ring) => ring.includes(b)))
        rings = [...others.filter((ring) => !ring.includes(b)), [a, ...seenFrom(b), ...rest]];
      else rings = [...others, rest.splice(0, a === b ? rest.length : rest.indexOf(b)), [a, ...rest]];
    }
    for (const element of elements) {
      const ring = seenFrom(element);
      assertSame(
        [element.size, element.next, element.prev, element.move(-count)],
        [ring.length, ring[1] ?? element, ring.at(-1), ring.at(-count % ring.length)],
      );
      assertSame(
        element.toArray(),
        ring.map((each) => each.value),
      );
    }
  }
});

test('iterates both ways, and fails fast on a change made through any element', () => {
  const ring = new Ring('abc');
  expect([...ring.values({ reverse: true })]).toEqual(['c', 'b', 'a']);
  expect([...ring.values({ start: 1 })]).toEqual(['b', 'c']);
  for (const change of [
    () => (ring.prev.value = 'z'),
    () => new Ring('x').link(ring),
    () => ring.next.unlink(1),
  ]) {
    const iterator = ring.values();
    iterator.next();
    change();
    expect(() => iterator.next()).toThrow(ConcurrentModificationError);
  }
});

test('an empty ring is its own neighbour and stays empty', () => {
  const [empty, one] = [new Ring(), new Ring([1])];
  for (const same of [empty.next, empty.prev, empty.move(5), empty.link(empty)]) expect(same).toBe(empty);
  expect(empty.unlink(3).isEmpty).toBe(true);
  expect(empty.value).toBeUndefined();
  expect([...one.link(empty)]).toEqual([1]);
  for (const misuse of [() => empty.link(one), () => (empty.value = 1), () => one.unlink(-1)])
    expect(misuse).toThrow(RangeError);
  expect(() => one.link([])).toThrow(TypeError);
});
