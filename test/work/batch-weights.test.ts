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
