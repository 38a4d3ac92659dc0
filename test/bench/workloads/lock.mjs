import AsyncLock from 'async-lock';
import { AsyncQueue, ConcurrentMap, Guarded, Mutex, SyncLinked, withLocks } from '../../../dist/index.mjs';
import { each, randomNumbers, range, shuffled, sumBelow } from './data.mjs';

const TASKS = 100;

const contending = (tasks) => (make) => (size) => async () => {
  const exclusively = make();
  let count = 0;
  const increment = async () => {
    const seen = count;
    await null;
    count = seen + 1;
  };
  const task = async () => {
    for (let i = 0; i < size / tasks; i++) await exclusively(increment);
  };
  await Promise.all(range(tasks).map(task));
  return count;
};

const lockers = {
  SyncLinked:
    (list = new SyncLinked()) =>
    (body) =>
      list.withLock(body),
  runExclusive:
    (mutex = new Mutex()) =>
    (body) =>
      mutex.runExclusive(body),
};

const withLock = {
  id: 'with-lock',
  title: '`withLock` with one await, 100 tasks',
  size: 100_000,
  expected: (size) => size,
  contenders: each(lockers, contending(TASKS)),
  goals: [{ ours: 'SyncLinked', beside: ['runExclusive'], faster: 1 }],
};

const acquireAndRelease =
  (mutex = new Mutex()) =>
  async (body) => {
    const release = await mutex.acquire();
    await body();
    release();
  };

const uncontended = {
  ...withLock,
  id: 'free-lock',
  title: '`withLock` with one await, no contention',
  contenders: each({ ...lockers, 'acquire and release': acquireAndRelease }, contending(1)),
  goals: [{ ours: 'SyncLinked', beside: ['runExclusive'], within: 1.1 }],
};

const KEYS = 50;

const onKeys = (make) => (size) => async () => {
  const [exclusively, counts] = [make(), Array(KEYS).fill(0)];
  const task = async (id) => {
    for (let i = 0; i < size / TASKS; i++) {
      const key = (id + 7 * i) % KEYS;
      await exclusively(`key ${key}`, async () => {
        const seen = counts[key];
        await null;
        counts[key] = seen + 1;
      });
    }
  };
  await Promise.all(range(TASKS).map(task));
  return counts.reduce((a, b) => a + b);
};

const withKey = {
  id: 'with-key',
  title: '`withKey`, 100 tasks on 50 keys',
  size: 100_000,
  expected: (size) => size,
  contenders: each(
    {
      ConcurrentMap:
        (map = new ConcurrentMap()) =>
        (key, body) =>
          map.withKey(key, body),
      'async-lock':
        (lock = new AsyncLock()) =>
        (key, body) =>
          lock.acquire(key, body),
    },
    onKeys,
  ),
  goals: [{ ours: 'ConcurrentMap', beside: ['async-lock'], within: 1.1 }],
};

const getAndSet = {
  id: 'map',
  title: 'Awaited set and get, 1,000 keys',
  size: 200_000,
  expected: sumBelow,
  contenders: each({ ConcurrentMap, 'await Map': Map }, (Class) => (size) => async () => {
    const map = new Class();
    let sum = 0;
    for (let n = 0; n < size; n++) {
      await map.set(n % 1000, n);
      sum += await map.get(n % 1000);
    }
    return sum;
  }),
  goals: [{ ours: 'ConcurrentMap', beside: ['await Map'], within: 1.5 }],
};

/** The peer takes the two mutexes in a fixed order, holding the first while it waits. */
const overLocks = (count) => ({
  withLocks:
    (lists = range(count).map(() => new SyncLinked())) =>
    (a, b, body) =>
      withLocks([lists[a], lists[b]], body),
  'nested runExclusive':
    (mutexes = range(count).map(() => new Mutex())) =>
    (a, b, body) =>
      mutexes[Math.min(a, b)].runExclusive(() => mutexes[Math.max(a, b)].runExclusive(body)),
});

const drain = (make, size, pairOf) => async () => {
  const both = make();
  let count = 0;
  await Promise.all(range(size).map((n) => both(...pairOf(n), async () => void count++)));
  return count;
};

const jointBacklog = {
  id: 'with-locks',
  title: 'Waiting `withLocks` over pairs of three lists',
  size: 20_000,
  expected: (size) => size,
  contenders: each(overLocks(3), (make) => (size) => drain(make, size, (n) => [n % 3, (n + 1) % 3])),
  goals: [{ ours: 'withLocks', beside: ['nested runExclusive'], growth: 2 }],
};

const manySets = {
  id: 'with-many-locks',
  title: 'Waiting `withLocks` over random pairs of 1,000 lists',
  size: 20_000,
  expected: (size) => size,
  contenders: each(overLocks(1000), (make) => (size) => {
    const picks = randomNumbers(2 * size).map((n) => Math.floor(n * 1000));
    return drain(make, size, (n) => [picks[2 * n], (picks[2 * n] + 1 + (picks[2 * n + 1] % 999)) % 1000]);
  }),
  goals: [{ ours: 'withLocks', beside: ['nested runExclusive'], within: 1.2 }],
};

const conditions = {
  id: 'conditions',
  title: '1,000 waiters on one condition',
  size: 1000,
  expected: (size) => size,
  contenders: each(
    {
      when(wait, guarded = new Guarded({ isOpen: false })) {
        const calls = wait((body) => guarded.withLock(body, { when: ({ isOpen }) => isOpen }));
        return Promise.all([calls, guarded.withLock((state) => void (state.isOpen = true))]);
      },
      async runExclusive(wait, mutex = new Mutex()) {
        const release = await mutex.acquire();
        return Promise.all([wait((body) => mutex.runExclusive(body)), release()]);
      },
    },
    (run) => (size) => async () => {
      let count = 0;
      await run((call) => Promise.all(range(size).map(() => call(async () => void count++))));
      return count;
    },
  ),
  goals: [{ ours: 'when', beside: ['runExclusive'], growth: 2 }],
};

const backlogOf = (make) => (size) => async () => {
  const mutex = new Mutex();
  const call = make(mutex);
  const release = await mutex.acquire();
  const calls = range(size).map(call);
  release();
  return (await Promise.all(calls)).length;
};

const backlog = {
  id: 'backlog',
  title: 'Calls queued behind a held lock',
  size: 20_000,
  expected: (size) => size,
  contenders: each(
    {
      SyncLinked:
        (mutex, list = new SyncLinked([], { mutex })) =>
        (value) =>
          list.pushBack(value),
      runExclusive:
        (mutex, list = []) =>
        (value) =>
          mutex.runExclusive(() => list.push(value)),
    },
    backlogOf,
  ),
  goals: [{ ours: 'SyncLinked', beside: ['runExclusive'], growth: 2 }],
};

const aborting = (make) => (size) => ({
  // The controllers are the platform's cost, and are made outside the timed part.
  before() {
    this.controllers = range(size).map(() => new AbortController());
    this.signals = this.controllers.map((controller) => controller.signal);
    this.order = shuffled(this.controllers);
  },
  async run() {
    const [wait, end] = await make();
    let aborted = 0;
    const calls = this.signals.map((signal) => wait(signal).catch(() => aborted++));
    for (const controller of this.order) controller.abort('stop');
    await Promise.all(calls);
    end();
    return aborted;
  },
});

const aborts = {
  id: 'aborts',
  title: 'Waiters aborted in random order',
  size: 20_000,
  expected: (size) => size,
  contenders: each(
    {
      withLock: async (mutex = new Mutex(), list = new SyncLinked([], { mutex })) => [
        (signal) => list.withLock(() => {}, { signal }),
        await mutex.acquire(),
      ],
      take: (queue = new AsyncQueue()) => [(signal) => queue.take({ signal }), () => {}],
      'bare listener': () => [
        (signal) =>
          new Promise((_, reject) =>
            signal.addEventListener('abort', () => reject(signal.reason), { once: true }),
          ),
        () => {},
      ],
    },
    aborting,
  ),
  goals: ['withLock', 'take'].map((ours) => ({ ours, beside: ['bare listener'], growth: 2 })),
};

export default [
  uncontended,
  withLock,
  withKey,
  getAndSet,
  backlog,
  jointBacklog,
  manySets,
  conditions,
  aborts,
];
