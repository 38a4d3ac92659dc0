/** docs/contributing/redis.md describes what each key holds. */
export const KEY_NAMES = [
  'meta',
  'ready',
  'values',
  'attempts',
  'leases',
  'dead',
  'reasons',
  'replies',
  'sessions',
  'delayed',
  'expired',
  'places',
  'sleepers',
  'putIds',
  'starts',
];

export interface Names {
  readonly queue: string;
  readonly keys: readonly string[];
  readonly channel: string;
}

/** Percent-encoding keeps braces out of the name, so that all keys have the same hash tag. */
export function namesOf(prefix: string, queue: string): Names {
  const start = `${prefix}synclinked:{${encodeURIComponent(queue)}}:`;
  return { queue, keys: KEY_NAMES.map((key) => start + key), channel: `${start}hints` };
}
