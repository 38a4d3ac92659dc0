import { Fifo } from '../../src/work/fifo';
import { range, seeded } from '../support/random';

test.each([1, 2, 3])('a Fifo behaves as an array does, with seed %i', (seed) => {
  const [fifo, model, random] = [new Fifo(), [], seeded(seed)];
  const look = (size, first, last, at) => ({ size, first, last, values: range(size).map(at) });
  for (const value of range(400)) {
    const choice = random.next();
    if (choice < 0.4) [fifo, model].forEach((each) => each.push(value));
    else if (choice < 0.55) [fifo, model].forEach((each) => each.unshift(value));
    else if (choice < 0.97) expect(fifo.shift()).toBe(model.shift());
    else expect(fifo.cutAfter(2)).toEqual(model.splice(2));
    expect(look(fifo.size, fifo.peek(), fifo.at(fifo.size - 1), (i) => fifo.at(i))).toEqual(
      look(model.length, model[0], model.at(-1), (i) => model[i]),
    );
  }
});

test('emptying a Fifo copies each item once at most, and gives the room back', () => {
  const fifo = new Fifo();
  for (const value of range(1024)) fifo.push(value);
  const slice = jest.spyOn(Array.prototype, 'slice');
  while (fifo.size > 0) fifo.shift();
  const { results } = slice.mock;
  slice.mockRestore();
  expect(results.map(({ value }) => value.length)).toEqual([512, 256, 128, 64, 32, 16, 8, 4, 2, 1, 0]);
});
