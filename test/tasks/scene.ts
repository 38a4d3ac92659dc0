import { TaskQueue } from '../../src';
import { blocked, deferred, rejected, track } from '../support/async';
import { Boom } from '../support/random';

/** A queue whose handlers run until the test ends them. The key of 'a1' is 'a'. */
export function start(options) {
  const [jobs, began] = [[], performance.now()];
  const handler = (value, { signal }) =>
    jobs[jobs.push({ value, signal, at: performance.now() - began, ...deferred() }) - 1].promise;
  const queue = new TaskQueue(handler, options);
  const latest = (value) => jobs.findLast((job) => job.value === value);
  return {
    queue,
    latest,
    run: (values, limits) => values.map((value) => track(queue.run(value, limits))),
    started: () => jobs.map((job) => job.value).join(' '),
    times: () => jobs.map(({ value, at }) => `${value}@${at}`).join(' '),
    finish: async (value, result) => (await blocked(), latest(value).resolve(result), blocked()),
    fail: async (value, error = new Boom()) => (await blocked(), latest(value).reject(error), blocked()),
  };
}

export const key = (value) => value[0];
export const closedFor = (value) => rejected(expect.objectContaining({ name: 'QueueClosedError', value }));
