import type { ContextTask } from '../wait/context-task.js';
import type { Ticket } from '../wait/line.js';
import type { AnyWaiter } from '../wait/waiter.js';
import type { Access } from './access.js';

/**
 * A call's entry in the line of a gate. Keep this a class: V8 may allocate a long-lived object literal directly in
 * the old generation, which more than doubles the cost of a waiting `when`.
 */
export class GateTicket implements Ticket {
  /** Whether nothing stands before the call but the grant of a mutex that was free. */
  onlyAwaitsGrant = false;

  constructor(
    readonly lock: object,
    public access: Access,
    /** It may be changed only while the waiter is not in line. */
    public serial: number,
    /** Runs when the waiter is served. */
    readonly serve: (waiter: AnyWaiter) => void,
    /** Set if the waiter has to be served in its caller's async context. */
    readonly task: ContextTask | undefined,
  ) {}
}

/** A waiter in the line of a gate. */
export type GateWaiter = AnyWaiter & { ticket: GateTicket };

let lastSerial = 0;

/** Returns a number that is greater than every number returned before. It orders calls across all locks. */
export function nextSerial(): number {
  return ++lastSerial;
}
