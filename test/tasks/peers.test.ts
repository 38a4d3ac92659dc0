// What the manuals of p-queue and p-limit promise, where TaskQueue has the same feature. The tasks are functions.
import { TaskQueue, TimeoutError } from '../../src';
import { advance, blocked, deferred, PENDING, resolved, track, useFakeTimers } from '../support/async';
import { Boom, range } from '../support/random';

useFakeTimers();
const make = (options) => new TaskQueue((task, delivery) => task(delivery), options);
const sleep = (ms, result) => () => new Promise((resolve) => setTimeout(resolve, ms, result));

test('results keep the order of their calls, and no more than the limit run at once', async () => {
  const queue = make({ concurrency: 2 });
  const results = track(Promise.all([30, 20, 10, 5].map((ms) => queue.run(sleep(ms, ms)))));
  expect(queue.running).toBe(2);
  expect(queue.size).toBe(2);
  await advance(34);
  expect(results).toEqual(PENDING);
  expect(queue.running).toBe(1);
  expect(queue.size).toBe(0);
  await advance(1);
  expect(results).toEqual(resolved([30, 20, 10, 5]));
});

test('a task never starts inside the call, and one that throws at once rejects and holds up nothing', async () => {
  const [queue, task] = [make(), jest.fn(() => JSON.parse('{'))];
  const calls = [queue.run(task), queue.run(() => 'next')];
  expect(task).not.toHaveBeenCalled();
  expect((await Promise.allSettled(calls)).map((each) => each.value ?? each.reason.name)).toEqual([
    'SyntaxError',
    'next',
  ]);
});

test('a higher priority passes those that wait, but not the one that has its worker', async () => {
  const [queue, order] = [make(), []];
  await Promise.all([1, 0, 1, 1, 2, -1].map((priority, n) => queue.run(() => order.push(n), { priority })));
  expect(order).toEqual([0, 4, 2, 3, 1, 5]);
});

test('a queue that does not start by itself counts its tasks, and idleness can be awaited again and again', async () => {
  const queue = make({ paused: true, concurrency: Infinity });
  await queue.whenIdle();
  for (const round of range(2)) {
    for (const ms of [10, 20]) void queue.put(sleep(ms));
    const idle = track(queue.whenIdle());
    expect(queue.size).toBe(round === 0 ? 2 : 0);
    queue.resume();
    await advance(19);
    expect(idle).toEqual(PENDING);
    await advance(1);
    expect(idle).toEqual(resolved());
  }
});

test('the time limit of a task counts from its start, and the next task goes on', async () => {
  const queue = make({ handlerTimeout: 30 });
  const calls = [sleep(20, 'a'), sleep(20, 'b'), () => deferred().promise, () => 'd'].map((task) =>
    track(queue.run(task)),
  );
  await advance(70);
  expect(calls.map((call) => call.value ?? call.error)).toEqual(['a', 'b', expect.any(TimeoutError), 'd']);
});

test('a cap for each interval applies beside the concurrency', async () => {
  const [queue, began] = [make({ concurrency: 2, rate: { limit: 3, per: 100 } }), performance.now()];
  const starts = Promise.all(range(7).map(() => queue.run(() => sleep(10, performance.now() - began)())));
  await advance(300);
  expect(await starts).toEqual([0, 0, 10, 100, 100, 110, 200]);
});

test('a signal that is aborted already rejects the call, and the task never runs', async () => {
  const [queue, task] = [make(), jest.fn()];
  await expect(queue.run(task, { signal: AbortSignal.abort(new Boom()) })).rejects.toThrow(Boom);
  await blocked();
  expect(task.mock.calls).toEqual([]);
  expect(queue.size).toBe(0);
});
