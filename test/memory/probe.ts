// Runs under --expose-gc, and prints for each case how many removed values are still reachable.
import * as library from '../../src';
import { blocked } from '../support/async';

const { AsyncPriorityQueue, AsyncQueue, AsyncSeq, Heap, Stack, SyncLinked } = library;
const compare = (a, b) => a.id - b.id;
const [VALUES, KEYS] = process.argv.slice(2).map(Number);
const kept = [];
const report = {};

/** `scenario` gets a source of 300 values, removes them all, and gives what a careless user would keep. */
async function retained(name, scenario, count = 300) {
  const refs = [];
  function* values() {
    for (let id = 0; id < count; id++) {
      const value = { id };
      refs.push(new WeakRef(value));
      yield value;
    }
  }
  kept.push(await scenario(values));
  await blocked();
  gc();
  report[name] = refs.filter((ref) => ref.deref() !== undefined).length;
}

async function abandonIterators(list, modes = ['fail-fast', 'live']) {
  const iterators = modes.flatMap((mode) => [list.values({ mode }), list.entries({ mode, start: 150 })]);
  for (const iterator of iterators) await iterator.next();
  return [list, iterators];
}

async function main() {
  await retained('control: a list that is not emptied', (values) => new SyncLinked(values()));

  for (const name of [
    'LinkedList',
    'SinglyLinkedList',
    'SyncLinked',
    'ConcurrentSinglyLinkedList',
    'SkipList',
    'ConcurrentSkipList',
    'Multiset',
  ]) {
    for (const how of ['popped', 'cleared']) {
      await retained(`${name} ${how}`, async (values) => {
        const list = new library[name](values(), { compare });
        const handle = await list.pushFront?.('a handle keeps its own value, and no other');
        const iterators = await abandonIterators(list);
        if (how === 'cleared') await list.clear();
        else if (name === 'Multiset') for (const value of list.toArray()) list.delete(value);
        else while (!list.isEmpty) await list.popFront();
        return [handle, iterators];
      });
    }
  }

  for (const Class of [Heap, Stack]) {
    await retained(`${Class.name} drained`, async (values) => {
      const collection = new Class(values(), { compare });
      return [await abandonIterators(collection, ['fail-fast']), [...collection.drain()].length];
    });
  }

  for (const Queue of [AsyncQueue, AsyncPriorityQueue]) {
    await retained(`${Queue.name} taken, dropped and cleared`, async (values) => {
      const queue = new Queue({ capacity: 100, overflow: 'drop-newest', compare, onDrop() {} });
      const iterators = [
        queue.values(),
        AsyncSeq.from(queue)
          .map((value) => value)
          [Symbol.asyncIterator](),
      ];
      await Promise.all([...iterators.map((iterator) => iterator.next()), queue.putAll(values())]);
      await (await queue.lease()).nack();
      await queue.takeMany(50);
      await queue.clear();
      return [queue, iterators];
    });

    await retained(`${Queue.name} cancelled puts`, async (values) => {
      const [queue, controller] = [new Queue({ capacity: 0, compare }), new AbortController()];
      const puts = [...values()].map((value) =>
        queue.put(value, { signal: controller.signal, timeout: 1e6 }),
      );
      controller.abort('stop');
      await Promise.allSettled(puts);
      return [queue, controller];
    });
  }

  await retained('loops that have left, on an until that never comes', async (values) => {
    const untils = [new Promise(() => {}), new AbortController().signal];
    const cancel = new AbortController();
    for (const value of values()) {
      // The list, and so the value, is reachable only through its loops.
      const list = new SyncLinked([value]);
      const options = { mode: 'live', start: 1, until: untils[value.id % 2] };
      const [returned, abandoned] = [list.values(options), list.values(options)];
      void list.forEach(() => {}, { ...options, start: 3, signal: cancel.signal }).catch(() => {});
      await Promise.all([returned.next(), returned.return(), abandoned.next(), list.pushBack(0)]);
    }
    cancel.abort('stop');
    return [untils, cancel];
  });

  await retained('a loop that waits', async (values) => {
    const [list, until] = [new SyncLinked(), new Promise(() => {})];
    const iterators = [list.drain({ until }), list.values({ mode: 'live', until })];
    for (const value of values())
      await Promise.all([...iterators.map((each) => each.next()), list.pushBack(value)]);
    return [list, until, iterators.map((each) => each.next())];
  });

  await retained('idle workers, with delays, a rate and a time limit', async (values) => {
    const queue = new AsyncQueue();
    const options = { concurrency: 8, handlerTimeout: 1e6, rate: { limit: 1000, per: 1 } };
    const consumer = queue.startConsumer(blocked, options);
    for (const value of values()) await queue.put(value, { delay: 1 });
    await queue.whenIdle();
    return [queue, consumer];
  });

  await retained('putAll and sequences over an idle source', async (values) => {
    const [source, sink] = [new AsyncQueue(), new AsyncQueue()];
    const seq = AsyncSeq.merge([source])
      .map((value) => value, { concurrency: 4 })
      .filter(() => true);
    void sink.putAll(seq);
    await source.putAll(values());
    await blocked();
    await sink.clear();
    return [source, sink];
  });

  await retained('a subscriber that left, and a stopped consumer', async (values) => {
    const [broadcast, { signal }] = [new library.Broadcast(), new AbortController()];
    const subscription = broadcast.subscribe({ signal });
    for (const value of values()) await broadcast.publish(value);
    await subscription.close();
    return [broadcast, signal];
  });

  await retained('subscribers that left while a publisher is blocked', async (values) => {
    const broadcast = new library.Broadcast();
    const blocker = broadcast.subscribe({ capacity: 1 });
    const others = Array.from(values(), (value) => broadcast.subscribe({ onDrop: () => value }));
    await broadcast.publish(1);
    void broadcast.publish(2);
    for (const each of others) await each.close();
    return [broadcast, blocker];
  });

  await retained('the keys of a ConcurrentMap, and what a rollback took out', async (values) => {
    const [map, list] = [new library.ConcurrentMap(), new SyncLinked()];
    await Promise.all([...values()].map((key) => map.withKey(key, (entry) => entry.set(key))));
    const iterators = await abandonIterators(map);
    const failing = library.withLocks(
      [map, list],
      ([from, to]) => (to.pushBackAll(from.keys()), Promise.reject()),
      { rollback: true },
    );
    await failing.catch(() => map.clear());
    return [map, list, iterators];
  });

  await retained('the earlier values of a key that is still held', async (values) => {
    const map = new library.ConcurrentMap();
    void map.withKey('a', (entry) => {
      for (const value of values()) entry.set(value);
      entry.set('last');
      return new Promise((resolve) => kept.push(resolve));
    });
    return map;
  });

  const heapUsed = () => (gc(), process.memoryUsage().heapUsed);
  const locks = new library.ConcurrentMap();
  const before = heapUsed();
  for (let key = 0; key < KEYS; key += 4)
    await Promise.all([0, 1, 2, 3].map((i) => locks.withKey(key + i, () => {})));
  const keyGrowth = heapUsed() - before;
  kept.push(locks);

  const perKey = { rate: { limit: 1, per: 1 } };
  const tasks = new library.TaskQueue(() => {}, { concurrency: 4, key: (n) => n, perKey });
  const beforeTasks = heapUsed();
  for (let key = 0; key < KEYS; key += 4) await Promise.all([0, 1, 2, 3].map((i) => tasks.run(key + i)));
  // Timers fire in the order of their deadlines, so this one comes after the one that forgets the last keys.
  await new Promise((resume) => setTimeout(resume, 10));
  const taskGrowth = heapUsed() - beforeTasks;
  kept.push(tasks);

  const flushed = new AsyncQueue();
  const flusher = flushed.startConsumer(() => {});
  const beforeFlushes = heapUsed();
  for (let n = 0; n < KEYS / 10; n++)
    await Promise.all([flushed.withLock(() => {}), flushed.put(n), flusher.flush()]);
  const flushGrowth = heapUsed() - beforeFlushes;
  kept.push(flusher);

  const queue = new AsyncQueue({ capacity: 64 });
  const { signal } = new AbortController();
  const heaps = [];
  let seen = 0;
  const consumer = async () => {
    for await (const value of queue.values({ signal }))
      if (++seen % (VALUES / 10) === 0 && value) heaps.push((gc(), process.memoryUsage().heapUsed));
  };
  const producer = async () => {
    for (let id = 0; id < VALUES / 4; id++) await queue.put({ id });
  };
  await Promise.all([
    consumer(),
    consumer(),
    Promise.all([1, 2, 3, 4].map(producer)).then(() => queue.close()),
  ]);
  console.log(
    JSON.stringify({
      report,
      seen,
      keyGrowth,
      taskGrowth,
      flushGrowth,
      growth: Math.max(...heaps) - heaps[0],
    }),
  );
}

void main();
