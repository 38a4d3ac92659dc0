import { checkInteger, outOfRange } from '../../checks.js';

/** Counts a negative index from the back. Returns `undefined` if the index is out of range. */
export function findIndex(index: number, size: number): number | undefined {
  const at = checkInteger('index', index) < 0 ? index + size : index;
  return at >= 0 && at < size ? at : undefined;
}

export function requireIndex(index: number, size: number): number {
  const at = findIndex(index, size);
  if (at !== undefined) return at;
  const wanted = size === 0 ? 'that of a value, and the list is empty' : `from ${-size} to ${size - 1}`;
  throw outOfRange('index', wanted, index);
}

export function clampIndex(name: string, index: number, size: number): number {
  return checkInteger(name, index) < 0 ? Math.max(0, index + size) : Math.min(index, size);
}

/** Clamps a half-open range, whose end is then never before its start. */
export function clampRange(size: number, start = 0, end = size): [start: number, end: number] {
  const from = clampIndex('start', start, size);
  return [from, Math.max(from, clampIndex('end', end, size))];
}
