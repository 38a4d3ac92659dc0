import { Semaphore, withTimeout } from 'async-mutex';
import { AsyncQueue, Broadcast, Guarded, Mutex, SyncLinked, TimeoutError } from '../../src';
import {
  blocked,
  controllerWithoutReason,
  deferred,
  holdLock,
  listenerCount,
  named,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { range } from '../support/random';

useFakeTimers();

test('signal and timeout bound the wait, never the hold', async () => {
  const [list, controller, end] = [new SyncLinked([], { lockTimeout: 5 }), new AbortController(), deferred()];
  const release = await holdLock(list);
  const held = track(list.withLock(() => end.promise, { signal: controller.signal, timeout: 10 }));
  await release();
  expect(listenerCount(controller.signal)).toBe(0);
  expect(jest.getTimerCount()).toBe(0);
  controller.abort();
  end.resolve('done');
  await blocked();
  expect(held).toEqual(resolved('done'));
});

test('a cancelled withLock never runs its callback', async () => {
  const [list, callback] = [new SyncLinked(), jest.fn()];
  await expect(list.withLock(callback, { signal: AbortSignal.abort('early') })).rejects.toBe('early');
  const controller = new AbortController();
  const granting = list.withLock(callback, { signal: controller.signal });
  controller.abort('at once');
  await expect(granting).rejects.toBe('at once');
  const release = await holdLock(list);
  const waiting = [
    track(list.withLock(callback, { timeout: 10 })),
    track(list.withLock(callback, { timeout: 0 })),
  ];
  jest.advanceTimersByTime(9);
  await blocked();
  expect(waiting).toEqual([PENDING, rejected(named('TimeoutError'))]);
  jest.advanceTimersByTime(1);
  await release();
  expect(waiting[0]).toEqual(rejected(named('TimeoutError')));
  expect(callback.mock.calls).toEqual([]);
  expect(list.isLocked).toBe(false);
});

test('a time limit of 0 succeeds on a free lock', async () => {
  const list = new SyncLinked([], { lockTimeout: 0 });
  expect(await list.withLock(() => 'ran', { timeout: 0 })).toBe('ran');
  const release = await holdLock(list);
  await expect(list.pushBack(1)).rejects.toThrow(TimeoutError);
  await release();
  expect(list.size).toBe(0);
});

test('lockTimeout bounds withLock too', async () => {
  const list = new SyncLinked([], { lockTimeout: 7 });
  const release = await holdLock(list);
  const waiting = track(list.withLock(() => {}));
  jest.advanceTimersByTime(7);
  await release();
  expect(waiting.error.message).toMatch(/^withLock\(\) timed out after 7 ms/);
});

test('a timeout past 2^31 ms is kept to the millisecond, and Infinity sets no timer', async () => {
  const queue = new AsyncQueue();
  const [long, endless] = [
    track(queue.take({ timeout: 2 ** 32 + 5 })),
    track(queue.take({ timeout: Infinity })),
  ];
  expect(jest.getTimerCount()).toBe(1);
  jest.advanceTimersByTime(2 ** 32 + 4);
  await blocked();
  expect(long).toEqual(PENDING);
  jest.advanceTimersByTime(1);
  await blocked();
  expect(long).toEqual(rejected(named('TimeoutError')));
  expect(endless).toEqual(PENDING);
});

test('thousands of waiters share one listener', async () => {
  const [list, controller] = [new SyncLinked(), new AbortController()];
  const release = await holdLock(list);
  const waiting = range(5000).map(() => track(list.withLock(() => {}, { signal: controller.signal })));
  expect(listenerCount(controller.signal)).toBe(1);
  controller.abort('stop');
  await blocked();
  expect(new Set(waiting.map((each) => each.error))).toEqual(new Set(['stop']));
  expect(listenerCount(controller.signal)).toBe(0);
  await release();
});

test('a signal can serve one call after another', async () => {
  const [queue, controller] = [new AsyncQueue(), new AbortController()];
  const take = () => track(queue.take({ signal: controller.signal }));
  const [first] = [take(), await queue.put(1)];
  const [second, third] = [take(), take(), await queue.put(2)];
  controller.abort('stop');
  await blocked();
  expect(first).toEqual(resolved(1));
  expect(second).toEqual(resolved(2));
  expect(third).toEqual(rejected('stop'));
});

test('a forged abort event cancels nothing', async () => {
  const [queue, { signal }] = [new AsyncQueue(), new AbortController()];
  const take = queue.take({ signal });
  signal.dispatchEvent(new Event('abort'));
  await queue.put(1);
  expect(await take).toBe(1);
});

test('an aborted waiter gets nothing, even if an earlier listener puts a value and stops the event', async () => {
  const [queue, controller] = [new AsyncQueue(), new AbortController()];
  controller.signal.addEventListener('abort', (event) => (event.stopImmediatePropagation(), queue.put(1)));
  const take = queue.take({ signal: controller.signal });
  controller.abort('stop');
  await expect(take).rejects.toBe('stop');
  expect(queue.size).toBe(1);
});

test.each([
  [{ timeout: -1 }, RangeError, /^timeout must be a number of milliseconds.* -1/],
  [{ timeout: NaN }, RangeError, /NaN/],
  [{ timeout: '5' }, RangeError, /"5"/],
  [
    { signal: new AbortController() },
    TypeError,
    /^signal must be an AbortSignal, but found an instance of AbortController/,
  ],
  [new AbortController().signal, TypeError, /^options must be/],
  [100, TypeError, /found 100/],
  [null, TypeError, /found null/],
])('refuses the options %p', async (options, Kind, message) => {
  for (const call of [new SyncLinked().withLock(() => {}, options), new AsyncQueue().put(1, options)]) {
    await expect(call).rejects.toThrow(Kind);
    await expect(call).rejects.toThrow(message);
  }
});

test('refuses a bad callback, lockTimeout or mutex', async () => {
  await expect(new Guarded(1).withLock()).rejects.toThrow(
    /^callback must be a function, but found undefined/,
  );
  expect(() => new SyncLinked([], { lockTimeout: -1 })).toThrow(/^lockTimeout must be/);
  expect(() => new SyncLinked([], new Mutex())).toThrow(/^options must be .* Mutex/);
  for (const mutex of [
    {},
    { acquire() {} },
    { isLocked() {} },
    null,
    new Semaphore(2),
    withTimeout(new Semaphore(1), 5),
  ]) {
    expect(() => new Guarded(1, { mutex })).toThrow(/^mutex must be a Mutex of async-mutex/);
  }
});

test.each(['before', 'during'])(
  'a signal without a reason that aborts %s a call gives an AbortError',
  async (when) => {
    const { signal, abort } = controllerWithoutReason();
    const full = new AsyncQueue({ capacity: 0 });
    if (when === 'before') abort();
    const calls = [
      new AsyncQueue().take({ signal }),
      new AsyncQueue().values({ signal }).next(),
      new AsyncQueue().consume(() => {}, { signal }),
      full.put(1, { signal }),
      full.putAll([1], { signal }),
      new SyncLinked().withLock(() => {}, { signal }),
      SyncLinked.fromAsync(new AsyncQueue(), { signal }),
      new Broadcast().subscribe({ signal }).take(),
    ].map(track);
    abort();
    await blocked();
    expect(calls).toEqual(Array(8).fill(rejected(named('AbortError'))));
  },
);
