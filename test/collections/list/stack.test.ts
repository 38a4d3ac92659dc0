import assert from 'node:assert/strict';
import { Stack } from '../../../src';
import { assertSame, checkLinks } from '../../support/links';
import { Boom, seeded, throwingAfter } from '../../support/random';

test('two stacks agree with two arrays over random operations', () => {
  const random = seeded(4);
  const sides = [0, 1].map(() => ({ stack: new Stack(), items: [] }));
  for (let step = 0; step < 5000; step++) {
    const [own, other] = [random.pick(sides), random.pick(sides)];
    const { stack, items } = own;
    const item = random.pick(other.items);
    const at = items.indexOf(item);
    random.pick([
      () => items.unshift(stack.push(step)),
      () => items.unshift(stack.push(-step)),
      () => assert.equal(stack.pop(), items.shift()?.value),
      () =>
        assert.throws(
          () => stack.pushAll(throwingAfter([1])),
          (error) => error instanceof Boom,
        ),
      () => at >= 0 && items.splice(at + 1, 0, stack.insertAfter(item, step)),
      () => item && assert.equal(stack.remove(item), at >= 0 && items.splice(at, 1).length > 0),
      () => (stack.attach(other.stack), own !== other && items.unshift(...other.items.splice(0).reverse())),
      () => item && checkLinks(stack.splitAt(item), at < 0 ? [] : items.splice(at), { doubly: false }),
    ])();
    for (const side of sides) {
      checkLinks(side.stack, side.items, { doubly: false });
      assert.ok(side.items.every((each) => side.stack.owns(each)));
      assertSame([side.stack.top(), side.stack.peek()], [side.items[0], side.items[0]?.value]);
    }
  }
});

test('has the last value on top, also after a round trip through JSON', async () => {
  const stack = await Stack.fromAsync([1, 2, 3]);
  expect([...Stack.fromJSON(JSON.stringify(stack)).drain()]).toEqual([3, 2, 1]);
  expect(() => stack.attach([4])).toThrow(/other must be a Stack/);
});
