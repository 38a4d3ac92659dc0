// Counts a queue's values. Neither script has arguments.
//
// Keys   ready, leases, delayed, dead

import type { QueueStats } from '../options.js';
import { script } from './script.js';

/**
 * Defines `counts`, which is [ready, leased, delayed, dead, whether closed], and `due`: how many delayed values count as
 * ready. In format 1, `delayed` can only be a leftover of a deleted queue.
 */
export const COUNTS = `
local waiting = version == '2' and call('ZCARD', delayed) or 0
local due = countUntil(delayed, now, waiting)
local counts = {call('LLEN', ready) + due, call('ZCARD', leases), waiting - due, call('ZCARD', dead), closed and 1 or 0}`;

/** Reply: `counts`. */
export const stats = script(`${COUNTS}\nreturn counts`, { flags: 'no-writes' });

export function statsOf(counts: readonly number[]): Required<QueueStats> {
  const [ready, leased, delayed, dead, closed] = counts.map(Number);
  return { ready, leased, delayed, dead, closed: closed === 1 };
}

/** Asks for a hint at idleness. Reply: 0 if the queue is idle now. */
export const watchIdle = script(`
watch()
return call('EXISTS', ready, leases, delayed)`);
