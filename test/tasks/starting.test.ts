// A task has its worker from its call on, and starts a microtask later. These things can happen in between.
import { TaskQueue } from '../../src';
import { advance, blocked, rejected, useFakeTimers } from '../support/async';
import { Boom, range } from '../support/random';
import { key, start } from './scene';

useFakeTimers();

test('lowering the concurrency takes the workers of the youngest tasks only', () => {
  const { queue, run } = start({ concurrency: 3 });
  run(['a', 'b', 'c']);
  queue.concurrency = 2;
  expect(queue.toArray().map(({ running }) => running)).toEqual([true, true, false]);
});

test('keys that lose their workers to a pause keep their turn', async () => {
  const { queue, run, started } = start({ concurrency: 2, key });
  run(['a1', 'b1', 'c1']);
  void queue.pause();
  await blocked();
  queue.resume();
  await blocked();
  expect(started()).toBe('a1 b1');
});

test('a key that is ready for a second task still keeps its turn', async () => {
  const { queue, run, started } = start({ key, perKey: { concurrency: 2 } });
  run(['a1', 'b1', 'a2']);
  void queue.pause();
  queue.resume();
  await blocked();
  expect(started()).toBe('a1');
});

test('pauseKey takes the worker of its own key only', async () => {
  const { queue, run, started } = start({ concurrency: 2, key });
  run(['a1', 'b1']);
  run(['c1', 'd1'], { priority: 1 });
  queue.pauseKey('a', 10);
  await blocked();
  expect(started()).toBe('b1 c1');
  await advance(10);
});

test.each(['the call', 'the queue'])(
  'a task does not start if the signal of %s has aborted, though no listener has heard',
  async (owner) => {
    const [controller, reason] = [new AbortController(), new Boom()];
    controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
    const { run, started } = start(owner === 'the queue' ? { signal: controller.signal } : {});
    const calls = run(['a'], owner === 'the call' ? { signal: controller.signal } : {});
    controller.abort(reason);
    await blocked();
    expect({ started: started(), calls }).toEqual({ started: '', calls: [rejected(reason)] });
  },
);

test('tasks start in call order when a pause and a resume wake them in another', async () => {
  const { queue, run, started } = start({ concurrency: 3 });
  run(['a', 'b']);
  void queue.pause();
  run(['c'], { priority: 1 });
  queue.resume();
  await blocked();
  expect(started()).toBe('c a b');
});

test('a burst gets its workers in rounds of 256, and all of it starts', async () => {
  const { queue, run } = start({ concurrency: Infinity });
  run(range(600));
  expect(queue.running).toBe(256);
  await blocked();
  expect(queue.running).toBe(600);
});

test('tasks that keep the event loop busy let it turn, and then go on', async () => {
  let [time, turned, startsBeforeTurn] = [0, false, 0];
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => (time += 5));
  const queue = new TaskQueue(() => turned || startsBeforeTurn++);
  void blocked().then(() => (turned = true));
  await Promise.all(range(100).map((n) => queue.run(n))).finally(() => clock.mockRestore());
  expect(startsBeforeTurn).toBeLessThan(50);
});
