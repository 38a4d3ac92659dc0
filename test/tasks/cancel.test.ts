import { advance, blocked, listenerCount, named, rejected, useFakeTimers } from '../support/async';
import { key, start } from './scene';

useFakeTimers();

describe.each(['signal', 'timeout'])('a task that is cancelled by its %s', (how) => {
  const cancellable = (controller = new AbortController()) => ({
    limits: how === 'signal' ? { signal: controller.signal } : { timeout: 10 },
    cancel: () => (controller.abort(), advance(10)),
    error: rejected(named(how === 'signal' ? 'AbortError' : 'TimeoutError')),
    listeners: () => listenerCount(controller.signal),
  });

  test('never runs, and frees its room and its key', async () => {
    const { queue, run, started, finish } = start({ key, capacity: 2 });
    const { limits, cancel, error, listeners } = cancellable();
    run(['x1']);
    const calls = run(['a1', 'a2', 'b1'], limits);
    run(['a3']);
    await cancel();
    expect(queue.size).toBe(1);
    expect(listeners()).toBe(0);
    expect(calls).toEqual(Array(3).fill(error));
    await finish('x1');
    expect(started()).toBe('x1 a3');
  });

  test('is not retried from its backoff, and frees its key', async () => {
    const { run, started, fail } = start({ key, maxAttempts: 2, backoff: 1000 });
    const { limits, cancel, error } = cancellable();
    const [call] = [...run(['a1'], limits), run(['a2'])];
    await fail('a1');
    await cancel();
    expect(started()).toBe('a1 a2');
    expect(call).toEqual(error);
  });

  test('while it runs is told, keeps its worker until it ends, and is not retried', async () => {
    const onFailure = jest.fn();
    const { queue, run, started, latest, fail } = start({ maxAttempts: 3, onFailure });
    const { limits, cancel, error } = cancellable();
    const [call] = [...run(['a'], limits), run(['b'])];
    await blocked().then(cancel);
    expect(rejected(latest('a').signal.reason)).toEqual(error);
    expect(started()).toBe('a');
    expect(queue.running).toBe(1);
    expect(call).toEqual(error);
    await fail('a');
    expect(started()).toBe('a b');
    expect(onFailure.mock.calls).toEqual([]);
  });
});

test('a task that is cancelled in the tick of its call never runs, and spends none of its rate', async () => {
  const { queue, run, times } = start({ key, perKey: { rate: { limit: 1, per: 100 } } });
  const controller = new AbortController();
  run(['a1'], controller);
  run(['a2']);
  controller.abort();
  await blocked();
  expect(times()).toBe('a2@0');
  await queue.stop({ timeout: 0 });
});
