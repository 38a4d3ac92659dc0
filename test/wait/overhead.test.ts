// What a call costs beyond its work, counted in promises, timers and listeners. The counts include the test's own awaits.
import { promiseHooks } from 'node:v8';
import { AsyncQueue, ConcurrentMap, Guarded, Mutex, SyncLinked, TaskQueue, withLocks } from '../../src';
import { blocked, holdLock, useFakeTimers } from '../support/async';
import { range } from '../support/random';

useFakeTimers();
const ROUNDS = 50;
const noop = () => {};
const pause = async () => {};

async function repeat(step) {
  for (let round = 0; round < ROUNDS; round++) await step(round);
}

async function promisesOf(scenario) {
  let count = 0;
  const stop = promiseHooks.onInit(() => void count++);
  await scenario().finally(stop);
  return Math.floor(count / ROUNDS);
}

function filled(options) {
  const queue = new AsyncQueue(options);
  for (let value = 0; value < ROUNDS; value++) queue.offer(value);
  void queue.close();
  return queue;
}

const together = (call) => Promise.all(range(ROUNDS).map(call));
const twoLists = (options) => [new SyncLinked([], options), new SyncLinked([], options)];

async function behindHold(subject, call) {
  const release = await holdLock(subject);
  await Promise.all([together(call), release()]);
}

test.each([
  ['a push', 2, (list = new SyncLinked()) => repeat(() => list.pushBack(1))],
  [
    'a push after a withLock',
    2,
    (list = new SyncLinked()) => list.withLock(noop).then(() => repeat(() => list.includes(1))),
  ],
  ['a push behind a held lock', 2, (list = new SyncLinked()) => behindHold(list, () => list.pushBack(1))],
  ['a put behind a held lock', 2, (queue = new AsyncQueue()) => behindHold(queue, () => queue.put(1))],
  ['a search behind a held lock', 6, (list = new SyncLinked()) => behindHold(list, () => list.find(noop))],
  ['a withLock', 7, (list = new SyncLinked()) => repeat(() => list.withLock(pause))],
  [
    'a withLock on a shared mutex',
    10,
    (list = new SyncLinked([], { mutex: new Mutex() })) => repeat(() => list.withLock(pause)),
  ],
  ['a contended withLock', 6, (list = new SyncLinked()) => together(() => list.withLock(pause))],
  [
    'a contended withLock on a shared mutex',
    6,
    (list = new SyncLinked([], { mutex: new Mutex() })) => together(() => list.withLock(pause)),
  ],
  ['a withReadLock', 8, (list = new SyncLinked()) => together(() => list.withReadLock(pause))],
  ['a true when', 11, (state = new Guarded({})) => repeat(() => state.withLock(noop, { when: () => true }))],
  [
    'a contended when over two locks',
    18,
    (lists = twoLists()) => together(() => withLocks(lists, pause, { when: () => true })),
  ],
  ['a withLocks', 10, (lists = twoLists()) => repeat(() => withLocks(lists, pause))],
  ['a contended withLocks', 8, (lists = twoLists()) => together(() => withLocks(lists, pause))],
  [
    'a contended withLocks on one mutex',
    8,
    (lists = twoLists({ mutex: new Mutex() })) => together(() => withLocks(lists, pause)),
  ],
  ['a comparison of two lists', 2, ([a, b] = twoLists()) => repeat(() => a.equals(b))],
  ['a contended withKey', 6, (map = new ConcurrentMap()) => together((n) => map.withKey(n % 3, pause))],
  ['a put and a take', 2, (queue = new AsyncQueue()) => repeat(() => (queue.put(1), queue.take()))],
  [
    'a hand-off',
    3,
    (queue = new AsyncQueue({ capacity: 0 })) =>
      Promise.all([repeat(() => queue.take()), repeat(() => queue.put(1))]),
  ],
  ['a step of a loop', 2, (values = filled().values()) => repeat(() => values.next())],
  [
    'a step of a loop within its timeSlice',
    2,
    (values = filled({ timeSlice: 1000 }).values()) => repeat(() => values.next()),
  ],
  ['a lease and its ack', 6, (queue = filled()) => repeat(async () => (await queue.lease()).ack())],
  ['a value of a sync putAll', 0, () => new AsyncQueue().putAll(range(ROUNDS).values())],
  ['a value of an async putAll', 8, () => new AsyncQueue().putAll(filled())],
  ['a consumed value', 2, () => filled().consume(pause, { concurrency: 4 })],
  ['a consumed batch', 1, () => filled().consume(pause, { batch: { max: 2 } })],
  [
    'a consumed value that has just been put',
    6,
    (queue = new AsyncQueue()) =>
      Promise.all([queue.consume(pause), repeat(() => (queue.put(1), blocked())).then(() => queue.close())]),
  ],
  [
    'a retry',
    6,
    () =>
      filled().consume((_, { attempt }) => attempt === 1 && JSON.parse('{'), {
        maxAttempts: 2,
        retryIf: () => true,
      }),
  ],
  ['a task', 6, (queue = new TaskQueue(pause, { concurrency: 4 })) => together((n) => queue.run(n))],
  [
    'a task with a key',
    6,
    (queue = new TaskQueue(pause, { concurrency: 4, key: (n) => n % 3 })) => together((n) => queue.run(n)),
  ],
])('%s makes at most %i promises', async (_, most, scenario) => {
  expect(await promisesOf(scenario)).toBeLessThanOrEqual(most);
});

test('a loop that waits at each step keeps its abort listener for several steps', async () => {
  const [queue, { signal }] = [new AsyncQueue({ capacity: 0 }), new AbortController()];
  const [listen, values] = [jest.spyOn(signal, 'addEventListener'), queue.values({ signal })];
  await repeat((n) => [values.next(), queue.put(n)][0]);
  expect(listen.mock.calls.length).toBeLessThanOrEqual(ROUNDS / 8);
});

test('calls that wait on one signal share a listener', () => {
  const [queue, controller] = [new AsyncQueue(), new AbortController()];
  const listen = jest.spyOn(controller.signal, 'addEventListener');
  void together(() => queue.take(controller).catch(noop));
  expect(listen).toHaveBeenCalledTimes(1);
});

test('values with the same delay set one timer', async () => {
  const queue = new AsyncQueue();
  const setTimer = jest.spyOn(globalThis, 'setTimeout');
  await repeat((n) => queue.put(n, { delay: 10 }));
  const timers = setTimer.mock.calls.length;
  setTimer.mockRestore();
  await queue.clear();
  expect(timers).toBe(1);
});

test.each([
  ['a read', (list) => list.toArray()],
  ['a read behind a held lock', async (list) => Promise.all([list.withReadLock(pause), list.toArray()])],
  ['a reader', (list) => list.withReadLock(pause)],
  ['a comparison', (list) => list.equals(new SyncLinked())],
  ['a lookup in a map of the same mutex', (_, mutex) => new ConcurrentMap([], { mutex }).has(1)],
  [
    'a withLock that is cancelled',
    (list) => list.withLock(noop, { signal: AbortSignal.abort() }).catch(noop),
  ],
])('%s has no waiting condition tested again', async (_, call) => {
  const [mutex, when] = [new Mutex(), jest.fn()];
  const list = new SyncLinked([], { mutex });
  void list.withLock(noop, { when });
  await blocked();
  await call(list, mutex);
  await blocked();
  expect(when).toHaveBeenCalledTimes(1);
});
