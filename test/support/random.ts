/** A seeded source of test data (mulberry32). */
export function seeded(seed) {
  const next = () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), 1 | seed);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(next() * limit);
  return {
    next,
    below,
    between: (low, high) => low + below(high - low + 1),
    pick: (items) => items[below(items.length)],
    list: (length, make) => Array.from({ length }, make),
  };
}

export const range = (length) => Array.from({ length }, (_, index) => index);

export class Boom extends Error {}

/** Wraps a callback so that its call number `at`, counted from 0, throws. */
export function throwingAt(at, callback) {
  return (...args) => {
    if (at-- === 0) throw new Boom();
    return callback(...args);
  };
}

export function* throwingAfter(values) {
  yield* values;
  throw new Boom();
}
