import { AsyncQueue, SyncLinked } from '../../src';
import { DISPATCHER, GUARD, storeOf } from '../support/internals';
import { explore } from './explore';

test('every history is explained by the sequential model', () => explore({ seed: 1, numRuns: 6000 }));

test('a step of a finished iterator may pass calls that wait for the lock', () =>
  explore({ seed: 34, numRuns: 1000 }));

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
        this[DISPATCHER].takers.first = () => this[DISPATCHER].takers.peek().at(-1);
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
  'strands a value that it was given': {
    AsyncQueue: class extends AsyncQueue {
      tryPut(value) {
        const dispatcher = this[DISPATCHER];
        return dispatcher.takers.size > 0 && dispatcher.guard.gate.isFree
          ? Promise.resolve(dispatcher.buffer.add(value) ?? true)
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
