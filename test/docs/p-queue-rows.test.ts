// Runs each row of docs/coming-from-p-queue.md. The tasks are functions.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { AsyncSeq, TaskQueue, TimeoutError } from '../../src';
import {
  advance,
  blocked,
  deferred,
  named,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { root } from '../support/child';
import { Boom, range } from '../support/random';

useFakeTimers();
const make = (options) => new TaskQueue((task, delivery) => task(delivery), options);
const sleep = (ms, result) => () => new Promise((resolve) => setTimeout(resolve, ms, result));

const tested = [];
/** @param names - The first cell of the row, without its backticks. */
function row(names, rule, body) {
  tested.push(names);
  test(`${names}: ${rule}`, body);
}

row(
  'pLimit(n), limit(fn, ...args)',
  'results keep the order of their calls, and no more than the limit run at once',
  async () => {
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
  },
);

test('a task never starts inside the call, and one that throws at once rejects and holds up nothing', async () => {
  const [queue, task] = [make(), jest.fn(() => JSON.parse('{'))];
  const calls = [queue.run(task), queue.run(() => 'next')];
  expect(task).not.toHaveBeenCalled();
  expect((await Promise.allSettled(calls)).map((each) => each.value ?? each.reason.name)).toEqual([
    'SyntaxError',
    'next',
  ]);
});

row(
  'add(fn, { priority })',
  'a higher priority passes those that wait, but not the one that has its worker',
  async () => {
    const [queue, order] = [make(), []];
    await Promise.all([1, 0, 1, 1, 2, -1].map((priority, n) => queue.run(() => order.push(n), { priority })));
    expect(order).toEqual([0, 4, 2, 3, 1, 5]);
  },
);

row(
  'autoStart: false',
  'a queue that does not start by itself counts its tasks, and idleness can be awaited again and again',
  async () => {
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
  },
);

row('timeout', 'the time limit of a task counts from its start, and the next task goes on', async () => {
  const queue = make({ handlerTimeout: 30 });
  const calls = [sleep(20, 'a'), sleep(20, 'b'), () => deferred().promise, () => 'd'].map((task) =>
    track(queue.run(task)),
  );
  await advance(70);
  expect(calls.map((call) => call.value ?? call.error)).toEqual(['a', 'b', expect.any(TimeoutError), 'd']);
});

row(
  'intervalCap, interval, strict, carryoverIntervalCount',
  'a cap for each interval applies beside the concurrency',
  async () => {
    const [queue, began] = [make({ concurrency: 2, rate: { limit: 3, per: 100 } }), performance.now()];
    const starts = Promise.all(range(7).map(() => queue.run(() => sleep(10, performance.now() - began)())));
    await advance(300);
    expect(await starts).toEqual([0, 0, 10, 100, 100, 110, 200]);
  },
);

row(
  'add(fn, { signal })',
  'a signal that is aborted already rejects the call, and the task never runs',
  async () => {
    const [queue, task] = [make(), jest.fn()];
    await expect(queue.run(task, { signal: AbortSignal.abort(new Boom()) })).rejects.toThrow(Boom);
    await blocked();
    expect(task.mock.calls).toEqual([]);
    expect(queue.size).toBe(0);
  },
);

row('concurrency', 'one task runs at a time, until it is raised', async () => {
  const queue = make();
  for (const ms of [10, 10, 10]) void queue.put(sleep(ms));
  await blocked();
  expect(queue.running).toBe(1);
  queue.concurrency = Infinity;
  await blocked();
  expect(queue.running).toBe(3);
  await advance(10);
});

row('queueClass', 'keys take turns', async () => {
  const order = [];
  const queue = new TaskQueue((name) => order.push(name), { key: (name) => name[0] });
  await Promise.all(['a1', 'a2', 'a3', 'b1', 'b2'].map((name) => queue.run(name)));
  expect(order).toEqual(['a1', 'b1', 'a2', 'b2', 'a3']);
});

row('add(fn, { timeout })', 'the wait and the run share the time', async () => {
  const queue = make();
  void queue.put(sleep(20));
  const call = track(queue.run(sleep(20), { timeout: 30 }));
  await advance(30);
  expect(call).toEqual(rejected(expect.any(TimeoutError)));
  await advance(10);
});

row('addAll(fns)', 'it resolves with all results', async () => {
  const queue = make();
  expect(await Promise.all([() => 1, async () => 2].map((fn) => queue.run(fn)))).toEqual([1, 2]);
});

row('id, setPriority(id, n)', 'the task moves ahead', async () => {
  const [queue, order] = [make({ paused: true }), []];
  const fns = range(3).map((n) => () => order.push(n));
  for (const fn of fns) await queue.put(fn);
  queue.setPriority((task) => task === fns[2], 1);
  queue.resume();
  await queue.whenIdle();
  expect(order).toEqual([2, 0, 1]);
});

row('pause(), start(), isPaused', 'nothing starts in between', async () => {
  const queue = make();
  void queue.pause();
  const call = track(queue.run(() => 'ran'));
  await blocked();
  expect({ paused: queue.paused, call }).toEqual({ paused: true, call: PENDING });
  queue.resume();
  await blocked();
  expect({ paused: queue.paused, call }).toEqual({ paused: false, call: resolved('ran') });
});

row("onIdle(), 'idle'", 'it waits for running and waiting tasks', async () => {
  const queue = make();
  for (const ms of [10, 10]) void queue.put(sleep(ms));
  const idle = track(queue.whenIdle());
  await advance(19);
  expect(idle).toEqual(PENDING);
  await advance(1);
  expect(idle).toEqual(resolved());
});

row("onPendingZero(), 'pendingZero'", 'it waits for running tasks alone', async () => {
  const queue = make();
  for (const ms of [10, 10]) void queue.put(sleep(ms));
  await blocked();
  const paused = track(queue.pause());
  await advance(9);
  expect(paused).toEqual(PENDING);
  await advance(1);
  expect({ paused, size: queue.size }).toEqual({ paused: resolved(), size: 1 });
});

row("onEmpty(), 'empty', onSizeLessThan(n)", 'a put waits while n tasks do', async () => {
  const queue = make({ capacity: 1 });
  for (const ms of [10, 10]) await queue.put(sleep(ms));
  const third = track(queue.put(() => {}));
  await advance(9);
  expect(third).toEqual(PENDING);
  await advance(1);
  expect(third).toEqual(resolved());
  await advance(10);
});

row('onError()', 'the first error rejects whenIdle, and ends the queue', async () => {
  const queue = make();
  void queue.put(() => Promise.reject(new Boom()));
  await expect(queue.whenIdle()).rejects.toThrow(Boom);
  expect(queue.closed).toBe(true);
});

row('clear()', 'it returns the tasks that waited', async () => {
  const [queue, task] = [make({ paused: true }), () => {}];
  await queue.put(task);
  expect(queue.clear()).toEqual([task]);
  expect(queue.size).toBe(0);
});

row('size, pending', 'a task counts in one of them', async () => {
  const queue = make();
  for (const ms of [10, 10, 10]) await queue.put(sleep(ms));
  expect({ size: queue.size, running: queue.running }).toEqual({ size: 2, running: 1 });
  await advance(30);
});

row('sizeBy(options), runningTasks', 'toArray has the values, and says which run', async () => {
  const queue = new TaskQueue(sleep(10));
  for (const priority of [0, 1, 0, 1]) await queue.put({ priority }, { priority });
  expect(queue.toArray().filter(({ value, running }) => !running && value.priority === 1)).toHaveLength(2);
  expect(queue.toArray().filter(({ running }) => running)).toEqual([
    { value: { priority: 0 }, attempt: 1, running: true },
  ]);
  await advance(40);
});

/** Gives the result of `read` while a task waits for a worker, then for the rate, and then runs. */
async function phasesOf(read) {
  const queue = make({ rate: { limit: 1, per: 100 } });
  for (const ms of [10, 10]) void queue.put(sleep(ms));
  const phases = {};
  for (const [phase, ms] of Object.entries({ worker: 0, rate: 10, runs: 90 })) {
    await advance(ms);
    phases[phase] = read(queue);
  }
  await advance(10);
  return phases;
}

row('isSaturated', 'it is true behind a worker and behind the rate', async () => {
  expect(await phasesOf(({ size, paused }) => size > 0 && !paused)).toEqual({
    worker: true,
    rate: true,
    runs: false,
  });
});

row('isRateLimited', 'it is true behind the rate alone', async () => {
  const read = ({ size, paused, running, concurrency }) => size > 0 && !paused && running < concurrency;
  expect(await phasesOf(read)).toEqual({ worker: false, rate: true, runs: false });
});

row(
  "onRateLimit(), onRateLimitCleared(), 'rateLimit', 'rateLimitCleared'",
  'a put waits for the rate',
  async () => {
    const queue = make({ capacity: 0, rate: { limit: 1, per: 100 } });
    await queue.put(() => {});
    const second = track(queue.put(() => {}));
    await advance(99);
    expect(second).toEqual(PENDING);
    await advance(1);
    expect(second).toEqual(resolved());
  },
);

row("'active', 'completed', 'error', 'next'", 'each start is followed by its outcome', async () => {
  const types = [];
  const queue = make({ onEvent: ({ type }) => types.push(type) });
  await Promise.allSettled([queue.run(() => 1), queue.run(() => JSON.parse('{'))]);
  expect(types).toEqual(['start', 'success', 'start', 'failure']);
});

row("'add'", 'put resolves before its task runs', async () => {
  const queue = make({ paused: true });
  await queue.put(() => {});
  expect(queue.size).toBe(1);
});

row('limitFunction(fn, options)', 'each call gets its own result, within the limit', async () => {
  const queue = new TaskQueue((value) => sleep(10, value * 2)(), { concurrency: 1 });
  const calls = [1, 2].map((value) => track(queue.run(value)));
  await advance(10);
  expect(calls).toEqual([resolved(2), PENDING]);
  await advance(10);
  expect(calls[1]).toEqual(resolved(4));
});

row('limit.map(values, fn)', 'fn gets the index, and the results keep their order', async () => {
  const fn = (ms, index) => sleep(ms, index)();
  const results = track(AsyncSeq.from([30, 20, 20]).map(fn, { concurrency: 2 }).toArray());
  await advance(39);
  expect(results).toEqual(PENDING);
  await advance(1);
  expect(results).toEqual(resolved([0, 1, 2]));
});

row('activeCount, pendingCount, limit.concurrency', 'the counts follow the limit', async () => {
  const queue = make();
  for (const ms of [10, 10, 10]) await queue.put(sleep(ms));
  queue.concurrency = 2;
  await blocked();
  expect({ running: queue.running, size: queue.size }).toEqual({ running: 2, size: 1 });
  await advance(20);
});

row('clearQueue(), rejectOnClear', 'waiting calls reject, and running ones go on', async () => {
  const queue = make();
  const calls = ['a', 'b'].map((name) => track(queue.run(sleep(10, name))));
  queue.clear();
  await advance(10);
  expect(calls).toEqual([resolved('a'), rejected(named('AbortError'))]);
});

test('every row of the page has a test', () => {
  const page = readFileSync(join(root, 'docs/coming-from-p-queue.md'), 'utf8');
  const rows = page.match(/(?<=^\| )`.*?(?= +\|)/gm).map((cell) => cell.replaceAll('`', ''));
  expect(rows.sort()).toEqual(tested.sort());
});
