import { advance, blocked, resolved, track, useFakeTimers } from '../support/async';
import { start } from './scene';

useFakeTimers();

/** 'a' runs, 'b' and 'd' are put tasks that wait, 'c' is a run, and 'e' waits for room. */
async function busy(options) {
  const dropped = [];
  const scene = start({ capacity: 3, onDrop: (value) => dropped.push(value), ...options });
  for (const value of 'abcde') track(scene.queue[value === 'c' ? 'run' : 'put'](value));
  track(scene.queue.done);
  await blocked();
  return { ...scene, dropped };
}

test('it gets the accepted put tasks at stop, and a running one at the deadline', async () => {
  const { queue, dropped } = await busy();
  const stopped = track(queue.stop({ timeout: 10 }));
  await blocked();
  expect(dropped).toEqual(['b', 'd']);
  await advance(10);
  expect(dropped).toEqual(['b', 'd', 'a']);
  expect(stopped).toEqual(resolved(['a', 'b', 'c', 'd']));
});

test('it gets them when the signal aborts', async () => {
  const controller = new AbortController();
  const { dropped, finish } = await busy({ signal: controller.signal });
  controller.abort();
  await finish('a');
  expect(dropped).toEqual(['b', 'd']);
});

test('it gets a task whose failure ends the queue, since nothing else has got that task', async () => {
  const { dropped, fail } = await busy();
  await fail('a');
  expect(dropped).toEqual(['b', 'd', 'a']);
});

test('it gets no task that went to onFailure or was removed', async () => {
  const { queue, dropped, fail } = await busy({ onFailure() {} });
  queue.removeWhere((value) => value === 'b');
  await fail('a');
  await queue.stop({ timeout: 0 });
  expect(dropped).toEqual(['d', 'e']);
});

test('it may stop the queue or throw, and still gets each task once', async () => {
  const report = jest.spyOn(globalThis, 'queueMicrotask').mockImplementation(() => {});
  const onDrop = jest.fn(() => (void queue.stop({ timeout: 0 }), JSON.parse('{')));
  const { queue } = await busy({ onDrop });
  const unfinished = await queue.stop();
  const reports = report.mock.calls.length;
  report.mockRestore();
  expect(onDrop.mock.calls).toEqual([['b'], ['d'], ['a']]);
  expect({ unfinished, reports }).toEqual({ unfinished: ['a', 'b', 'c', 'd'], reports: 3 });
});

test('a bad onDrop is named', () => {
  expect(() => start({ onDrop: true })).toThrow(/^onDrop must be a function/);
});

test('an onDrop that stops the queue does not recurse', async () => {
  const dropped = [];
  const { queue } = start({ paused: true, onDrop: (value) => (dropped.push(value), queue.stop()) });
  const values = Array.from({ length: 5000 }, (_, index) => index);
  for (const value of values) void queue.put(value);
  expect(await queue.stop()).toEqual(values);
  expect(dropped).toEqual(values);
});
