// What a call keeps of its caller although it waited: the async context of its callbacks, and the stack of its error.
import { AsyncLocalStorage } from 'node:async_hooks';
import * as library from '../../src';
import { blocked, holdLock } from '../support/async';

const { AsyncPriorityQueue, AsyncQueue, AsyncSeq, Broadcast, ConcurrentMap, Mutex, SyncLinked, withLocks } =
  library;
const storage = new AsyncLocalStorage();
afterAll(() => storage.disable());

/** Each makes, on the mutex, a collection and the call whose callbacks report through `see`. */
const calls = {
  removeWhere:
    (mutex, see, list = new SyncLinked([1], { mutex })) =>
    () =>
      list.removeWhere(see),
  sort:
    (mutex, see, list = new SyncLinked([1, 2], { mutex })) =>
    () =>
      list.sort(see),
  modify:
    (mutex, see, list = new SyncLinked([1], { mutex })) =>
    () =>
      list.modify(see),
  'the equals of a list':
    (mutex, see, list = new SyncLinked([1], { mutex, equals: see })) =>
    () =>
      list.includes(1),
  'equals over two lists':
    (mutex, see, list = new SyncLinked([1], { mutex })) =>
    () =>
      list.equals(new SyncLinked([1]), see),
  'the key of a multiset':
    (mutex, see, set = new library.ConcurrentMultiset([], { mutex, key: see })) =>
    () =>
      set.add(1),
  withLocks:
    (mutex, see, list = new SyncLinked([], { mutex })) =>
    () =>
      withLocks([list, new SyncLinked()], see),
  withReadLock:
    (mutex, see, list = new SyncLinked([], { mutex })) =>
    () =>
      list.withReadLock(see),
  update:
    (mutex, see, map = new ConcurrentMap([], { mutex })) =>
    () =>
      map.update('a', see),
  onDrop:
    (mutex, see, queue = new AsyncQueue({ mutex, capacity: 0, overflow: 'drop-newest', onDrop: see })) =>
    () =>
      queue.put(1),
  'onDrop of putAll':
    (mutex, see, queue = new AsyncQueue({ mutex, capacity: 0, overflow: 'drop-newest', onDrop: see })) =>
    () =>
      queue.putAll([1]),
  'the source of putAll':
    (mutex, see, queue = new AsyncQueue({ mutex })) =>
    () =>
      queue.putAll(
        (function* () {
          yield 1;
          see();
        })(),
      ),
  'the comparator of a put': (mutex, see, queue = new AsyncPriorityQueue({ mutex, compare: see })) => (
    queue.put(0),
    () => queue.put(1, { timeout: 1e6 }).then(() => queue.takeMany(1))
  ),
};

test.each(Object.keys(calls))(
  '%s runs in the context of its own call, behind a holder and another caller',
  async (name) => {
    const [mutex, seen] = [new Mutex(), []];
    const call = calls[name](mutex, () => seen.push(storage.getStore()) && 0);
    const release = await storage.run('holder', () => holdLock(new library.Guarded(0, { mutex })));
    const made = ['B', 'C'].map((task) => storage.run(task, call));
    await storage.run('releaser', release);
    await Promise.all(made);
    expect([...new Set(seen)]).toEqual(['B', 'C']);
  },
);

test('when, handlers and the onDrop of a publish do not see the context of whoever wakes them', async () => {
  const [queue, list, broadcast, seen] = [new AsyncQueue(), new SyncLinked(), new Broadcast(), new Set()];
  const see = () => seen.add(storage.getStore());
  const slow = broadcast.subscribe({ capacity: 1 });
  broadcast.subscribe({ capacity: 1, overflow: 'drop-oldest', onDrop: see });
  await broadcast.publish(0);
  const made = storage.run('caller', () => [
    list.withLock(see, { when: (view) => see() && view.size > 1 }),
    queue.consume(() => (see(), Promise.reject()), {
      concurrency: 2,
      maxAttempts: 2,
      backoff: () => see() && 0,
      onFailure: see,
    }),
    broadcast.publish(1),
    AsyncSeq.from(queue).map(see, { concurrency: 2 }).toArray(),
  ]);
  await blocked();
  await storage.run('waker', () =>
    Promise.all([list.pushBack(1), list.pushBack(2), queue.putAll([1, 2, 3, 4]), queue.close(), slow.take()]),
  );
  await Promise.all(made);
  expect([...seen]).toEqual(['caller']);
});

test("what a stop gives up is reported in the context of its own call, and not in the stop's", async () => {
  const seen = [];
  const see = (what) => seen.push(`${what} in ${storage.getStore()}`);
  const options = { onEvent: ({ type, value }) => type === 'return' && see(`return of ${value}`) };
  const hang = () => new Promise(() => {});
  const [queue, tasks] = [
    new AsyncQueue(),
    new library.TaskQueue(hang, { ...options, onDrop: (value) => see(`drop of ${value}`) }),
  ];
  const consumer = storage.run('consume', () => queue.startConsumer(hang, options));
  await Promise.all([
    queue.put('job'),
    ...['a', 'b'].map((name) => storage.run(name, () => tasks.put(name))),
  ]);
  await blocked();
  await storage.run('stop', () => Promise.all([consumer, tasks].map((each) => each.stop({ timeout: 0 }))));
  expect(seen.sort()).toEqual([
    'drop of a in a',
    'drop of b in b',
    'return of a in a',
    'return of job in consume',
  ]);
});

const failing = {
  'a timeout for the lock': (list) => list.withLock(() => {}, { timeout: 0 }),
  lockTimeout: (_, mutex) => new SyncLinked([], { mutex, lockTimeout: 0 }).popFront(),
  'a bad index': (list) => list.removeAt(5),
  'a refused value': (list) => (list.pushBack('a'), list.sort()),
  'a changed list': (list, _, iterator = list.values()) => (iterator.next(), list.clear(), iterator.next()),
  withLocks: (list) => withLocks([list, new SyncLinked()], () => {}, { timeout: 1, when: () => false }),
  when: () => new SyncLinked().withLock(() => {}, { timeout: 1, when: () => false }),
  'a key': (_, mutex) => new ConcurrentMap([], { mutex }).update('a', () => 1, { timeout: 0 }),
  'a full queue': (_, mutex) => new AsyncQueue({ mutex, capacity: 0, overflow: 'reject' }).put(1),
  tryPut: (_, mutex, queue = new AsyncQueue({ mutex })) => (queue.close(), queue.tryPut(1)),
  select: (_, mutex, queue = new AsyncQueue({ mutex })) => (queue.close(), library.select([queue])),
  putAll: () => new AsyncQueue({ capacity: 0 }).putAll([1], { timeout: 1 }),
  consume: (_, mutex) => new AsyncQueue({ mutex, lockTimeout: 0 }).consume(() => {}),
  handlerTimeout: (_, mutex, queue = new AsyncQueue({ mutex })) => (
    queue.put(1),
    queue.consume(() => new Promise(() => {}), { handlerTimeout: 1 })
  ),
};

test.each(Object.keys(failing))('the error of %s shows the function that awaited the call', async (name) => {
  const mutex = new Mutex();
  const list = new SyncLinked([1], { mutex });
  const release = await holdLock(mutex);
  async function awaitsTheCall() {
    await failing[name](list, mutex);
  }
  const [error] = await Promise.all([awaitsTheCall().catch((caught) => caught), release()]);
  expect(error.stack).toMatch(/at (async )?awaitsTheCall/);
});
