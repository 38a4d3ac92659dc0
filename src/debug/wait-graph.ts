// The edges of the deadlock detector's graph: which locks a call holds, and which it waits for. A lock is a gate, or the
// lock of a key.

import { Acquisition } from '../lock/acquisition.js';
import { ConditionAcquisition } from '../lock/condition.js';
import { KeyAcquisition, KeyTicket, type KeyLock } from '../lock/key-locks.js';
import type { Holder } from '../lock/reentry.js';
import { GateTicket } from '../lock/ticket.js';
import type { AnyWaiter } from '../wait/waiter.js';

/** Returns the locks of a call whose callback is about to start. */
export function locksOf(call: Holder): readonly object[] {
  if (!(call instanceof KeyAcquisition)) return call.gates;
  return [...call.gates, ...call.keys.flatMap((key) => call.locks.lockOf(key) ?? [])];
}

/** Returns the locks that a call waits for now: none once it has acquired them, or while its `when` is false. */
export function blockersOf(waiter: AnyWaiter): readonly object[] {
  const { request, ticket } = waiter;
  if (waiter.settled || (request instanceof ConditionAcquisition && request.isFalse)) return [];
  if (request instanceof KeyAcquisition && request.parts !== undefined)
    return request.parts.flatMap(blockersOf);
  if (request instanceof Acquisition) return request.gates;
  return ticket instanceof GateTicket ? [ticket.lock] : keysAwaitedBy(waiter);
}

/** A `withKeys` that holds the waiter's key, or will get it first, passes on its waits for other keys. */
function keysAwaitedBy(waiter: AnyWaiter): KeyLock[] {
  const [locks, waiters] = [new Set<KeyLock>(), new Set([waiter])];
  for (const each of waiters) {
    if (!(each.ticket instanceof KeyTicket)) continue;
    const { lock } = each.ticket;
    const next = (each.ahead?.ticket as KeyTicket | undefined)?.next; // They are in one line.
    locks.add(lock);
    if (each.ahead !== undefined) waiters.add(each.ahead);
    for (const part of (typeof next === 'object' ? next : lock.holder).parts ?? []) waiters.add(part);
  }
  return [...locks];
}
