import { AsyncQueue, TaskQueue } from '../../src';
import { advance, useFakeTimers } from '../support/async';

useFakeTimers();

const failOnce = (start) => (_, delivery) => (delivery.attempt === 1 ? JSON.parse('{') : start());
const consuming =
  (options) =>
  (ms, start, queue = new AsyncQueue()) => {
    void queue.put(1);
    void queue.consume(failOnce(start), { maxAttempts: 2, backoff: ms, ...options });
  };

describe.each([3, 3.5])('although timers fire a millisecond early, %d ms pass in', (ms) => {
  test.each(
    Object.entries({
      'the backoff of a task': (ms, start) =>
        new TaskQueue(failOnce(start), { maxAttempts: 2, backoff: ms }).run(1),
      'a backoff in place': consuming({ retryInPlace: true }),
      'a backoff in the queue': consuming({}),
      'a delay': (ms, start, queue = new AsyncQueue()) => [
        queue.put(1, { delay: ms }),
        queue.take().then(start),
      ],
      pauseFor: (ms, start, queue = new TaskQueue(start)) => [queue.pauseFor(ms), queue.run(1)],
      pauseKey: (ms, start, queue = new TaskQueue(start, { key: String })) => [
        queue.pauseKey('1', ms),
        queue.run(1),
      ],
    }),
  )('%s', async (_, wait) => {
    const [onTime, began, starts] = [setTimeout, performance.now(), []];
    jest
      .spyOn(globalThis, 'setTimeout')
      .mockImplementation((fire, delay) => onTime(fire, Math.max(1, delay - 1)));
    wait(ms, () => starts.push(performance.now() - began));
    await advance(10);
    expect(starts).toEqual([Math.ceil(ms)]);
  });
});
