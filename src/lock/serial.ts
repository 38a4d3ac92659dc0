let last = 0;

/** Returns a number that is greater than every number returned before. It orders calls across all locks. */
export function nextSerial(): number {
  return ++last;
}
