import { join } from 'node:path';
import { bundle, run, scratchFolder } from '../support/child';

const folder = scratchFolder();
let result;

beforeAll(async () => {
  const { stdout, stderr } = await run(process.execPath, [
    '--expose-gc',
    bundle(join(__dirname, 'probe.ts'), join(folder, 'probe.mjs')),
  ]);
  expect(stderr).toBe('');
  result = JSON.parse(stdout);
});

test('removed values are collectable while old handles and abandoned iterators are kept', () => {
  expect(Object.keys(result.report)).toHaveLength(27);
  expect(Object.entries(result.report).filter(([, count]) => count > 0)).toEqual([
    ['control: a list that is not emptied', 300],
  ]);
});

test('ten million values through a bounded queue leave the heap flat', () => {
  expect(result.seen).toBe(10_000_000);
  // A leak of one byte a value would be nine times this.
  expect(result.growth).toBeLessThan(1_000_000);
});

test('a million distinct keys leave the heap flat', () => expect(result.keyGrowth).toBeLessThan(1_000_000));

test('a million distinct keys of a TaskQueue with a rate leave the heap flat', () =>
  expect(result.taskGrowth).toBeLessThan(1_000_000));
