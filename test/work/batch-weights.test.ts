import { AsyncPriorityQueue, AsyncQueue } from '../../src';
import { advance, blocked, holdLock, resolved, track, useFakeTimers } from '../support/async';
import { start } from './scene';

useFakeTimers();

const weigh = (value) => value;
const batch = { maxWeight: 10 };

test('the last value of a closed queue is handled, when a rate has held its batch back', async () => {
  const [queue, batches] = [new AsyncQueue({ weigh }), []];
  await queue.putAll([6, 6, 4, 3]);
  await queue.close();
  const options = { batch, concurrency: 2, rate: { limit: 2, per: 20 } };
  const done = track(queue.consume(async (values) => batches.push(values), options));
  await advance(20);
  expect({ batches, done }).toEqual({ batches: [[6], [6, 4], [3]], done: resolved() });
});

describe.each(['free', 'held'])('a value that does not fit into a batch, with the lock %s', (lock) => {
  async function startOn(queue) {
    const release = lock === 'held' ? await holdLock(queue) : blocked;
    const scene = start([6, 7], { batch }, queue);
    await release();
    return scene;
  }

  test('can be taken by another consumer', async () => {
    const { queue } = await startOn(new AsyncQueue({ weigh }));
    expect(await queue.lease({ timeout: 0 })).toMatchObject({ value: 7, attempt: 1 });
  });

  test('does not overtake a more urgent value', async () => {
    const { queue, finish, times } = await startOn(new AsyncPriorityQueue({ weigh }));
    await queue.put(5);
    await finish(0);
    expect(times()).toEqual(['6@0', '5@0']);
  });
});

test('a value that does not fit keeps its room, so the queue stays within its capacity', async () => {
  const queue = new AsyncQueue({ weigh, capacity: 13 });
  const { consumer } = start([6, 7], { batch, paused: true }, queue);
  void queue.put(9);
  consumer.resume();
  await blocked();
  expect(queue.toJSON()).toEqual([7]);
});

describe('values that are handed to a waiting consumer', () => {
  async function burst(values, options) {
    const queue = new AsyncQueue({ weigh: (n) => n });
    const scene = start([], { ...options, batch: { maxWeight: 10, ...options?.batch } }, queue);
    await blocked();
    const offer = (more) => (
      more.forEach((value) => queue.offer(value)),
      { leased: queue.leased, buffered: queue.size }
    );
    return { ...scene, offer, atOnce: offer(values), batches: () => scene.jobs.map(({ value }) => value) };
  }

  test('it takes no more than its free workers can start', async () => {
    const { atOnce } = await burst([5, 5, 5, 5, 5, 5], { concurrency: 2 });
    expect(atOnce).toEqual({ leased: 4, buffered: 2 });
  });

  test('the batch that lingers counts towards that', async () => {
    const { offer } = await burst([5], { batch: { linger: 100 } });
    await blocked();
    expect(offer([3, 3, 3])).toEqual({ leased: 2, buffered: 2 });
    await blocked();
  });

  test('a batch of exactly the weight does not linger', async () => {
    const { batches } = await burst([4, 6], { batch: { linger: 100 } });
    await blocked();
    expect(batches()).toEqual([[4, 6]]);
  });

  test('after the first batches it takes a full burst again', async () => {
    const { offer, finish } = await burst([5, 5, 5, 5], { concurrency: 2 });
    await blocked();
    await finish(0, 1);
    expect(offer([5, 5, 5, 5, 5])).toEqual({ leased: 4, buffered: 1 });
  });
});

test('a batch keeps to its weight when the values come straight from waiting puts', async () => {
  const queue = new AsyncQueue({ weigh, capacity: 0 });
  const batches = [];
  void Promise.all([1, 6, 7, 3, 9, 2].map((value) => queue.put(value))).then(() => queue.close());
  await queue.consume(async (values) => batches.push(values), { batch });
  expect(batches).toEqual([[1, 6], [7, 3], [9], [2]]);
});
