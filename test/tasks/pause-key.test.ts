import { advance, blocked, PENDING, track, useFakeTimers } from '../support/async';
import { key, start } from './scene';

useFakeTimers();

test('the tasks of a paused key wait in their order, and occupy no worker', async () => {
  const { queue, run, times, finish } = start({ key });
  queue.pauseKey('a', 100);
  run(['a1', 'a2', 'b1']);
  await finish('b1');
  await advance(100);
  await finish('a1');
  expect(times()).toBe('b1@0 a1@100 a2@100');
});

test('a later call lengthens a pause, and never shortens it', async () => {
  const { queue, run, times } = start({ key });
  queue.pauseKey('a', 100);
  run(['a1']);
  await advance(50);
  queue.pauseKey('a', 100);
  queue.pauseKey('a', 0);
  await advance(100);
  expect(times()).toBe('a1@150');
});

test('it holds back a task that was given a worker in the same tick, and frees that worker', async () => {
  const { queue, run, times } = start({ key, concurrency: 2, perKey: { concurrency: 2 } });
  run(['a1', 'a2', 'b1']);
  queue.pauseKey('a', 100);
  await advance(100);
  expect(times()).toBe('b1@0 a1@100');
});

test('a retry waits for the longer of its backoff and the pause', async () => {
  const { queue, run, times, fail } = start({ key, maxAttempts: 2, backoff: 10 });
  run(['a1']);
  await blocked();
  queue.pauseKey('a', 100);
  await fail('a1');
  await advance(100);
  expect(times()).toBe('a1@0 a1@100');
});

test('a pause outlasts the tasks of its key, on a timer that does not hold the process', async () => {
  const setTimeout = jest.spyOn(globalThis, 'setTimeout');
  const { queue, run, times, finish } = start({ key });
  run(['a1']);
  await blocked();
  queue.pauseKey('a', 100);
  await finish('a1');
  const holdsProcess = setTimeout.mock.results.map(({ value }) => value.hasRef());
  setTimeout.mockRestore();
  expect(holdsProcess).toEqual([false]);
  await advance(60);
  run(['a2']);
  await advance(40);
  expect(times()).toBe('a1@0 a2@100');
});

test('a run that times out names the pause', async () => {
  const { queue, run } = start({ key, perKey: { rate: { limit: 1, per: 5 } } });
  queue.pauseKey('a', 100);
  const [call] = run(['a1'], { timeout: 10 });
  await advance(10);
  expect(call.error.message).toContain('waiting for the end of pauseKey()');
  await queue.close();
});

test('close waits for a paused task, stop does not, and neither leaves a timer', async () => {
  const { queue, run } = start({ key });
  queue.pauseKey('a', 100);
  queue.pauseKey('b', 100);
  run(['a1']);
  const closed = track(queue.close());
  await advance(99);
  expect(closed).toEqual(PENDING);
  expect(await queue.stop()).toEqual(['a1']);
  queue.pauseKey('c', 100);
});

test('bad input is named', () => {
  expect(() => start().queue.pauseKey('a', 1)).toThrow('pauseKey() needs the option key.');
  for (const ms of [NaN, Infinity, undefined])
    expect(() => start({ key }).queue.pauseKey('a', ms)).toThrow(/^ms must be/);
});

test('keys whose pauses have ended are forgotten one by one, and leave no timer', async () => {
  const { queue } = start({ key });
  queue.pauseKey('a', 10);
  queue.pauseKey('b', 20);
  await advance(10);
  expect(jest.getTimerCount()).toBe(1);
  await advance(10);
  expect(jest.getTimerCount()).toBe(0);
});

test('on a queue that has stopped it sets no timer', async () => {
  const { queue, run } = start({ key });
  run(['a1']);
  await advance(0);
  void queue.stop();
  queue.pauseKey('b', 10);
  expect(jest.getTimerCount()).toBe(0);
});
