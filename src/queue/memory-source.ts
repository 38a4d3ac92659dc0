import { Waiter } from '../wait/waiter.js';
import { WAITING_FOR_VALUE } from '../work/queue-errors.js';
import type { Work, WorkSource } from '../work/work-source.js';
import type { Dispatcher, QueueState, Take } from './dispatcher.js';
import { MemoryLease } from './memory-lease.js';
import { taking } from './take-requests.js';

const ENDED: QueueState = { waitingFor: WAITING_FOR_VALUE, holds: (dispatcher) => dispatcher.ended };

/** Gives a consumer the leases of an in-memory queue, one a claim. */
export function memorySource<T>(dispatcher: Dispatcher<T>): WorkSource<T> {
  const { guard, pacer } = dispatcher;
  const lease = (): Work<T> => new MemoryLease(dispatcher);
  const now: Take<T, Work<T>> = taking('consume', lease);
  const later: Take<T, Work<T>[] | undefined> = {
    take: () => [lease()],
    end: (taker) => taker.resolve(undefined),
  };
  return {
    pacer,
    next: () => (guard.gate.isQuiet && dispatcher.stock() ? dispatcher.takeNow(now) : undefined),
    claim(wanted, onWork, onFault, again) {
      if (wanted === undefined) {
        const ended = (): void =>
          dispatcher.error === undefined ? onWork(undefined) : onFault(() => dispatcher.error);
        const observer = Waiter.internal<void, undefined>(ended, onFault, undefined);
        guard.submit(observer, 'consume', undefined, () => dispatcher.observe(ENDED, observer));
        return () => observer.withdraw();
      }
      const taker = Waiter.internal(onWork, onFault, later);
      // The claim before is being served, and `serve` goes on with the line.
      if (again) dispatcher.park(taker);
      else guard.submit(taker, 'consume', undefined, dispatcher.takeStep);
      return () => taker.withdraw([]);
    },
  };
}
