// A `run` that times out names what it was waiting for at that moment.
import { advance, blocked, track, useFakeTimers } from '../support/async';
import { key, start } from './scene';

useFakeTimers();

const rate = { limit: 1, per: 100 };
const budget = { ...rate, cost: () => 1 };
const roomy = { limit: 100, per: 100 };

async function waitedFor(queue, timeout) {
  const call = track(queue.run('a2', { timeout }));
  await advance(timeout);
  await queue.stop({ timeout: 0 });
  return /waiting for (.*?)\.( |$)/.exec(call.error.message)[1];
}

test.each([
  ['a worker', {}],
  ['a worker', { rate: roomy }],
  ['a worker', { budget: { ...budget, ...roomy } }],
  ['a worker', { key, perKey: { concurrency: 2 } }],
  ["the queue's rate", { concurrency: 2, rate }],
  ["the queue's budget", { concurrency: 2, budget }],
  ["the queue's budget", { concurrency: 2, budget, rate: roomy }],
  ["the queue's budget", { budget }],
  ['its key', { concurrency: 2, key }],
  ["its key's rate", { concurrency: 2, key, perKey: { concurrency: 2, rate } }],
  ['room', { capacity: 0 }],
  ['resume()', { paused: true }],
  ['its handler', { concurrency: 2 }],
])('it waited for %s, with %j', async (expected, options) => {
  const { queue, run } = start(options);
  run(['a1']);
  await blocked();
  expect(await waitedFor(queue, 10)).toBe(expected);
});

test('with timeout 0 and a free worker, it waited for its handler', async () => {
  expect(await waitedFor(start({ rate }).queue, 0)).toBe('its handler');
});

test.each([
  ["the queue's rate", { rate }],
  ["the queue's budget", { budget }],
  ["its key's rate", { key, perKey: { concurrency: 2, rate } }],
])('it waited for %s, although that allows a start in the same millisecond', async (expected, options) => {
  const { queue, run } = start({ concurrency: 2, ...options });
  void queue.pause();
  run(['a1']);
  const cause = waitedFor(queue, 100);
  queue.resume();
  expect(await cause).toBe(expected);
});

test.each([50, 100])('it waited for pauseKey, %i ms into a pause of 100', async (timeout) => {
  const { queue } = start({ key });
  const cause = waitedFor(queue, timeout);
  queue.pauseKey('a', 100);
  expect(await cause).toBe('the end of pauseKey() for its key');
});

test("after a failed attempt, the cause is the handler's last error", async () => {
  const { queue, run, fail } = start({ maxAttempts: 3, backoff: 30 });
  const [untried] = run(['a'], { timeout: 0 });
  const [call] = run(['b'], { timeout: 50 });
  await fail('b', 'first');
  await advance(30);
  await fail('b', 'second');
  await advance(20);
  expect(call.error).toMatchObject({ name: 'TimeoutError', cause: 'second' });
  expect(untried.error).not.toHaveProperty('cause');
  await queue.stop();
});
