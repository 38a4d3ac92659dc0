import { QueueClosedError, TaskQueue } from '../../src';
import {
  advance,
  blocked,
  listenerCount,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { Boom } from '../support/random';
import { closedFor, key, start } from './scene';

useFakeTimers();

describe('the end', () => {
  /** One task runs, one is in backoff, one waits for its key, one for a worker, and one for room. */
  async function busy(options) {
    const scene = start({ key, capacity: 3, maxAttempts: 2, backoff: 50, ...options });
    const calls = scene.run(['a1']);
    await scene.fail('a1');
    calls.push(...scene.run(['b1', 'a2', 'c1', 'd1']));
    await blocked();
    return { ...scene, calls, idle: track(scene.queue.whenIdle()) };
  }

  test('close refuses new tasks and finishes the rest', async () => {
    const { queue, calls, run, finish, idle } = await busy();
    const closed = track(queue.close());
    calls.push(...run(['e1']));
    for (const value of ['b1', 'c1', 'a1']) await advance(50).then(() => finish(value));
    expect(closed).toEqual(PENDING);
    expect(idle).toEqual(PENDING);
    await finish('a2');
    expect(calls).toEqual([...Array(4).fill(resolved()), closedFor('d1'), closedFor('e1')]);
    expect(closed).toEqual(resolved());
    expect(idle).toEqual(resolved());
  });

  test('stop rejects the waiting tasks at once, and lets the running one finish', async () => {
    const { queue, calls, finish, idle } = await busy();
    const stopped = track(queue.stop());
    await blocked();
    expect(calls).toEqual([closedFor('a1'), PENDING, ...['a2', 'c1', 'd1'].map(closedFor)]);
    expect(stopped).toEqual(PENDING);
    await finish('b1', 'sent');
    expect(calls[1]).toEqual(resolved('sent'));
    expect(await queue.done).toBeUndefined();
    expect(stopped).toEqual(resolved(['a1', 'a2', 'c1']));
    expect(idle).toEqual(resolved());
  });

  test.each(['its deadline', 'a failure'])(
    'a running task that stop ends by %s is among the unfinished',
    async (how) => {
      const { queue, calls, latest, fail } = await busy();
      const stopped = queue.stop({ timeout: 10 });
      await (how === 'a failure' ? fail('b1') : advance(10));
      expect(await stopped).toEqual(['a1', 'b1', 'a2', 'c1']);
      expect(calls[1]).toEqual(closedFor('b1'));
      expect(latest('b1').signal.aborted).toEqual(how !== 'a failure');
    },
  );

  test('await using stops it', async () => {
    let call;
    {
      await using queue = new TaskQueue(String, { paused: true });
      call = track(queue.run(1));
    }
    await blocked();
    expect(call.error).toBeInstanceOf(QueueClosedError);
  });

  test('the option signal rejects the waiting tasks with its reason', async () => {
    const controller = new AbortController();
    const { queue, calls, finish, idle } = await busy({ signal: controller.signal });
    controller.abort('stop');
    await finish('b1');
    expect(listenerCount(controller.signal)).toBe(0);
    expect(calls).toEqual([
      rejected('stop'),
      resolved(),
      rejected('stop'),
      rejected('stop'),
      closedFor('d1'),
    ]);
    expect(idle).toEqual(rejected('stop'));
    await expect(queue.whenIdle()).rejects.toBe('stop');
    await expect(new TaskQueue(String, controller).run(1)).rejects.toMatchObject({ cause: 'stop' });
  });

  test('a put task that fails stops the queue, and every later call says why', async () => {
    const [{ queue, run, fail }, error] = [start(), new Boom()];
    track(queue.done);
    await Promise.all([queue.put('a'), queue.put('b')]);
    const calls = run(['c']);
    await fail('a', error);
    calls.push(...run(['d']));
    await blocked();
    expect(calls.map((call) => [call.error.name, call.error.cause])).toEqual(
      Array(2).fill(['QueueClosedError', error]),
    );
    await expect(queue.close()).rejects.toBe(error);
    expect(await queue.stop()).toEqual(['a', 'b', 'c']);
  });
});

test('done reports the first of two failures', async () => {
  const { queue, fail } = start({ concurrency: 2 });
  const done = track(queue.done);
  await Promise.all([queue.put('a'), queue.put('b')]);
  await fail('b', 'first');
  await fail('a', 'second');
  expect(done).toEqual(rejected('first'));
});

test('a second stop cannot put off the deadline of the first', async () => {
  const { queue, run } = start();
  run(['a']);
  await blocked();
  const stops = [10, 1000, Infinity].map((timeout) => track(queue.stop({ timeout })));
  await advance(10);
  expect(stops).toEqual(Array(3).fill(resolved(['a'])));
});
