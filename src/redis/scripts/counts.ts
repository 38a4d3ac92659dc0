// Counts a queue's values. Neither script has arguments.
//
// Keys   ready, leases, delayed, dead

import { script } from './script.js';

/** Reply: [ready, leased, delayed, dead, whether closed]. Values that are due count as ready. */
export const stats = script(
  `
local waiting = call('ZCARD', delayed)
local due = countUntil(delayed, now, waiting)
return {call('LLEN', ready) + due, call('ZCARD', leases), waiting - due, call('ZCARD', dead), closed and 1 or 0}`,
  { flags: 'no-writes' },
);

/** Asks for a hint at idleness. Reply: 0 if the queue is idle now. */
export const watchIdle = script(`
watch()
return call('EXISTS', ready, leases, delayed)`);
