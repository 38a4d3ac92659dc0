import { AsyncQueue, exponentialBackoff, TimeoutError } from '../../src';
import { advance, blocked, controllerWithoutReason, deferred, useFakeTimers } from '../support/async';
import { Boom } from '../support/random';
import { start } from './scene';

useFakeTimers();

test('handlerTimeout frees the worker on the millisecond, and ignores a late result', async () => {
  const onFailure = jest.fn();
  const { queue, jobs, finish } = start([1, 2], { handlerTimeout: 50, onFailure });
  await advance(50);
  jobs[0].reject(new Boom());
  await finish(1);
  expect(jobs[1].at).toBe(50);
  expect(jobs[1].delivery.signal.aborted).toBe(false);
  expect(queue.leased).toBe(0);
  expect(onFailure.mock.calls).toEqual([[1, expect.any(TimeoutError)]]);
  expect(jobs[0].delivery.signal.reason).toEqual(onFailure.mock.calls[0][1]);
});

test.each([() => NaN, () => JSON.parse('{')])(
  'a backoff that fails stops the consumer, and the value stays',
  async (backoff) => {
    const { queue, jobs, done } = start([1], { maxAttempts: 2, backoff });
    await blocked();
    jobs[0].reject(new Boom());
    await blocked();
    expect(done.error.name).toEqual(expect.stringMatching(/Range|Syntax/));
    expect(queue.toJSON()).toEqual([1]);
  },
);

test('exponentialBackoff doubles up to its bound, with jitter in the upper half', () => {
  const random = jest.spyOn(Math, 'random');
  const delays = (draw, options) => (
    random.mockReturnValue(draw),
    [1, 2, 3, 5000].map((attempt) => exponentialBackoff(options)(attempt))
  );
  expect(delays(1, { first: 10, max: 30 })).toEqual([10, 20, 30, 30]);
  expect(delays(0, { first: 10, max: 30 })).toEqual([5, 10, 15, 15]);
  expect(delays(1)).toEqual([100, 200, 400, 30_000]);
  expect(delays(1, { first: 0 })).toEqual([0, 0, 0, 0]);
  random.mockRestore();
  for (const name of ['first', 'max'])
    expect(() => exponentialBackoff({ [name]: -1 })).toThrow(`${name} must be`);
});

test.each([
  ['name', Object.assign(new Error(), { name: 'CanceledError' })],
  ['class', new (class APIUserAbortError extends Error {})()],
  ['code', Object.assign(new Error(), { code: 'ERR_CANCELED' })],
])('an error whose %s says abort counts as the abort, but only after it', async (_, error) => {
  const [{ signal, abort }, onFailure] = [controllerWithoutReason(), jest.fn()];
  const { queue, jobs, done } = start([1, 2], { signal, onFailure, concurrency: 2 });
  await blocked();
  jobs[0].reject(error);
  await blocked();
  abort();
  jobs[1].reject(error);
  await blocked();
  expect(done.error.name).toBe('AbortError');
  expect(await queue.lease()).toMatchObject({ value: 2, attempt: 1 });
  expect(onFailure.mock.calls).toMatchObject([[1, error]]);
});

test('a negative backoff means now, and a bad one has the error of the handler as its cause', async () => {
  const error = new Boom();
  const { jobs, done } = start([1], { maxAttempts: 3, backoff: (attempt) => [-500, NaN][attempt - 1] });
  for (const n of [0, 1]) await blocked().then(() => jobs[n].reject(error));
  await blocked();
  expect(jobs[1].at).toBe(0);
  expect(done.error.name).toBe('RangeError');
  expect(done.error.cause).toEqual(error);
});

test('a copy of a delivery has its signal, and a delivery can be posted to a thread', async () => {
  const { jobs } = start([1]);
  await blocked();
  const [{ delivery }] = jobs;
  expect({ ...delivery }).toEqual({ attempt: 1, signal: expect.any(AbortSignal) });
  expect({ ...delivery }.signal).toBe(delivery.signal);
  expect(structuredClone(delivery).attempt).toBe(1);
});

test('handlerTimeout counts from the start of the handler', async () => {
  const [queue, onFailure] = [new AsyncQueue(), jest.fn()];
  await queue.put(1);
  queue.startConsumer(() => (jest.advanceTimersByTime(15), deferred().promise), {
    handlerTimeout: 20,
    onFailure,
  });
  await advance(5);
  expect(onFailure).toHaveBeenCalledTimes(1);
});

describe('onEvent', () => {
  test('has the duration of the handler and the delay, and one outcome if stop falls within onFailure', async () => {
    const events = [];
    const { jobs, consumer } = start([1], {
      maxAttempts: 2,
      backoff: 30,
      onFailure: () => deferred().promise,
      onEvent: ({ type, duration, delay }) => events.push([type, duration, delay]),
    });
    for (const n of [0, 1]) await advance(10 + 35 * n).then(() => jobs[n].reject(new Boom()));
    await blocked();
    await consumer.stop({ timeout: 0 });
    expect(events).toEqual([
      ['start', undefined, undefined],
      ['retry', 10, 30],
      ['start', undefined, undefined],
      ['failure', 15, undefined],
    ]);
  });

  test('an error from it is reported as uncaught, and the value is handled', async () => {
    const report = jest.spyOn(globalThis, 'queueMicrotask').mockImplementation(() => {});
    const { queue, finish } = start([1], { onEvent: () => JSON.parse('{') });
    await blocked().then(() => finish(0));
    const reports = report.mock.calls.map(([rethrow]) => rethrow);
    report.mockRestore();
    expect(reports.length).toBe(2);
    expect(queue.leased + queue.size).toBe(0);
    expect(reports[0]).toThrow(SyntaxError);
  });
});

test('a retryIf that throws stops the consumer, and the value stays', async () => {
  const { queue, jobs, done } = start([1], { maxAttempts: 2, retryIf: () => JSON.parse('{') });
  await blocked().then(() => jobs[0].reject(new Boom()));
  await blocked();
  expect(done.error.name).toBe('SyntaxError');
  expect(queue.toJSON()).toEqual([1]);
});
