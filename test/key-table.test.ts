import { KeyTable } from '../src/key-table';
import { range, seeded } from './support/random';

afterEach(() => jest.restoreAllMocks());

test.each([10, 40, 500])('agrees with a Map while %i keys come and go', (keys) => {
  const [random, model, table] = [seeded(keys), new Map(), new KeyTable()];
  for (const step of range(5000)) {
    const key = random.below(keys);
    expect(table.get(key)).toBe(model.get(key));
    if (model.delete(key)) table.delete(key);
    else table.add(key, model.set(key, { step }).get(key));
  }
  expect(new Set(table.values())).toEqual(new Set(model.values()));
});

test('one busy key beside many is never deleted from the Map, and the Map is not rebuilt', () => {
  const table = new KeyTable();
  for (const key of range(1000)) table.add(key, {});
  const [set, remove] = [jest.spyOn(Map.prototype, 'set'), jest.spyOn(Map.prototype, 'delete')];
  for (let i = 0; i < 2000; i++) {
    table.add('busy', {});
    table.delete('busy');
  }
  expect({ sets: set.mock.calls.length, deletes: remove.mock.calls.length }).toEqual({
    sets: 4000,
    deletes: 0,
  });
});
