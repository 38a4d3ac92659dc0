import { OrderedSet } from '../../src/work/ordered-set';
import { range, seeded } from '../support/random';

const member = (rank) => ({ rank, previous: undefined, next: undefined, heapIndex: -1 });
const byRank = (a, b) => a.rank - b.rank;

test.each(range(5))('agrees with a sorted array through random adds and deletes, seed %i', (seed) => {
  const [random, model, set] = [seeded(seed), [], new OrderedSet((a, b) => a.rank < b.rank)];
  for (const step of range(2000)) {
    if (model.length === 0 || random.below(100) < 55) {
      const added = member(random.below(2) ? step : random.below(step + 1) + step / 4000);
      set.add(added);
      model.push(added);
      model.sort(byRank);
    } else set.delete(model.splice(random.below(2) ? 0 : random.below(model.length), 1)[0]);
    expect(set.first()?.rank).toBe(model[0]?.rank);
  }
  expect(set.size).toBe(model.length);
  expect(
    set
      .toArray()
      .map(({ rank }) => rank)
      .sort((a, b) => a - b),
  ).toEqual(model.map(({ rank }) => rank));
});

test('members that arrive in any order cost O(log n) comparisons each', () => {
  let comparisons = 0;
  const [random, set] = [seeded(1), new OrderedSet((a, b) => (comparisons++, a.rank < b.rank))];
  for (let i = 0; i < 4096; i++) set.add(member(random.below(1e9)));
  while (set.size > 0) set.delete(set.first());
  expect(comparisons / 4096).toBeLessThan(3 * 12);
});
