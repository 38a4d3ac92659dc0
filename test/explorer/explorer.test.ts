import { AsyncQueue, Broadcast, ConcurrentMap, SyncLinked, TaskQueue, withLocks } from '../../src';
import { WRITE } from '../../src/lock/access';
import { DISPATCHER, GUARD, storeOf } from '../support/internals';
import { explore } from './explore';

test('every history is explained by the sequential model', () => explore({ seed: 1, numRuns: 6000 }));

test.each(['flows', 'batches', 'tasks', 'broadcasts'])('generated %s keep every promise', (family) =>
  explore({ family, seed: 1, numRuns: 3000 }),
);

test('a call that could run does so within a few holds', () =>
  explore({ family: 'progress', seed: 1, numRuns: 1500 }));

test.each([
  [
    'waits for a false condition as a writer would',
    (locks, callback, options) =>
      options?.when
        ? withLocks(locks, () => {}).then(() => withLocks(locks, callback, options))
        : withLocks(locks, callback, options),
  ],
  [
    'polls for its locks',
    async (locks, callback, options) => {
      for (let i = 0; i < 2000 && !options && locks[0].isLocked; i++) await null;
      return withLocks(locks, callback, options);
    },
  ],
])('catches a withLocks that %s', async (_, withLocks) => {
  await expect(
    explore({ family: 'progress', seed: 1, numRuns: 5000, replaced: { withLocks }, shrink: false }),
  ).rejects.toThrow(/could run/);
});

test('catches a gate that does not advance', async () => {
  class Stuck extends SyncLinked {
    pushBack(value) {
      const { gate } = this[GUARD];
      gate.advance = () => {};
      return super.pushBack(value).finally(() => delete gate.advance);
    }
  }
  await expect(
    explore({ seed: 1, numRuns: 2000, replaced: { SyncLinked: Stuck }, shrink: false }),
  ).rejects.toThrow(/Broken invariant/);
});

const broken = {
  'ignores the lock': {
    SyncLinked: class extends SyncLinked {
      async pushBack(value) {
        return this[GUARD].value.pushBack(value);
      }
    },
  },
  'loses a value on abort': {
    AsyncQueue: class extends AsyncQueue {
      take(options) {
        if (!options?.signal || options.signal.aborted) return super.take(options);
        let onAbort;
        const aborted = new Promise((_, reject) => (onAbort = () => reject(options.signal.reason)));
        options.signal.addEventListener('abort', onAbort);
        return Promise.race([super.take(), aborted]).finally(() =>
          options.signal.removeEventListener('abort', onAbort),
        );
      }
    },
  },
  'lets a newcomer overtake': {
    AsyncQueue: class extends AsyncQueue {
      constructor(options) {
        super(options);
        this[DISPATCHER].handOff.takers.first = () => this[DISPATCHER].handOff.takers.peek().at(-1);
      }
    },
  },
  'forgets a version bump': {
    SyncLinked: class extends SyncLinked {
      pushFront(value) {
        return this[GUARD].run('pushFront', (list) => [list.pushFront(value), storeOf(list).version--]);
      }
    },
  },
  'reads past a waiting writer': {
    SyncLinked: class extends SyncLinked {
      async withReadLock(callback) {
        return callback(this[GUARD].value);
      }
    },
  },
  'does not hear of a change': {
    SyncLinked: class extends SyncLinked {
      pushBack(value) {
        const { gate, value: list } = this[GUARD];
        return gate.admits(WRITE) ? Promise.resolve(list.pushBack(value)) : super.pushBack(value);
      }
    },
  },
  'does not roll back': {
    ConcurrentMap: class extends ConcurrentMap {
      withKeys(keys, callback, options) {
        return super.withKeys(keys, callback, { ...options, rollback: false });
      }
    },
  },
  'strands a value that it was given': {
    AsyncQueue: class extends AsyncQueue {
      tryPut(value) {
        const dispatcher = this[DISPATCHER];
        return dispatcher.handOff.takers.size > 0 && dispatcher.guard.gate.admits(WRITE)
          ? Promise.resolve(dispatcher.contents.buffer.add(value) ?? true)
          : super.tryPut(value);
      }
    },
  },
};

test.each(Object.keys(broken))('catches a variant that %s', async (name) => {
  await expect(explore({ seed: 1, numRuns: 20_000, replaced: broken[name], shrink: false })).rejects.toThrow(
    /No sequential run explains/,
  );
});

test('catches a listener that is left behind, shrinks the case and prints its seed', async () => {
  class Leaky extends AsyncQueue {
    put(value, options) {
      options?.signal?.addEventListener('abort', () => {});
      return super.put(value, options);
    }
  }
  await expect(explore({ seed: 7, numRuns: 1000, replaced: { AsyncQueue: Leaky } })).rejects.toThrow(
    /seed: 7,[^]*Shrunk [1-9]\d* time[^]*Left over/,
  );
});

test.each([
  ['goes on while paused', /halted consumer/, (consumer) => Object.assign(consumer, { pause() {} })],
  ['does not resume', /stranded/, (consumer) => Object.assign(consumer, { resume() {} })],
])('catches a consumer that %s', async (_, problem, damage) => {
  class Broken extends AsyncQueue {
    startConsumer(handler, options) {
      return damage(super.startConsumer(handler, options));
    }
  }
  await expect(
    explore({ family: 'flows', seed: 1, numRuns: 20_000, replaced: { AsyncQueue: Broken }, shrink: false }),
  ).rejects.toThrow(problem);
});

test('catches a putAll that loses the value in hand', async () => {
  class Lossy extends AsyncQueue {
    async putAll(source, options) {
      for await (const value of source) await this.put(value, options);
    }
  }
  await expect(
    explore({ family: 'flows', seed: 1, numRuns: 2000, replaced: { AsyncQueue: Lossy }, shrink: false }),
  ).rejects.toThrow(/was \[\]/);
});

test('catches a broadcast that drops for a subscriber who wanted to be waited for', async () => {
  class Hasty extends Broadcast {
    subscribe(options) {
      return super.subscribe({ ...options, overflow: 'drop-newest' });
    }
  }
  await expect(
    explore({ family: 'broadcasts', seed: 1, numRuns: 2000, replaced: { Broadcast: Hasty }, shrink: false }),
  ).rejects.toThrow(/Property failed/);
});

test.each([
  [
    'ignores the limits of keys',
    /its key/,
    (options) => ({ ...options, key: options.key && ((task) => task.id) }),
  ],
  ['ignores its rate', /past the rate/, (options) => ({ ...options, rate: undefined })],
  ['drops a failed task', /has no fate|stranded/, (options) => ({ ...options, onFailure() {} })],
])('catches a TaskQueue that %s', async (_, problem, damage) => {
  class Broken extends TaskQueue {
    constructor(handler, options) {
      super(handler, damage(options));
    }
  }
  await expect(
    explore({ family: 'tasks', seed: 1, numRuns: 3000, replaced: { TaskQueue: Broken }, shrink: false }),
  ).rejects.toThrow(problem);
});
