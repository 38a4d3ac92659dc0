import { TaskQueue } from '../../src';
import { advance, blocked, track, useFakeTimers } from '../support/async';
import { key, start } from './scene';

useFakeTimers();

test('no task starts during the pause, and an urgent one then starts first', async () => {
  const { queue, run, times } = start({ concurrency: 2 });
  run(['a', 'b']);
  queue.pauseFor(100);
  run(['urgent'], { priority: 1 });
  expect(queue.running).toBe(0);
  await advance(100);
  expect(times()).toBe('urgent@100 a@100');
});

test('a handler can pause its own retry and the tasks that were about to start', async () => {
  const [starts, began] = [[], performance.now()];
  function handler(value, { attempt }) {
    starts.push(`${value}@${performance.now() - began}`);
    if (value !== 'a' || attempt > 1) return;
    queue.pauseFor(30);
    throw new Error('429');
  }
  const queue = new TaskQueue(handler, { concurrency: 2, maxAttempts: 2, key });
  await Promise.all([queue.run('a'), queue.run('b'), advance(30)]);
  expect(starts).toEqual(['a@0', 'b@30', 'a@30']);
});

test('it only lengthens a pause, and is independent of pause and resume', async () => {
  const { queue, run, times, finish } = start();
  for (const ms of [50, 100, 10, -5]) queue.pauseFor(ms);
  run(['a', 'b']);
  await queue.pause();
  queue.resume();
  await advance(100);
  queue.pauseFor(10);
  void queue.pause();
  await finish('a');
  await advance(50);
  expect({ starts: times(), paused: queue.paused }).toEqual({ starts: 'a@100', paused: true });
});

test('it sets a timer only while a call waits', async () => {
  const { queue, run, finish } = start({ capacity: 0 });
  queue.pauseFor(100);
  expect(jest.getTimerCount()).toBe(0);
  const controller = new AbortController();
  run(['a'], controller);
  controller.abort();
  expect(jest.getTimerCount()).toBe(0);
  const [call] = run(['b']);
  await advance(100);
  await Promise.all([queue.close(), finish('b')]);
  expect(call.state).toBe('resolved');
});

test('a call that times out is told of the pause', async () => {
  const { queue } = start();
  queue.pauseFor(100);
  const call = track(queue.run('a', { timeout: 10 }));
  await advance(10);
  expect(call.error.message).toMatch(/waiting for the end of pauseFor\(\)\.$/);
});

test('a negative time is no pause, also for a key, and a bad one is named', async () => {
  const { queue, run, times } = start({ key });
  queue.pauseFor(-1000);
  queue.pauseKey('a', -1000);
  run(['a1']);
  await blocked();
  expect(times()).toBe('a1@0');
  for (const ms of [NaN, Infinity, '5', undefined]) expect(() => queue.pauseFor(ms)).toThrow(/^ms must be/);
});
