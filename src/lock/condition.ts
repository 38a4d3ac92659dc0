import { Line } from '../wait/line.js';
import { now } from '../wait/timer.js';
import type { WaitOptions } from '../wait/wait-options.js';
import { Waiter } from '../wait/waiter.js';
import { withResolvers } from '../wait/with-resolvers.js';
import type { Acquisition } from './acquisition.js';

const WAITING_FOR_CONDITION = 'its condition. Check that some task makes when() true.';

/** As `acquisition.acquire`, but it resolves only once `test` is true as well. Until then it holds nothing. */
export async function acquireWhen(
  acquisition: Acquisition,
  options: WaitOptions | undefined,
  test: () => boolean,
): Promise<void> {
  const began = now();
  await acquisition.acquire(options);
  const { action, gates } = acquisition;
  const parked = new Line<Waiter<void>>(WAITING_FOR_CONDITION);
  let testedAt = -1;
  let answer = false;

  function isMet(): boolean {
    const changes = gates.reduce((sum, gate) => sum + gate.changes, 0);
    if (changes !== testedAt) answer = test();
    testedAt = changes;
    return answer;
  }

  function afterChange(): void {
    const waiter = parked.first();
    if (waiter === undefined) return;
    try {
      // With one of several locks in other hands, it can be tested only once it has them all again.
      if (gates.length > 1 && gates.some((gate) => !gate.isBetweenCalls)) {
        parked.remove(waiter);
        acquisition.begin(waiter);
      } else if (isMet()) acquisition.claim(waiter);
    } catch (error) {
      waiter.threw(error);
    }
  }

  if (isMet()) return;
  const stops = gates.map((gate) => gate.watch(gates, afterChange));
  try {
    do {
      const { promise, resolve, reject } = withResolvers<void>();
      const waiter = new Waiter(resolve, reject, undefined);
      parked.push(waiter);
      acquisition.release(false);
      waiter.limit(action, { ...options, spent: now() - began });
      await promise;
    } while (!isMet());
  } finally {
    for (const stop of stops) stop();
  }
}
