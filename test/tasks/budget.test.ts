import { TaskQueue } from '../../src';
import { advance, useFakeTimers } from '../support/async';
import { key, start } from './scene';

useFakeTimers();

/** A value such as 'a6' costs 6. */
const budget = { limit: 10, per: 100, cost: (value) => Number(value.slice(1)) };
const startWithBudget = (options) => start({ concurrency: Infinity, budget, ...options });

test('the window slides, and a cheap task does not overtake a costly one', async () => {
  const { run, times } = startWithBudget();
  run(['a3']);
  await advance(40);
  run(['b3', 'c9', 'd1', 'e1']);
  await advance(300);
  expect(times()).toBe('a3@0 b3@40 c9@140 d1@140 e1@240');
});

test('a cheap task of another key does not overtake either', async () => {
  const { run, times } = startWithBudget({ key });
  run(['a6', 'b6', 'c1']);
  await advance(100);
  expect(times()).toBe('a6@0 b6@100 c1@100');
});

test('a higher priority overtakes, and starts at once if it fits', async () => {
  const { run, times } = startWithBudget();
  run(['a6', 'b6']);
  await advance(10);
  run(['c4'], { priority: 1 });
  await advance(100);
  expect(times()).toBe('a6@0 c4@10 b6@100');
});

test('a task above the limit starts alone in its span', async () => {
  const { run, times } = startWithBudget();
  run(['a0', 'b99', 'c0']);
  await advance(200);
  expect(times()).toBe('a0@0 b99@100 c0@200');
});

test('cost is called once, and paid at each attempt', async () => {
  const cost = jest.fn(budget.cost);
  const { run, fail, times } = startWithBudget({ budget: { ...budget, cost }, maxAttempts: 2 });
  run(['a6']);
  await fail('a6');
  await advance(100);
  expect(times()).toBe('a6@0 a6@100');
  expect(cost.mock.calls).toEqual([['a6']]);
});

test('a task that is cancelled before it starts pays nothing, and lets the next one start', async () => {
  const [{ run, times }, controller] = [startWithBudget(), new AbortController()];
  run(['a9'], controller);
  controller.abort();
  const [, costly] = [run(['b6']), ...run(['c9'], { timeout: 10 }), run(['d4'])];
  await advance(10);
  expect(times()).toBe('b6@0 d4@10');
  expect(costly.error.message).toContain("waiting for the queue's budget.");
});

test('the rate applies beside it', async () => {
  const { run, times } = startWithBudget({ rate: { limit: 2, per: 30 } });
  run(['a1', 'b1', 'c1', 'd8']);
  await advance(100);
  expect(times()).toBe('a1@0 b1@0 c1@30 d8@100');
});

test('a bad cost fails that call alone', async () => {
  const queue = new TaskQueue(String, { budget: { ...budget, cost: (value) => value() } });
  for (const bad of [NaN, -1, Infinity, '1', undefined])
    await expect(queue.run(() => bad)).rejects.toThrow(/^The result of budget.cost must be a finite number/);
  await expect(queue.put(async () => 1)).rejects.toThrow(/^budget.cost must be synchronous/);
  await expect(queue.put(() => JSON.parse('{'))).rejects.toThrow(SyntaxError);
  await queue.run(() => 0.5);
});

test.each([
  [5, /^budget must be an object/],
  [{ ...budget, limit: 0 }, /^budget.limit must be/],
  [{ ...budget, per: 0 }, /^budget.per must be/],
  [{ ...budget, cost: 1 }, /^budget.cost must be a function/],
])('the bad budget %j is named', (bad, message) => {
  expect(() => start({ budget: bad })).toThrow(message);
});

test('at capacity 0, a put that waits for the rate is accepted when that allows a start', async () => {
  const { queue, finish, times } = start({ capacity: 0, rate: { limit: 1, per: 100 } });
  await queue.put('a');
  await finish('a');
  void queue.put('b');
  await advance(100);
  expect(times()).toBe('a@0 b@100');
});

test('a free worker makes no room while a task waits for the budget', async () => {
  const { queue, run } = startWithBudget({ capacity: 1 });
  run(['a9', 'b9', 'c9']);
  await advance(99);
  expect(queue.size).toBe(1);
  await advance(101);
});

test.each([
  [1, 0.2, 5],
  [0.3, 0.1, 3],
  [1, 0.001, 1000],
  [1, 0.2000001, 4],
])('a budget of %d starts tasks of cost %d in spans of %i', async (limit, cost, count) => {
  const { queue, run } = startWithBudget({ budget: { limit, per: 100, cost: () => cost } });
  run(Array(3 * count + 1).fill('a'));
  const running = [];
  for (const ms of [0, 100, 100]) running.push(await advance(ms).then(() => queue.running));
  expect(running).toEqual([count, 2 * count, 3 * count]);
  await queue.stop({ timeout: 0 });
});
