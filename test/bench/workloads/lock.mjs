import { AsyncQueue, Mutex, SyncLinked } from '../../../dist/index.mjs';
import { each, range, shuffled } from './data.mjs';

const TASKS = 100;

const contending = (make) => (size) => async () => {
  const exclusively = make();
  let count = 0;
  const increment = async () => {
    const seen = count;
    await null;
    count = seen + 1;
  };
  const task = async () => {
    for (let i = 0; i < size / TASKS; i++) await exclusively(increment);
  };
  await Promise.all(range(TASKS).map(task));
  return count;
};

const withLock = {
  id: 'with-lock',
  title: '`withLock` with one await, 100 tasks',
  size: 100_000,
  expected: (size) => size,
  contenders: each(
    {
      SyncLinked:
        (list = new SyncLinked()) =>
        (body) =>
          list.withLock(body),
      runExclusive:
        (mutex = new Mutex()) =>
        (body) =>
          mutex.runExclusive(body),
    },
    contending,
  ),
  goals: [{ ours: 'SyncLinked', beside: ['runExclusive'], faster: 1 }],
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

export default [withLock, backlog, aborts];
