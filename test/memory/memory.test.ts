import { join } from 'node:path';
import { bundle, run, scratchFolder } from '../support/child';
import { sized } from '../support/scale';

const folder = scratchFolder();
const [VALUES, KEYS] = sized([10_000_000, 1_000_000], [2_000_000, 200_000]);
let result;

beforeAll(async () => {
  const { stdout, stderr } = await run(process.execPath, [
    '--expose-gc',
    bundle(join(__dirname, 'probe.ts'), join(folder, 'probe.mjs')),
    VALUES,
    KEYS,
  ]);
  expect(stderr).toBe('');
  result = JSON.parse(stdout);
});

test('removed values are collectable while old handles and abandoned iterators are kept', () => {
  expect(Object.keys(result.report)).toHaveLength(29);
  expect(Object.entries(result.report).filter(([, count]) => count > 0)).toEqual([
    ['control: a list that is not emptied', 300],
  ]);
});

test(`${VALUES} values through a bounded queue leave the heap flat`, () => {
  expect(result.seen).toBe(VALUES);
  // A leak of one byte a value would exceed this.
  expect(result.growth).toBeLessThan(1_000_000);
});

test(`${KEYS} distinct keys leave the heap flat`, () => expect(result.keyGrowth).toBeLessThan(1_000_000));

test(`${KEYS} distinct keys of a TaskQueue with a rate leave the heap flat`, () =>
  expect(result.taskGrowth).toBeLessThan(1_000_000));

test(`${KEYS / 10} flushes that meet a busy lock leave the heap flat`, () =>
  expect(result.flushGrowth).toBeLessThan(1_000_000));
