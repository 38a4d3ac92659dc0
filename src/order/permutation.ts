import { naturalOrder, type Comparator } from './compare.js';

const INSERTION_RUN = 8;
const FEWEST_FOR_BUCKETS = 64;

/** Returns a copy of `items` in the stable order of `keys`, which has one key for each item. */
export function sortedByKeys<T, K>(items: readonly T[], keys: readonly K[], compare: Comparator<K>): T[] {
  if (isAscending(keys, compare)) return items.slice();
  if (isDescending(keys, compare)) return items.slice().reverse();
  return permute(items, sortedPermutation(keys, compare));
}

/**
 * Returns the indexes of `keys` in stable sorted order. Sorting indexes leaves the caller's structure untouched until
 * the last comparison has succeeded.
 */
export function sortedPermutation<K>(keys: readonly K[], compare: Comparator<K>): Uint32Array {
  const order = new Uint32Array(keys.length);
  for (let i = 0; i < order.length; i++) order[i] = i;
  const scratch = new Uint32Array(keys.length);
  const buckets = compare === naturalOrder ? spreadOverBuckets(keys, order) : undefined;
  const ends = buckets ?? Uint32Array.of(keys.length);
  let start = 0;
  for (let bucket = 0; bucket < ends.length; start = ends[bucket++]) {
    if (ends[bucket] - start > 1) mergeSort(keys, compare, order, scratch, start, ends[bucket]);
  }
  return order;
}

export function isAscending<K>(keys: readonly K[], compare: Comparator<K>): boolean {
  for (let i = 1; i < keys.length; i++) if (compare(keys[i - 1], keys[i]) > 0) return false;
  return true;
}

/** Returns false if two keys are equal, since reversing those would make the sort unstable. */
export function isDescending<K>(keys: readonly K[], compare: Comparator<K>): boolean {
  for (let i = 1; i < keys.length; i++) if (!(compare(keys[i - 1], keys[i]) > 0)) return false;
  return true;
}

/**
 * The fast path for finite numbers: one stable counting pass puts them in as many buckets as there are keys, which
 * leaves about one comparison for each key. Skewed keys share buckets and cost no more than a merge sort. Fills `order`
 * and returns each bucket's end, or returns `undefined` if the keys do not qualify.
 */
function spreadOverBuckets(keys: readonly unknown[], order: Uint32Array): Uint32Array | undefined {
  const count = keys.length;
  if (count < FEWEST_FOR_BUCKETS) return undefined;
  let min = Infinity;
  let max = -Infinity;
  for (let i = 0; i < count; i++) {
    const key = keys[i];
    if (typeof key !== 'number' || key !== key) return undefined;
    if (key < min) min = key;
    if (key > max) max = key;
  }
  const scale = (count - 1) / (max - min);
  if (!(scale > 0 && scale < Infinity)) return undefined;

  const numbers = keys as readonly number[]; // Checked above.
  const bucketOf = new Uint32Array(count);
  const next = new Uint32Array(count + 1);
  for (let i = 0; i < count; i++) {
    bucketOf[i] = (numbers[i] - min) * scale;
    next[bucketOf[i] + 1]++;
  }
  for (let bucket = 1; bucket <= count; bucket++) next[bucket] += next[bucket - 1];
  for (let i = 0; i < count; i++) order[next[bucketOf[i]]++] = i;
  return next;
}

/** Sorts `order[start..end)`. The recursion is log2(n) deep. */
function mergeSort<K>(
  keys: readonly K[],
  compare: Comparator<K>,
  order: Uint32Array,
  scratch: Uint32Array,
  start: number,
  end: number,
): void {
  if (end - start <= INSERTION_RUN) {
    for (let i = start + 1; i < end; i++) {
      const index = order[i];
      let to = i;
      for (; to > start && compare(keys[order[to - 1]], keys[index]) > 0; to--) order[to] = order[to - 1];
      order[to] = index;
    }
    return;
  }
  const middle = (start + end) >>> 1;
  mergeSort(keys, compare, order, scratch, start, middle);
  mergeSort(keys, compare, order, scratch, middle, end);
  if (!(compare(keys[order[middle - 1]], keys[order[middle]]) > 0)) return;

  for (let i = start; i < middle; i++) scratch[i] = order[i];
  let left = start;
  let right = middle;
  for (let to = start; left < middle; to++) {
    const takeRight = right < end && compare(keys[scratch[left]], keys[order[right]]) > 0;
    order[to] = takeRight ? order[right++] : scratch[left++];
  }
}

/** Returns `items` rearranged by a permutation from `sortedPermutation`. */
export function permute<T>(items: readonly T[], order: Uint32Array): T[] {
  const result = items.slice();
  for (let i = 0; i < order.length; i++) result[i] = items[order[i]];
  return result;
}
