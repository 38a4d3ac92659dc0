import { Line } from '../../src/wait/line';
import { Waiter } from '../../src/wait/waiter';
import { range } from '../support/random';

const keysOf = (waiters) => waiters.map(({ request }) => request);

function lineOf(keys) {
  const line = new Line('');
  for (const key of keys) line.push(new Waiter(undefined, undefined, key));
  return line;
}

test.each([-1, 0.5, 1.5, 97.5, 98.5, 100])(
  'a waiter with key %d finds its place from the nearer end',
  (key) => {
    const [line, keyOf] = [lineOf(range(100)), jest.fn(({ request }) => request)];
    line.insertSorted(new Waiter(undefined, undefined, key), keyOf);
    expect(keysOf(line.peek())).toEqual([...range(100), key].sort((a, b) => a - b));
    expect(keyOf.mock.calls.length).toBeLessThan(10);
  },
);

test('peek returns the oldest waiters, and removes none', () => {
  const line = lineOf(range(3));
  expect(keysOf(line.peek(2))).toEqual([0, 1]);
  expect(line.size).toBe(3);
});
