import { advance, blocked, PENDING, rejected, resolved, track, useFakeTimers } from '../support/async';
import { range } from '../support/random';
import { start } from './scene';

useFakeTimers();

const batch = { max: 4, split: true };

test("a failure that leads to a split is a 'retry' with delay 0, and a half is tried once", async () => {
  const [events, retryIf, backoff] = [[], jest.fn(() => false), jest.fn()];
  const onEvent = ({ type, value, attempt, delay }) =>
    type !== 'start' && events.push({ type, value, attempt, delay });
  const { fail, finish } = start([0, 1], {
    batch,
    maxAttempts: 5,
    retryIf,
    backoff,
    onEvent,
    onFailure() {},
  });
  await fail(0);
  await fail(1);
  await finish(2);
  expect(events).toEqual([
    { type: 'retry', value: [0, 1], attempt: 1, delay: 0 },
    { type: 'failure', value: [0], attempt: 1 },
    { type: 'success', value: [1], attempt: 1 },
  ]);
  expect(retryIf).toHaveBeenCalledTimes(1);
  expect(backoff).not.toHaveBeenCalled();
});

test('each half counts against the rate, and has a time limit of its own', async () => {
  const options = { batch, rate: { limit: 1, per: 100 }, handlerTimeout: 10, onFailure() {} };
  const { times } = start([0, 1], options);
  await advance(300);
  expect(times()).toEqual(['0,1@0', '0@100', '1@200']);
});

test('pause resolves between two halves, and resume goes on with the next', async () => {
  const { consumer, fail, finish, times } = start(range(4), { batch });
  await fail(0);
  const paused = track(consumer.pause());
  await finish(1);
  expect(paused).toEqual(resolved());
  await advance(10);
  consumer.resume();
  await blocked();
  expect(times()).toEqual(['0,1,2,3@0', '0,1@0', '2,3@10']);
});

test.each([
  ['once the running half has ended', undefined, [1, 2, 3, 4]],
  ['with the running half, at its deadline', 0, [0, 1, 2, 3, 4]],
])('stop returns the untried halves in their order, at no cost, %s', async (_, timeout, left) => {
  const { queue, consumer, fail, finish } = start(range(5), { batch });
  await fail(0);
  await fail(1);
  void consumer.stop({ timeout });
  await blocked();
  await finish(2);
  expect(queue.toJSON()).toEqual(left);
  expect((await queue.lease()).attempt).toBe(1);
});

test('without onFailure, a single value that fails ends the consumer, and alone loses an attempt', async () => {
  const { queue, done, fail } = start([0, 1], { batch });
  await fail(0);
  await fail(1, 'bad');
  expect(done).toEqual(rejected('bad'));
  expect(await queue.lease()).toMatchObject({ value: 0, attempt: 2 });
  expect(await queue.lease()).toMatchObject({ value: 1, attempt: 1 });
});

test('flush waits for all halves', async () => {
  const { consumer, fail, finish } = start([0, 1], { batch });
  const flushed = track(consumer.flush());
  await fail(0);
  await finish(1);
  expect(flushed).toEqual(PENDING);
  await finish(2);
  expect(flushed).toEqual(resolved());
});

test('the batch after a split has all its attempts', async () => {
  const { queue, fail, finish, jobs } = start([0, 1], {
    batch,
    maxAttempts: 2,
    retryIf: (error) => error === 'again',
  });
  await fail(0);
  await queue.put(2);
  await finish(1);
  await finish(2);
  await fail(3, 'again');
  expect(jobs[4]).toMatchObject({ value: [2], delivery: { attempt: 2 } });
});

test('a bad split is named', () => {
  expect(() => start([], { batch: { max: 2, split: 'yes' } })).toThrow('batch.split must be true or false');
});
