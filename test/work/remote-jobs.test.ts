// What a consumer does for a queue on a server, whose leases can be lost and whose answers take time. The server is a
// stand-in here, so that each moment can be chosen. test/redis has the same with a real one.
import { startConsumer } from '../../src/work/consumer';
import {
  advance,
  blocked,
  deferred,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { Boom } from '../support/random';

useFakeTimers();

function start(options, { deadLetters = false, ...overrides } = {}) {
  const [calls, requests, jobs] = [[], [], {}];
  const request = (text) => requests[requests.push({ text, ...deferred() }) - 1].promise;
  const textOf = ({ job, attempts, failure }) =>
    `${job.value}:${attempts}${failure ? `:${failure.error.message}` : ''}`;
  const supplier = {
    size: 0,
    isClosed: false,
    refresh() {},
    take() {},
    listen: () => false,
    withdraw: jest.fn(),
    giveBack: (returned) => request(`return ${returned.map(textOf)}`),
    close: jest.fn(),
    ...overrides,
  };
  let host;
  const queue = { weighs: false, openSupplier: (given) => ((host = given), supplier) };
  const handler = (value, { signal }) => calls[calls.push({ value, signal, ...deferred() }) - 1].promise;
  const consumer = startConsumer(queue, handler, options);
  function deliver(values, remote) {
    for (const value of values) {
      const deadLetter = (error) => request(`dead ${value}:${error.message}`);
      const watch = (onLost) =>
        (jobs[value].lose = (reason) => ((jobs[value].remote.isLost = true), onLost(reason)));
      const finish = () => request(`finish ${value}`);
      jobs[value] = {
        value,
        id: value,
        attempt: 1,
        weight: 1,
        finish,
        remote: {
          isLost: false,
          runsAlone: false,
          watch,
          makesDeadLetters: deadLetters,
          deadLetter,
          ...remote,
        },
      };
      host.receive(jobs[value]);
    }
    return blocked();
  }
  return {
    consumer,
    supplier,
    host,
    calls,
    jobs,
    requests,
    deliver,
    done: track(consumer.done),
    given: () => calls.map(({ value }) => String(value)),
    sent: () => requests.map(({ text }) => text),
    succeed: (index) => (calls[index].resolve(), blocked()),
    fail: (index) => (calls[index].reject(new Error('failed')), blocked()),
    answer: () => (requests.forEach(({ resolve }) => resolve()), blocked()),
  };
}

const batch = { max: 2 };

describe('a lost lease', () => {
  test("aborts the signal of its batch's handler, whose failure then goes to nobody", async () => {
    const [onFailure, onEvent, reason] = [jest.fn(), jest.fn(), new Boom()];
    const { deliver, jobs, calls, fail, sent, answer, done } = start({ batch, onFailure, onEvent });
    await deliver('ab');
    jobs.b.lose(reason);
    expect(calls[0].signal.reason).toBe(reason);
    await fail(0);
    await answer();
    expect(sent()).toEqual(['return a:1:failed,b:1:failed']);
    expect(onEvent.mock.calls.map(([{ type }]) => type)).toEqual(['start', 'retry']);
    expect(onFailure).not.toHaveBeenCalled();
    expect(done).toEqual(PENDING);
  });

  test('is not retried in place', async () => {
    const { deliver, jobs, fail, sent, given } = start({
      batch,
      retryInPlace: true,
      maxAttempts: 3,
      backoff: 10,
    });
    await deliver('ab');
    jobs.b.lose();
    await fail(0);
    expect(sent()).toEqual(['return a:1:failed,b:1:failed']);
    expect(given()).toEqual(['a,b']);
  });

  test('during a backoff in place ends the retries', async () => {
    const { deliver, jobs, fail, sent, given } = start({
      batch,
      retryInPlace: true,
      maxAttempts: 3,
      backoff: 10,
    });
    await deliver('ab');
    await fail(0);
    jobs.b.lose();
    await advance(10);
    expect(sent()).toEqual(['return a:1,b:1']);
    expect(given()).toEqual(['a,b']);
  });
});

describe('settling', () => {
  test.each([
    ['a', {}],
    ['ab', { batch }],
  ])('a worker stays taken until the server has stored %s', async (values, options) => {
    const { deliver, succeed, consumer, sent, requests, answer } = start(options);
    await deliver(values);
    await succeed(0);
    expect(sent()).toEqual([...values].map((value) => `finish ${value}`));
    for (const { resolve } of requests.slice(1)) resolve();
    await blocked();
    expect(consumer.running).toBe(1);
    await answer();
    expect(consumer.running).toBe(0);
  });

  test('each value that is out of attempts becomes a dead letter, without waiting for the one before', async () => {
    const { deliver, fail, sent, consumer, answer, done } = start({ batch }, { deadLetters: true });
    await deliver('ab');
    await fail(0);
    expect(sent()).toEqual(['dead a:failed', 'dead b:failed']);
    expect(consumer.running).toBe(1);
    await answer();
    expect({ running: consumer.running, done }).toEqual({ running: 0, done: PENDING });
  });

  test.each(['succeed', 'fail'])("the server's error ends the consumer when handlers %s", async (outcome) => {
    const [scene, error] = [start({}, { deadLetters: true }), new Boom()];
    await scene.deliver('a');
    await scene[outcome](0);
    scene.requests[0].reject(error);
    await blocked();
    expect(scene.done).toEqual(rejected(error));
  });

  test('a value that ends the consumer goes back with its error', async () => {
    const { deliver, fail, sent } = start();
    await deliver('a');
    await fail(0);
    expect(sent()).toEqual(['return a:1:failed']);
  });

  test("the server's error for a return ends the consumer", async () => {
    const [{ deliver, requests, done }, error] = [start({ paused: true }), new Boom()];
    await deliver('a');
    requests[0].reject(error);
    await blocked();
    expect(done).toEqual(rejected(error));
  });

  test('stop waits for returned values and then for the supplier, which gets the rest of the earliest deadline', async () => {
    const closing = deferred();
    const { deliver, succeed, consumer, supplier, requests, answer, sent } = start(
      {},
      { close: jest.fn(() => closing.promise) },
    );
    await deliver('ab');
    const stopped = track(consumer.stop({ timeout: 100 }));
    void consumer.stop({ timeout: 500 });
    await advance(30);
    await succeed(0);
    expect(sent()).toEqual(['return b:undefined', 'finish a']);
    requests[1].resolve();
    await blocked();
    expect(supplier.close).not.toHaveBeenCalled();
    await answer();
    expect(supplier.close.mock.calls).toEqual([[70]]);
    expect(stopped).toEqual(PENDING);
    closing.resolve();
    await blocked();
    expect(stopped).toEqual(resolved());
  });

  test('a pause withdraws the request for more values at once', () => {
    const { consumer, supplier } = start();
    void consumer.pause();
    expect(supplier.withdraw).toHaveBeenCalledTimes(1);
  });
});

describe('starting', () => {
  test('a job waits until the supplier lets it start', async () => {
    const mayStart = jest.fn((job) => job.value === 'a');
    const { deliver, given, host, jobs } = start({ concurrency: 2 }, { mayStart });
    await deliver('ab');
    expect(given()).toEqual(['a']);
    expect(mayStart).toHaveBeenLastCalledWith(jobs.b);
    mayStart.mockReturnValue(true);
    host.wake();
    await blocked();
    expect(given()).toEqual(['a', 'b']);
  });

  test('a job that must run alone shares no batch, and does not linger', async () => {
    const { deliver, given } = start({ concurrency: 3, batch: { max: 5, linger: 100 } });
    await deliver('a');
    await deliver('b', { runsAlone: true });
    expect(given()).toEqual(['a', 'b']);
    void deliver('c', { runsAlone: true });
    await deliver('d');
    expect(given()).toEqual(['a', 'b', 'c']);
    await advance(100);
  });

  test('the supplier can recall the jobs of a batch that lingers', async () => {
    const { deliver, host, sent, given } = start({ batch: { max: 5, linger: 100 } });
    await deliver('ab');
    host.putBack();
    await advance(100);
    expect(sent()).toEqual(['return a:undefined,b:undefined']);
    expect(given()).toEqual([]);
  });

  test('jobs beyond what the free workers can start go back', async () => {
    const { deliver, sent, given } = start({ concurrency: 2, batch });
    await deliver('abcde');
    expect(given()).toEqual(['a,b', 'c,d']);
    expect(sent()).toEqual(['return e:undefined']);
  });

  test('a batch waits for the values that are on their way, unless a limit of the queue holds them back', async () => {
    const { deliver, given, supplier, host } = start({ batch }, { size: 1 });
    await deliver('a');
    expect(given()).toEqual([]);
    supplier.limit = 'rate';
    host.wake();
    await blocked();
    expect(given()).toEqual(['a']);
  });
});

describe('flush', () => {
  test("it rejects with the server's error, and the consumer goes on", async () => {
    const { consumer, done } = start({}, { refresh: () => Promise.reject(new Boom()) });
    await expect(consumer.flush()).rejects.toThrow(Boom);
    expect(done).toEqual(PENDING);
  });

  test('it covers the values that are on their way back to the server', async () => {
    const { consumer, deliver, answer, supplier, succeed } = start({ paused: true });
    await deliver('a');
    const flushed = track(consumer.flush());
    consumer.resume();
    supplier.size = 1;
    await answer();
    expect(flushed).toEqual(PENDING);
    supplier.size = 0;
    await deliver('a');
    await succeed(0);
    await answer();
    expect(flushed).toEqual(resolved());
  });
});
