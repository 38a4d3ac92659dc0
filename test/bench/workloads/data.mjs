export const range = (length) => Array.from({ length }, (_, index) => index);
export const sumBelow = (limit) => (limit * (limit - 1)) / 2;

/** The same numbers in (0, 1) for every contender, none of them repeated. */
export function randomNumbers(length) {
  let state = 1;
  return Array.from({ length }, () => (state = (state * 48271) % 2147483647) / 2147483647);
}

export function shuffled(items) {
  const keys = randomNumbers(items.length);
  return range(items.length)
    .sort((a, b) => keys[a] - keys[b])
    .map((index) => items[index]);
}

/** Counts the values, or gives NaN if they are out of order. */
export function countAscending(values, key = (value) => value) {
  let [count, last] = [0, -Infinity];
  for (const value of values) count += last <= (last = key(value)) ? 1 : NaN;
  return count;
}

/** Maps an object's values. */
export const each = (object, make) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, make(value)]));

/** A contender returns the function to time, or `{ before, run }` if each run needs preparing. */
export const workOf = (made) => (made.run ? made : { run: made });
