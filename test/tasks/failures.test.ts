import { TaskQueue } from '../../src';
import { nextTurn } from '../../src/wait/next-turn';
import { advance, blocked, named, PENDING, rejected, resolved, track, useFakeTimers } from '../support/async';
import { Boom, range } from '../support/random';
import { key, start } from './scene';

useFakeTimers();

test('one signal cancels 20,000 calls that wait for room', async () => {
  const { queue, run } = start({ capacity: 10 });
  const controller = new AbortController();
  const calls = run(range(20_000), { signal: controller.signal });
  controller.abort('stop');
  await blocked();
  expect(new Set(calls.map((call) => call.error))).toEqual(new Set(['stop']));
  expect(queue.toArray()).toEqual([]);
});

describe('a put task that fails without onFailure', () => {
  let emitWarning;
  beforeEach(() => (emitWarning = jest.spyOn(process, 'emitWarning').mockImplementation(() => {})));
  afterEach(() => jest.restoreAllMocks());

  async function failFirstOf(count, ask = () => {}) {
    const { queue, fail } = start();
    await Promise.all(range(count).map((value) => queue.put(value)));
    track(Promise.resolve(ask(queue)));
    await fail(0, new Error('disk full'));
    await nextTurn();
    return queue;
  }

  test('gives one warning, with the message of the error and the number of tasks given up', async () => {
    await failFirstOf(4);
    expect(emitWarning.mock.calls).toEqual([
      [
        expect.stringMatching(/gave up 3 other tasks\..* Error: disk full$/),
        { code: 'SYNCLINKED_TASKS_GIVEN_UP' },
      ],
    ]);
  });

  test('warns through the console where the process cannot', async () => {
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    emitWarning.mockImplementation(() => JSON.parse('{'));
    await failFirstOf(2);
    expect(warn.mock.calls).toEqual([
      [expect.stringMatching(/^\[SYNCLINKED_TASKS_GIVEN_UP] .* 1 other task\./)],
    ]);
  });

  test.each([
    ['done', (queue) => queue.done],
    ['close()', (queue) => queue.close()],
    ['whenIdle()', (queue) => queue.whenIdle()],
  ])('gives no warning if the program has asked for %s', async (_, ask) => {
    await failFirstOf(2, ask);
    expect(emitWarning).not.toHaveBeenCalled();
  });

  test('gives no warning if the program asks in the same turn of the event loop', async () => {
    const queue = new TaskQueue(() => JSON.parse('{'));
    await queue.put(1);
    for (let tick = 0; tick < 50; tick++) await null;
    await expect(queue.whenIdle()).rejects.toThrow(SyntaxError);
    await nextTurn().then(nextTurn);
    expect(emitWarning).not.toHaveBeenCalled();
  });

  test('is the only end that warns', async () => {
    const controller = new AbortController();
    const { queue } = start({ signal: controller.signal, paused: true });
    await queue.put(1);
    controller.abort();
    await nextTurn().then(nextTurn);
    expect(emitWarning).not.toHaveBeenCalled();
  });

  test('is named by later calls', async () => {
    const queue = await failFirstOf(1);
    await expect(queue.run(9)).rejects.toThrow(
      'run() failed: the task was not accepted, because the failure of a put() task has ended the TaskQueue: Error: disk full',
    );
  });
});

describe.each([
  ['retryIf', { retryIf: (error) => error.response.status >= 500 }, /so did retryIf: TypeError: Cannot read/],
  ['an async retryIf', { retryIf: () => Promise.reject('no') }, /so did retryIf: "no"/],
  ['backoff', { backoff: () => NaN }, /so did backoff: RangeError: The result of backoff/],
])('when %s fails', (_, callbacks, message) => {
  test('for a run, that call alone rejects, with the error of the handler as its cause', async () => {
    const [{ run, fail, finish }, error] = [start({ maxAttempts: 2, ...callbacks }), new Boom()];
    const [first, second] = run(['a', 'b']);
    await fail('a', error);
    await finish('b', 'sent');
    expect(first.error.message).toMatch(message);
    expect(first.error.cause).toBe(error);
    expect(second).toEqual(resolved('sent'));
  });

  test('for a put task, the queue ends', async () => {
    const { queue, fail } = start({ maxAttempts: 2, onFailure() {}, ...callbacks });
    const done = track(queue.done);
    await Promise.all([queue.put('a'), queue.put('b')]);
    await fail('a');
    expect(done.state).toBe('rejected');
    expect(await queue.stop()).toEqual(['a', 'b']);
  });
});

describe('a run that times out names what it waited for', () => {
  const rate = { limit: 1, per: 1000 };
  test.each([
    ['a worker', {}],
    ['room', { capacity: 0 }],
    ["the queue's rate", { rate }],
    ["the queue's rate", { rate, concurrency: 9 }],
    ['its key', { key, concurrency: 9 }],
    ["its key's rate", { key, concurrency: 9, perKey: { rate, concurrency: 9 } }],
    ['resume()', { paused: true }],
    ['its handler', { concurrency: 2 }],
  ])('%s, with %j', async (what, options) => {
    const { queue, run } = start(options);
    const [, call] = [run(['a1']), ...run(['a2'], { timeout: 10 })];
    await advance(10);
    expect(call.error.message).toContain(`waiting for ${what}.`);
    await queue.stop({ timeout: 0 });
  });

  test('its next attempt', async () => {
    const { run, fail } = start({ maxAttempts: 2, backoff: 50 });
    const [call] = run(['a'], { timeout: 10 });
    await fail('a');
    await advance(10);
    expect(call.error.message).toContain('waiting for its next attempt.');
  });
});

test.each([
  ['close()', (queue) => queue.close(), /the queue is closed/],
  ['stop()', (queue) => queue.stop(), /because stop\(\) has ended/],
  ['the signal', (_, controller) => controller.abort(), /because the option signal has ended/],
])('a call after %s names that', async (_, end, message) => {
  const controller = new AbortController();
  const { queue } = start({ signal: controller.signal });
  await end(queue, controller);
  await expect(queue.put(1)).rejects.toThrow(message);
});

describe("the event 'return'", () => {
  function startWithEvents(options) {
    const events = [];
    return { ...start({ ...options, onEvent: ({ type }) => events.push(type) }), events };
  }

  test('ends an attempt that fails during stop, and its caller gets the error as the cause', async () => {
    const [{ queue, run, fail, events }, error] = [startWithEvents({ maxAttempts: 2 }), new Boom()];
    const [call] = run(['a']);
    await blocked();
    const stopped = track(queue.stop());
    await fail('a', error);
    expect(events).toEqual(['start', 'return']);
    expect(call).toEqual(rejected(named('QueueClosedError')));
    expect(call.error.cause).toBe(error);
    expect(stopped).toEqual(resolved(['a']));
  });

  test('does not end a last attempt that fails during stop', async () => {
    const { queue, run, fail, events } = startWithEvents();
    const [call] = run(['a']);
    await blocked();
    const stopped = track(queue.stop());
    expect(stopped).toEqual(PENDING);
    await fail('a', 'failed');
    expect({ events, call, stopped }).toEqual({
      events: ['start', 'failure'],
      call: rejected('failed'),
      stopped: resolved([]),
    });
  });

  test.each([1, 2])('ends the attempt of a cancelled run, with maxAttempts %i', async (maxAttempts) => {
    const retryIf = jest.fn();
    const { queue, run, fail, events } = startWithEvents({ maxAttempts, retryIf });
    run(['a'], { timeout: 10 });
    await advance(10);
    await fail('a');
    expect(events).toEqual(['start', 'return']);
    expect(retryIf).not.toHaveBeenCalled();
    expect(await queue.stop()).toEqual([]);
  });
});

describe('a callback that ends the wait of its own task', () => {
  test.each(['backoff', 'onEvent'])(
    'a stop from %s gives the task up, with the error of its handler',
    async (name) => {
      const [error, stop] = [new Boom(), (event) => (event.type !== 'start' && void scene.queue.stop(), 10)];
      const scene = start({ maxAttempts: 2, [name]: stop });
      const [call] = scene.run(['a']);
      await scene.fail('a', error);
      expect(call.error).toMatchObject({ name: 'QueueClosedError', cause: error });
      expect(scene.started()).toBe('a');
    },
  );

  test('a run that backoff cancels is not retried', async () => {
    const controller = new AbortController();
    const { run, fail, started } = start({ maxAttempts: 2, backoff: () => (controller.abort(), 0) });
    run(['a'], { signal: controller.signal });
    await fail('a');
    expect(started()).toBe('a');
  });

  test("a retryIf that fails because the call was cancelled leads to a 'return'", async () => {
    const [controller, onEvent, error] = [new AbortController(), jest.fn(), new Boom()];
    const retryIf = () => (controller.abort(), controller.signal.throwIfAborted());
    const { run, fail } = start({ maxAttempts: 2, retryIf, onEvent });
    run(['a'], { signal: controller.signal });
    await fail('a', error);
    expect(onEvent).toHaveBeenLastCalledWith(expect.objectContaining({ type: 'return', error }));
  });
});

test('a retry with a backoff of 0 waits behind the other tasks, and needs no timer', async () => {
  const { run, fail, finish, started } = start({ maxAttempts: 2, backoff: 0 });
  run(['a', 'b']);
  await fail('a');
  await finish('b');
  expect(started()).toBe('a b a');
});

test("an event's duration leaves out the time that retryIf takes", async () => {
  const onEvent = jest.fn();
  const retryIf = () => new Promise((resolve) => setTimeout(resolve, 50, false));
  const { run, fail } = start({ maxAttempts: 2, retryIf, onEvent });
  run(['a']);
  await advance(10);
  await fail('a');
  await advance(50);
  expect(onEvent).toHaveBeenLastCalledWith(expect.objectContaining({ type: 'failure', duration: 10 }));
});

test('a handler that fails after the deadline of stop reaches neither retryIf nor backoff', async () => {
  const [retryIf, backoff] = [jest.fn(), jest.fn()];
  const { queue, run, fail } = start({ maxAttempts: 2, retryIf, backoff });
  run(['a']);
  await blocked();
  await queue.stop({ timeout: 0 });
  await fail('a');
  expect([...retryIf.mock.calls, ...backoff.mock.calls]).toEqual([]);
});

test('a call after close and a failure names the failure', async () => {
  const { queue, fail } = start();
  await queue.put('a');
  queue.close().catch(() => {});
  await fail('a', { message: 'no name' });
  await expect(queue.run('b')).rejects.toThrow(
    'the failure of a put() task has ended the TaskQueue: Error: no name',
  );
});

test("an onFailure that fails from the queue's signal ends the queue with the signal's reason", async () => {
  const [controller, reason] = [new AbortController(), new Boom()];
  const onFailure = () => (controller.abort(reason), Promise.reject(new Error('x', { cause: reason })));
  const { queue, fail } = start({ signal: controller.signal, onFailure });
  const done = track(queue.done);
  await queue.put('a');
  await fail('a');
  expect(done.error).toBe(reason);
});

test('a run that stop gives up says so, and a put after close has no cause', async () => {
  const { queue, run } = start({ paused: true });
  const [call] = run(['a']);
  void queue.close();
  expect(await queue.put('b').catch((error) => error)).not.toHaveProperty('cause');
  await queue.stop();
  await blocked();
  expect(call.error.message).toBe(
    'run() failed: the task did not finish, because stop() has ended the TaskQueue.',
  );
});
