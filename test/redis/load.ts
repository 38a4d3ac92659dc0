import { RedisQueue } from '../../src/redis';
import { range } from '../support/random';
import { until } from './server';

/**
 * Four producers and eight handlers work on the queue 'load' while `disturb` runs, and until they have made progress
 * after it. A health check calls `stats()` all the while, whether or not it is answered. `disturb` is given a function that waits for progress. Returns the values, sorted.
 */
export async function underLoad(client, disturb, { leaseTime = 1000 } = {}) {
  const queue = await RedisQueue.open(client, 'load', { capacity: 100, leaseTime });
  const [accepted, handled] = [[], []];
  let [next, over] = [0, false];
  const produce = async () => {
    for (let value; !over; accepted.push(value)) await queue.put((value = next++));
  };
  const progress = async (goal = handled.length + 400) => until(() => handled.length >= goal);
  const healthCheck = setInterval(() => queue.stats().catch(() => {}), 500);
  try {
    await Promise.all([
      queue.consume((value) => handled.push(value), { concurrency: 8 }),
      Promise.all(range(4).map(produce)).then(() => queue.close()),
      progress()
        .then(() => disturb(progress))
        .then(() => progress())
        .finally(() => (over = true)),
    ]);
    expect(await queue.stats()).toEqual({ ready: 0, leased: 0, delayed: 0, dead: 0, closed: true });
  } finally {
    clearInterval(healthCheck);
    await queue.dispose();
  }
  return { accepted: accepted.sort((a, b) => a - b), handled: handled.sort((a, b) => a - b) };
}
