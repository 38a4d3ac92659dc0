import { AsyncQueue } from '../../src';
import { blocked, deferred, track } from '../support/async';

/** A consumer whose handlers run until the test ends them. */
export function start(values, options, queue = new AsyncQueue()) {
  const [jobs, began] = [[], performance.now()];
  const handler = (value, delivery) =>
    jobs[jobs.push({ value, delivery, at: performance.now() - began, ...deferred() }) - 1].promise;
  queue.putAll(values);
  const consumer = queue.startConsumer(handler, options);
  return {
    queue,
    jobs,
    consumer,
    /** Each start as `value@time`. */
    times: () => jobs.map(({ value, at }) => `${value}@${at}`),
    fail: async (index, error = new Error('failed')) => (
      await blocked(),
      jobs[index].reject(error),
      blocked()
    ),
    done: track(consumer.done),
    finish: (...indexes) => (indexes.forEach((i) => jobs[i].resolve()), blocked()),
  };
}

/** Returns a function that opens a queue with `open`, and puts values on it. */
export const filling = (open) => async (values, options) => {
  const queue = await open(options);
  for (const value of values) await queue.put(value);
  return queue;
};
