import assert from 'node:assert/strict';
import { GUARD } from '../support/internals';

/** Throws unless what the files of `src/lock` say is always true holds for the lock of a collection. */
export function checkLock(collection) {
  const { gate } = collection[GUARD];
  const { link, group, jointWaiters } = gate;
  const { line: waiters, holders, woken, sleepers = [] } = gate.inspect();
  const line = waiters?.peek().map(({ ticket }) => ticket) ?? [];
  const canServeHead = line.length > 0 && gate.admits(line[0].access, line[0].serial);
  const invariants = {
    'the line is sorted': line.every((ticket, i) => i === 0 || line[i - 1].serial <= ticket.serial),
    'several holders are a group': holders <= 1 || group !== undefined,
    'a group has holders': holders > 0 || group === undefined,
    'a head that can be served is woken': !canServeHead || woken > 0 || link.isRequested,
    'a waiting call has something to wait for': line.length === 0 || holders + woken > 0 || link.isRequested,
    'an unused grant has been released': holders + woken > 0 || !link.isGranted,
    'a holder has the mutex or has asked for it': holders === 0 || link.isLocked || link.isRequested,
    'a claimant has a request': link.claimant === undefined || link.isRequested,
    'the fast path is closed to a used lock':
      !gate.isQuiet || holders + line.length + [...sleepers].length === 0,
    'a sleeper still waits': [...sleepers].every((sleeper) => !sleeper.waiter.settled),
    'a lock set has calls and a group': [...(jointWaiters?.lockSets.values() ?? [])].every(
      (set) => set.calls.size > 0 && set.member.line !== undefined,
    ),
    'a key is locked only by a holder':
      holders > 0 || [0, 1].every((key) => !collection['[[keys]]']?.lockOf(key)),
  };
  for (const [name, holds] of Object.entries(invariants)) assert.ok(holds, `Broken invariant: ${name}`);
}
