import { hasMethod, wrongType } from '../../checks.js';
import { inspectPart, type InspectArguments } from '../../interop.js';

/** The collections that are being printed, so that one which contains itself comes to an end. */
const printing = new Set<object>();

function once(subject: object, print: () => string): string {
  if (printing.has(subject)) return '[Circular]';
  printing.add(subject);
  try {
    return print();
  } finally {
    printing.delete(subject);
  }
}

/**
 * Prints `label` and then, in the runtime's own style, the values that `contents` returns when asked for as many as the
 * runtime shows.
 */
export function inspectAs(
  subject: object,
  label: string,
  contents: (limit: number) => unknown,
  context: InspectArguments,
): string {
  const [depth, options] = context;
  if ((depth ?? 0) < 0) return `[${label}]`;
  const limit = Math.max(0, options?.maxArrayLength ?? Infinity);
  return once(subject, () => `${label} ${inspectPart(contents(limit), context)}`);
}

/** Pads the array of shown values to the collection's size, so that the runtime says how many it left out. */
export function stretched<T>(shown: T[], length: number): T[] {
  shown.length = length;
  return shown;
}

export function textOf(value: unknown): string {
  // An object without a prototype has no `toString`, and `String` would throw on it.
  return value === null || value === undefined || hasMethod(value, 'toString')
    ? String(value)
    : '[object Object]';
}

export function pairText([key, value]: readonly [unknown, unknown]): string {
  return `${textOf(key)} => ${textOf(value)}`;
}

export function listText<T>(
  subject: object,
  values: readonly T[],
  text: (value: T) => string = textOf,
): string {
  return once(subject, () => `[${values.map(text).join(', ')}]`);
}

export function parseArray<T>(text: string): T[] {
  if (typeof text !== 'string') throw wrongType('The argument of fromJSON()', 'JSON text', text);
  const parsed: unknown = JSON.parse(text.replace(/^\uFEFF/, '')); // Editors on Windows write a byte-order mark.
  if (!Array.isArray(parsed)) throw wrongType('The JSON given to fromJSON()', 'an array', parsed);
  return parsed as T[];
}
