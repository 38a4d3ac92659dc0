// Counts steps, not time: promises made, and operations on lines and on nodes.
import { promiseHooks } from 'node:v8';
import * as library from '../../src';
import { DoublyNode } from '../../src/collections/list/doubly-node';
import { Gate } from '../../src/lock/gate';
import { Line } from '../../src/wait/line';
import { OrderedSet } from '../../src/work/ordered-set';
import { blocked, collect, holdLock } from '../support/async';
import { range, seeded } from '../support/random';

const { AsyncPriorityQueue, AsyncQueue, Broadcast, ConcurrentMap, Mutex, SyncLinked, select, withLocks } =
  library;

async function stepsOf(scenario, n) {
  let steps = 0;
  const counted = [
    [Line.prototype, 'push', 'value'],
    [Line.prototype, 'first', 'value'],
    [Line.prototype, 'remove', 'value'],
    [OrderedSet.prototype, 'toArray', 'value'],
    [Gate.prototype, 'admits', 'value'],
    [DoublyNode.prototype, 'next', 'get'],
  ];
  const restore = counted.map(([owner, name, part]) => {
    const original = Object.getOwnPropertyDescriptor(owner, name);
    const counting = function (...args) {
      const result = original[part].apply(this, args);
      return ((steps += Array.isArray(result) ? 1 + result.length : 1), result);
    };
    Object.defineProperty(owner, name, { ...original, [part]: counting });
    return () => Object.defineProperty(owner, name, original);
  });
  const stop = promiseHooks.onInit(() => void steps++);
  await scenario(range(n)).finally(() => [stop, ...restore].forEach((undo) => undo()));
  return steps;
}

const pause = async () => void (await null);

/** `make(mutex)` gives the call, which is made once for each number behind a held lock; and what then serves them. */
const behindHold = (make) => async (numbers) => {
  const mutex = new Mutex();
  const [call, serve] = [make(mutex)].flat();
  const release = await holdLock(mutex);
  const calls = Promise.allSettled(numbers.map(call));
  await release();
  for (const n of serve ? numbers : []) await serve(n);
  await calls;
};

const overLocks =
  (pick, mutexOf = () => undefined) =>
  async (numbers) => {
    const [random, lists] = [seeded(1), range(5).map(() => new SyncLinked([], { mutex: mutexOf() }))];
    let over = false;
    const traffic = async (list) => {
      for (let i = 0; i < numbers.length / 4 && !over; i++) await list.withLock(pause).then(pause);
    };
    const busy = lists.slice(0, 2).map(traffic);
    await Promise.all(
      numbers.map(() =>
        withLocks(
          pick(() => random.pick(lists), lists),
          pause,
        ),
      ),
    );
    over = true;
    await Promise.all(busy);
  };

/** Nearly every call wants a set of its own. */
const overManyLocks = (locks, each, body) => async (numbers) => {
  const [random, lists] = [seeded(1), range(locks).map(() => new SyncLinked())];
  const anySet = () => range(each).map(() => random.pick(lists));
  await Promise.all(numbers.map(() => withLocks(anySet(), body)));
};

const scenarios = {
  pushBack: behindHold(
    (mutex, list = new SyncLinked([], { mutex })) =>
      (n) =>
        list.pushBack(n),
  ),
  'holds, readers and steps in turn': behindHold(
    (mutex, list = new SyncLinked([], { mutex })) =>
      (n) =>
        list[['withLock', 'withReadLock', 'peekFront', 'withReadLock', 'popFront'][n % 5]](pause),
  ),
  'pushes past a condition': behindHold(
    (mutex, list = new SyncLinked([], { mutex })) =>
      (n) =>
        n ? list.pushBack(n) : void list.withLock(pause, { when: () => false }),
  ),
  ...Object.fromEntries(
    [1, 2].map((count) => [
      `waiters on one flag under ${count} locks`,
      async (numbers) => {
        const lists = range(count).map(() => new SyncLinked());
        const calls = numbers.map(() => withLocks(lists, pause, { when: ([view]) => view.size }));
        await Promise.all([...calls, blocked().then(() => lists[0].pushBack(1))]);
      },
    ]),
  ),
  async 'lists in one withLocks'(numbers) {
    const lists = numbers.map(() => new SyncLinked());
    const releases = await Promise.all(lists.map(holdLock));
    await Promise.all([withLocks(lists, pause), ...releases.map((release) => release())]);
  },
  'dropping puts': behindHold(
    (mutex, queue = new AsyncQueue({ mutex, capacity: 1, overflow: 'drop-oldest', onDrop() {} })) =>
      (n) =>
        queue.put(n),
  ),
  ...Object.fromEntries(
    Object.entries({
      take: (queue) => queue.take(),
      'lingering takeMany': (queue) => queue.takeMany(1, { linger: 1e6 }),
      select: (queue) => select([queue, new AsyncQueue()]),
      next: (queue) => queue.values().next(),
    }).map(([name, take]) => [
      name,
      behindHold((mutex, queue = new AsyncQueue({ mutex })) => [() => take(queue), (n) => queue.put(n)]),
    ]),
  ),
  put: behindHold((mutex, queue = new AsyncPriorityQueue({ mutex, capacity: 1 })) => [
    (n) => queue.put(n),
    () => queue.take(),
  ]),
  'putAll and whenIdle': behindHold((mutex, queue = new AsyncQueue({ mutex, capacity: 0 })) => [
    (n) => queue.putAll([n]).then(() => queue.whenIdle()),
    () => queue.take(),
  ]),
  consumers: behindHold((mutex, queue = new AsyncQueue({ mutex })) => [
    () => queue.consume(pause),
    () => queue.close(),
  ]),
  publish: behindHold((_, broadcast = new Broadcast(), one = broadcast.subscribe({ capacity: 1 })) => [
    (n) => broadcast.publish(n),
    () => one.take(),
  ]),
  async 'tasks with keys and priorities, of which half are cancelled'(numbers) {
    const controller = new AbortController();
    const queue = new library.TaskQueue(pause, { concurrency: 8, key: (n) => n % 3 && n });
    const calls = numbers.map((n) =>
      queue.run(n, { priority: n % 7, signal: n % 2 ? controller.signal : undefined }),
    );
    controller.abort();
    await Promise.allSettled(calls);
  },
  async 'running put tasks with keys, which all fail'(numbers) {
    const queue = new library.TaskQueue(() => blocked().then(() => Promise.reject('failed')), {
      concurrency: Infinity,
      key: (n) => n,
    });
    await Promise.allSettled([...numbers.map((n) => queue.put(n)), queue.close()]);
  },
  async 'tasks in a burst at a capacity, which use up time slices and pause their keys'(numbers) {
    let time = 0;
    const clock = jest.spyOn(performance, 'now').mockImplementation(() => (time += 0.01));
    const handler = (n) => ((time += 1), queue.pauseKey(n >> 1, 0.001));
    const options = { concurrency: Infinity, capacity: 4, key: (n) => n >> 1, perKey: { concurrency: 2 } };
    const queue = new library.TaskQueue(handler, options);
    await Promise.all(numbers.map((n) => queue.run(n))).finally(() => clock.mockRestore());
  },
  'calls on few keys': behindHold(
    (mutex, map = new ConcurrentMap([], { mutex })) =>
      (n) =>
        n % 3 ? map.withKeys([n % 2, n % 5], pause) : map.get(n % 2),
  ),
  'withLocks of one pair': overLocks((_, lists) => lists.slice(0, 2)),
  'withLocks of any pair or triple': overLocks((any) => [any(), any(), any()]),
  "withLocks on the user's mutexes": overLocks(
    (any) => [any(), any()],
    () => new Mutex(),
  ),
  'withLocks of a pair and a lock of its own': overLocks((any) => [any(), any(), new SyncLinked()]),
  'withLocks of any triple among 30 locks': overManyLocks(30, 3, pause),
  'withLocks of any four among 20 locks, held across I/O': overManyLocks(20, 4, blocked),
  async 'drop-oldest puts behind nacked values'(numbers) {
    const queue = new AsyncQueue({ capacity: numbers.length, overflow: 'drop-oldest' });
    await queue.putAll(numbers);
    const leases = await Promise.all(numbers.slice(2).map(() => queue.lease()));
    await Promise.all(leases.map((lease) => lease.nack()));
    for (const n of numbers) await (n % 3 ? queue.put(n) : queue.putFront(n));
    await blocked();
  },
};

test.each(Object.keys(scenarios))('ten times as many %s take about ten times the steps', async (name) => {
  const [few, many] = [await stepsOf(scenarios[name], 400), await stepsOf(scenarios[name], 4000)];
  expect(few).toBeGreaterThan(400);
  expect(many / few).toBeLessThan(14);
});

test('a value costs the same steps beside 3 and 3,000 waiting drain loops', async () => {
  const stepsBeside = async (loops) => {
    const [list, end] = [new SyncLinked(), new AbortController()];
    const draining = range(loops).map(() => collect(list.drain({ until: end.signal })));
    await blocked();
    const steps = await stepsOf(async (numbers) => {
      for (const n of numbers) await list.pushBack(n).then(blocked);
    }, 500);
    end.abort();
    expect((await Promise.all(draining)).flat()).toHaveLength(500);
    return steps;
  };
  expect(await stepsBeside(3000)).toBe(await stepsBeside(3));
});

test('calls with a when over two locks, of which one is held, line up in linear time', async () => {
  const comparisonsFor = async (count) => {
    const [a, b, controller] = [new SyncLinked(), new SyncLinked(), new AbortController()];
    const { insertSorted } = Line.prototype;
    let comparisons = 0;
    const spy = jest.spyOn(Line.prototype, 'insertSorted').mockImplementation(function (waiter, keyOf) {
      insertSorted.call(this, waiter, (each) => (comparisons++, keyOf(each)));
    });
    const release = await holdLock(b);
    const options = { when: () => true, signal: controller.signal };
    const calls = Promise.allSettled(range(count).map(() => withLocks([a, b], () => {}, options)));
    await blocked();
    spy.mockRestore();
    controller.abort();
    await Promise.all([calls, release()]);
    return comparisons;
  };
  expect((await comparisonsFor(400)) / (await comparisonsFor(100))).toBeLessThan(5);
});
