// Counts a queue's values. Neither script has arguments.
//
// Keys   ready, leases, delayed, dead

import { script } from './script.js';

/** Reply: [ready, leased, delayed, dead, whether closed]. Values that are due count as ready. */
export const stats = script(
  `
-- A binary search, since the ACL of earlier releases has no ZCOUNT.
local waiting = call('ZCARD', delayed)
local due, notDue = 0, waiting
while due < notDue do
  local middle = math.floor((due + notDue) / 2)
  if tonumber(call('ZRANGE', delayed, middle, middle, 'WITHSCORES')[2]) <= now then due = middle + 1 else notDue = middle end
end
return {call('LLEN', ready) + due, call('ZCARD', leases), waiting - due, call('ZCARD', dead), closed and 1 or 0}`,
  { flags: 'no-writes' },
);

/** Asks for a hint at idleness. Reply: 0 if the queue is idle now. */
export const watchIdle = script(`
watch()
return call('EXISTS', ready, leases, delayed)`);
