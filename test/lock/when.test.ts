import { withTimeout } from 'async-mutex';
import {
  AsyncQueue,
  ConcurrentMap,
  Guarded,
  Mutex,
  ReentrantLockError,
  SyncLinked,
  withLocks,
} from '../../src';
import {
  advance,
  blocked,
  holdLock,
  listenerCount,
  PENDING,
  rejected,
  resolved,
  startHold,
  track,
  useFakeTimers,
} from '../support/async';
import { Boom, range } from '../support/random';

useFakeTimers();
const filled = (view) => view.size > 0;
const pop = (list, options) => track(list.withLock((view) => view.popFront(), { when: filled, ...options }));

describe.each([
  ['its own mutex', () => undefined],
  ["the user's mutex", () => new Mutex()],
])('with %s', (_, mutexOf) => {
  const make = (values) => new SyncLinked(values, { mutex: mutexOf() });

  test('it waits with the lock free, and serves the oldest call first', async () => {
    const list = make();
    const [picky, ...calls] = [
      pop(list, { when: (view) => view.includes(9) }),
      ...range(3).map(() => pop(list)),
    ];
    await blocked();
    expect(list.isLocked).toBe(false);
    await list.pushBackAll([1, 2]);
    const newcomer = pop(list);
    await blocked();
    await list.pushBack(3);
    await blocked();
    expect(picky).toEqual(PENDING);
    expect(calls).toEqual([1, 2, 3].map(resolved));
    expect(newcomer).toEqual(PENDING);
    expect(list.isLocked).toBe(false);
  });

  test('a change that leaves it false leaves the lock free for the next call', async () => {
    const list = make();
    pop(list, { when: () => false });
    await blocked();
    await list.pushBack(1);
    expect(list.isLocked).toBe(false);
    expect(await list.withLock(() => 'ran', { timeout: 0 })).toBe('ran');
  });

  describe.each(['free', 'held'])('with the lock %s', (lock) => {
    test.each([
      ['pushBack', (list) => list.pushBack(0), (view) => view.size === 3],
      ['pushFront', (list) => list.pushFront(0), (view) => view.size === 3],
      ['popFront', (list) => list.popFront(), (view) => view.size === 1],
      ['popBack', (list) => list.popBack(), (view) => view.size === 1],
      ['reverse', (list) => list.reverse(), (view) => view.at(0) === 2],
      ['a mark', (list) => list.markAt(0), (view) => view.marked().length > 0],
      ['a step of drain', (list) => list.drain().next(), (view) => view.size === 1],
      ['a hold', (list) => list.withLock((view) => view.clear()), (view) => view.isEmpty],
      ['a move to another list', (list) => make().moveAllFrom(list), (view) => view.isEmpty],
    ])('a state that held just after %s is not missed', async (name, change, when) => {
      const list = make([1, 2]);
      const call = track(list.withLock(when, { when }));
      await blocked();
      const release = lock === 'held' && !name.includes('another') ? await holdLock(list) : blocked;
      await Promise.all([change(list), list.replaceAll([1, 2]), release()]);
      expect(call).toEqual(resolved(true));
    });
  });

  test('a call that is cancelled, at whichever moment, does not swallow the wake-up', async () => {
    for (let ticks = 0; ticks < 15; ticks++) {
      const [list, controller] = [make(), new AbortController()];
      const [first, second] = [pop(list, { signal: controller.signal }), pop(list)];
      await blocked();
      list.pushBack(1);
      for (let i = 0; i < ticks; i++) await null;
      controller.abort('stop');
      await blocked();
      expect([first, second]).toEqual(
        first.value === 1 ? [resolved(1), PENDING] : [rejected('stop'), resolved(1)],
      );
      expect(list.isLocked).toBe(false);
      expect(listenerCount(controller.signal)).toBe(0);
    }
  });

  test('a predicate that throws, writes or is async rejects its own call alone', async () => {
    const list = make();
    const whens = [
      (view) => filled(view) && Promise.resolve(true),
      (view) => filled(view) && view.clear(),
      (view) => filled(view) && JSON.parse('{'),
    ];
    const calls = [...whens.map((when) => pop(list, { when })), pop(list)];
    await blocked();
    await list.pushBack(1);
    await blocked();
    expect(calls.map((call) => call.error?.name ?? call.value)).toEqual([
      'TypeError',
      'TypeError',
      'SyntaxError',
      1,
    ]);
    const when = () => {
      throw new Boom();
    };
    await expect(list.withLock(() => {}, { when })).rejects.toThrow(Boom);
    await expect(list.withLock(() => {}, { when: true })).rejects.toThrow(/^when must be a function/);
    expect(list.isLocked).toBe(false);
  });

  test('over two lists it sees the state between any two calls', async () => {
    const [a, b] = [make(), make()];
    const call = track(withLocks([a, b], String, { when: ([x, y]) => x.size === 1 && y.size === 0 }));
    await blocked();
    await Promise.all([a.pushBack(1), b.pushBack(2), a.clear(), blocked()]);
    expect(call).toEqual(resolved('[1],[]'));
  });

  test('over two lists it holds neither while the other is held', async () => {
    const [a, b] = [make(), make()];
    const call = track(withLocks([a, b], String, { when: ([x]) => x.size === 2 }));
    await blocked();
    for (const value of [1, 2]) {
      const reader = startHold((callback) => b.withReadLock(callback));
      await a.pushBack(value);
      await blocked();
      expect(call).toEqual(PENDING);
      expect(a.isLocked).toBe(false);
      await reader.end();
    }
    expect(call).toEqual(resolved('[1, 2],[]'));
  });
});

describe.each([
  ['their own mutexes', () => undefined],
  ["the user's mutexes", () => new Mutex()],
])('on %s', (_, mutexOf) => {
  const lists = (count) => range(count).map(() => new SyncLinked([], { mutex: mutexOf() }));

  /** Makes `call` while two tasks loop on the lock of `list`, and returns how many of their holds it waited for. */
  async function holdsUntil(list, call) {
    let [holds, waited] = [0, undefined];
    const loop = async () => {
      while (holds < 100 && waited === undefined) await list.withLock(() => (holds++, blocked()));
    };
    await Promise.all([loop(), loop(), call().then(() => (waited = holds))]);
    return waited;
  }

  test.each(['ab', 'ba'])('a loop on one lock does not starve a when over %s', async (order) => {
    const [a, b] = lists(2);
    const call = () => withLocks(order === 'ab' ? [a, b] : [b, a], () => {}, { when: () => b.size });
    const push = () => blocked().then(() => b.pushBack(1));
    expect(await holdsUntil(a, () => Promise.all([call(), push()]))).toBeLessThan(5);
  });

  test('a false when does not starve a move', async () => {
    const [a, b] = lists(2);
    for (const locks of [[a, b], [b, a], [a], [b]]) void withLocks(locks, () => {}, { when: () => false });
    expect(await holdsUntil(a, () => a.moveAllFrom(b))).toBeLessThan(5);
  });

  test.each(['false', 'cancelled', 'false again'])('a when that is %s holds up no other key', async (how) => {
    const [map, controller] = [new ConcurrentMap([], { mutex: mutexOf() }), new AbortController()];
    const [slow, quick] = ['slow', 'quick'].map((key) => startHold((body) => map.withKey(key, body)));
    const when = (view) => how !== 'false' && !view.has('quick');
    const call = track(map.withLock(() => {}, { when, signal: controller.signal }));
    await blocked();
    if (how === 'cancelled') controller.abort();
    else await (quick.given.set(1), quick.end());
    const get = track(map.get('other', { timeout: 0 }));
    await blocked();
    expect(get).toEqual(resolved());
    expect(slow.outcome).toEqual(PENDING);
    expect(call.state).toEqual(how === 'cancelled' ? 'rejected' : 'pending');
  });

  test('a false when over two lists shuts out no reader', async () => {
    const [a, b] = lists(2);
    const read = () => startHold((body) => b.withReadLock(body));
    read();
    void withLocks([a, b], () => {}, { when: () => false });
    await a.pushBack(1);
    await blocked();
    const second = read();
    await blocked();
    expect(second.entered).toBe(true);
  });

  test('a when does not pass an earlier call for the same locks', async () => {
    const [[a, b], order] = [lists(2), []];
    const releaseA = await holdLock(a);
    const calls = [undefined, () => true].map((when, n) => withLocks([a, b], () => order.push(n), { when }));
    const holdB = startHold((body) => b.withLock(body));
    await releaseA();
    await Promise.all([holdB.end(), ...calls]);
    expect(order).toEqual([0, 1]);
  });
});

test.each([0, 1])(
  'a change under a mutex and its withTimeout wrapper wakes the when of list %i',
  async (n) => {
    const mutex = new Mutex();
    const lists = [mutex, withTimeout(mutex, 1000)].map((each) => new SyncLinked([], { mutex: each }));
    const call = pop(lists[n]);
    await blocked();
    await withLocks(lists, (views) => views[n].pushBack(1));
    await blocked();
    expect(call).toEqual(resolved(1));
  },
);

test('conditions over two wrappers of one mutex all start', async () => {
  const mutex = new Mutex();
  const lists = range(2).map(() => new SyncLinked([], { mutex: withTimeout(mutex, 1000) }));
  const release = await holdLock(mutex);
  const calls = range(4).map((n) =>
    withLocks(lists, ([view]) => view.pushBack(n), { when: ([view]) => view.size === 3 - n }),
  );
  await Promise.all([release(), ...calls]);
  expect(lists[0].toJSON()).toEqual([3, 2, 1, 0]);
});

test('a when over no collection is tested once', async () => {
  expect(await withLocks([], () => 'ran', { when: () => true })).toBe('ran');
});

test('timeout bounds the whole wait, and lockTimeout only that for the lock', async () => {
  const list = new SyncLinked([], { lockTimeout: 35 });
  const release = await holdLock(list);
  const call = pop(list, { timeout: 100 });
  await advance(30);
  await release();
  await advance(69);
  expect(call).toEqual(PENDING);
  await advance(1);
  expect(call.error.message).toMatch(/^withLock\(\) timed out after 100 ms waiting for its condition/);
  await expect(list.withLock(() => {}, { when: filled, timeout: 0 })).rejects.toThrow(/its condition/);
  list.pushBack(1);
  list.pushBack(2);
  expect(list.size).toBe(2);
  expect(await list.withLock(filled, { when: filled, timeout: 0 })).toBe(true);
});

test('it is not tested while a direct user holds the mutex, and outlasts a cancelled mutex', async () => {
  const mutex = new Mutex();
  const [list, when] = [new SyncLinked([], { mutex }), jest.fn(filled)];
  const call = pop(list, { when });
  await blocked();
  list.pushBack(1);
  const release = await holdLock(mutex);
  mutex.cancel();
  await blocked();
  expect(when).toHaveBeenCalledTimes(1);
  await release();
  expect(call).toEqual(resolved(1));
  expect(when.mock.calls.length).toBe(2);
});

test('a Guarded is tested after each hold, and the predicate may not enter it', async () => {
  const [state, inner] = [new Guarded({ n: 0 }), []];
  const when = ({ n }) => inner.push(track(state.withLock(() => {}))) && n === 2;
  const call = track(state.withLock(({ n }) => n, { when }));
  await Promise.all(range(3).map(() => state.withLock((value) => value.n++)));
  expect(call).toEqual(resolved(2));
  expect(inner[1].error).toEqual(expect.any(ReentrantLockError));
});

test.each([
  ['put', (queue) => queue.put(1)],
  ['tryPut', (queue) => queue.tryPut(1)],
  ['putAll', (queue) => queue.putAll([1])],
  ['a delay', (queue) => queue.put(1, { delay: 5 })],
])('a queue is tested after %s', async (_, change) => {
  const queue = new AsyncQueue();
  const call = pop(queue);
  await blocked();
  await change(queue);
  await advance(5);
  expect(call).toEqual(resolved(1));
});

test('a map is tested after each change of a key, while other keys go on', async () => {
  const map = new ConcurrentMap();
  const call = track(map.withLock((view) => view.get('a'), { when: (view) => view.get('a') > 1 }));
  const other = startHold((callback) => map.withKey('b', callback));
  await map.set('a', 1);
  await map.update('a', (n) => n + 1);
  const late = track(map.delete('a'));
  await other.end();
  expect(call).toEqual(resolved(2));
  expect(late).toEqual(resolved(true));
});

describe('the advice of a call that times out', () => {
  const adviceOf = async (call) => {
    const outcome = track(call);
    await advance(10);
    return outcome.error.message;
  };

  test('names the readers, if its condition is true and they are in the way', async () => {
    const list = new SyncLinked();
    const reader = startHold((callback) => list.withReadLock(callback));
    await blocked();
    expect(await adviceOf(list.withLock(() => {}, { when: () => true, timeout: 10 }))).toMatch(
      /withReadLock callbacks hold it/,
    );
    expect(await adviceOf(list.withLock(() => {}, { when: () => false, timeout: 10 }))).toMatch(
      /its condition/,
    );
    await reader.end();
  });

  test.each([
    ['when', ([, list]) => list.withLock(() => {}, { when: () => true, timeout: 10 })],
    ['withLocks', (lists) => withLocks(lists, () => {}, { timeout: 10 })],
    ['withLocks with when', (lists) => withLocks(lists, () => {}, { when: () => true, timeout: 10 })],
  ])('names a direct user of the mutex, for %s', async (_, call) => {
    const mutex = new Mutex();
    const release = await holdLock(mutex);
    expect(await adviceOf(call([new SyncLinked(), new SyncLinked([], { mutex })]))).toMatch(
      /uses the mutex directly/,
    );
    await release();
  });
});
