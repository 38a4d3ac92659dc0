import { withTimeout } from 'async-mutex';
import {
  AsyncQueue,
  Guarded,
  LinkedList,
  LockExpiredError,
  Mutex,
  ReentrantLockError,
  SyncLinked,
  withLocks,
} from '../../src';
import {
  blocked,
  deferred,
  holdLock,
  named,
  PENDING,
  rejected,
  resolved,
  startHold,
  track,
  useFakeTimers,
} from '../support/async';
import { range, seeded } from '../support/random';

test('gives a view of each, with repeats and shared mutexes, and holds them all', async () => {
  const mutex = new Mutex();
  const [list, queue, state] = [new SyncLinked([1], { mutex }), new AsyncQueue({ mutex }), new Guarded([])];
  const taken = queue.take();
  const views = await withLocks([list, queue, state, list], async (views) => {
    await blocked();
    views[1].pushBack(views[0].popFront());
    views[2].push(views[3].size, list.isLocked, state.isLocked);
    return views;
  });
  expect(await taken).toBe(1);
  expect(views[2]).toEqual([0, true, true]);
  expect(list.isLocked).toBe(false);
  expect(state.isLocked).toBe(false);
  for (const index of [0, 1, 3]) expect(() => views[index].size).toThrow(LockExpiredError);
  expect(await withLocks([], (none) => none)).toEqual([]);
});

test('keeps call order when it need not wait', async () => {
  const [a, b] = [new SyncLinked(), new SyncLinked()];
  await Promise.all([withLocks([a, b], ([, view]) => view.pushBack(1)), b.pushBack(2)]);
  expect(b.toJSON()).toEqual([1, 2]);
});

test('holds nothing while it waits, so a holder of one may await the other', async () => {
  const [a, b, go] = [new SyncLinked([1]), new SyncLinked([2]), deferred()];
  const nested = b.withLock(async () => (await go.promise, a.pushBack(3)));
  const releaseA = await holdLock(a);
  const move = track(a.moveAllFrom(b));
  await releaseA();
  expect(move).toEqual(PENDING);
  expect(a.isLocked).toBe(false);
  go.resolve();
  await nested;
  await blocked();
  expect(a.toJSON()).toEqual([1, 3, 2]);
  expect(move).toEqual(resolved());
});

test('opposite moves under contention lose nothing and end', async () => {
  const [a, b] = [new SyncLinked(range(50)), new SyncLinked(range(50).map((n) => n + 50))];
  const repeat = async (step) => {
    for (let i = 0; i < 100; i++) await step();
  };
  const total = () => withLocks([b, a], async ([x, y]) => expect(x.size + (await y.size)).toBe(100));
  await Promise.all(
    [
      () => a.moveAllFrom(b),
      () => b.moveAllFrom(a),
      () => a.withLock(blocked),
      () => b.withLock(blocked),
      total,
    ].map(repeat),
  );
  expect([...a.toJSON(), ...b.toJSON()].sort((x, y) => x - y)).toEqual(range(100));
});

test('copes with separate withTimeout wrappers of one mutex', async () => {
  const mutex = new Mutex();
  const lists = range(4).map(() => new SyncLinked([], { mutex: withTimeout(mutex, 60_000) }));
  const release = await holdLock(mutex);
  const both = (i, j) =>
    withLocks(
      [lists[i], lists[j]],
      async (views) => (await blocked(), views.map((view) => view.pushBack(mutex.isLocked()))),
    );
  const calls = Promise.all([both(0, 1), both(1, 0), both(2, 3), both(3, 2)]);
  await release();
  await calls;
  expect(lists.map(String)).toEqual(Array(4).fill('[true, true]'));
  expect(mutex.isLocked()).toBe(false);
});

test('a cancelled call lets go of what it had, at whichever moment the abort comes', async () => {
  for (let ticks = 0; ticks < 12; ticks++) {
    for (const secondBusy of [false, true]) {
      const [a, b, controller, callback] = [
        new SyncLinked(),
        new SyncLinked(),
        new AbortController(),
        jest.fn(),
      ];
      const releases = [await holdLock(a), secondBusy ? await holdLock(b) : blocked];
      const call = track(withLocks([a, b], callback, { signal: controller.signal }));
      const released = releases[0]();
      for (let i = 0; i < ticks; i++) await null;
      controller.abort('stop');
      await released;
      await releases[1]();
      expect(call).toEqual(callback.mock.calls.length > 0 ? resolved() : rejected('stop'));
      expect(a.isLocked).toBe(false);
      expect(b.isLocked).toBe(false);
    }
  }
});

test('the shortest lockTimeout applies', async () => {
  const [a, b] = [new SyncLinked([], { lockTimeout: 0 }), new SyncLinked()];
  const release = await holdLock(b);
  const calls = [withLocks([b, a], () => {}), a.equals(b)].map(track);
  await release();
  expect(calls).toEqual(Array(2).fill(rejected(named('TimeoutError'))));
  expect(calls[0].error.message).toMatch(/^withLocks\(\)/);
});

test('a callback of a joint call may enter neither collection', async () => {
  const [a, b, inner] = [new SyncLinked([1]), new SyncLinked([1]), []];
  await a.equals(b, () => inner.push(track(b.pushBack(2)), track(a.pushBack(2))));
  await b.withLock(() => inner.push(track(withLocks([a, b], () => {}))));
  await blocked();
  expect(inner).toEqual(Array(3).fill(rejected(expect.any(ReentrantLockError))));
});

test('refuses what it cannot lock', async () => {
  await expect(withLocks(new SyncLinked(), () => {})).rejects.toThrow(/^collections must be an array/);
  await expect(withLocks([new LinkedList()], () => {})).rejects.toThrow(
    /^Each of collections must be a guarded .* LinkedList/,
  );
  await expect(withLocks([])).rejects.toThrow(/^callback must be a function/);
});

test('a timeout that fires between two rounds still names the lock', async () => {
  jest.useFakeTimers();
  for (let ticks = 0; ticks < 12; ticks++) {
    const [a, b] = [new SyncLinked(), new SyncLinked()];
    const releases = [await holdLock(a), await holdLock(b)];
    const call = track(withLocks([a, b], () => {}, { timeout: 5 }));
    const released = releases[0]();
    for (let i = 0; i < ticks; i++) await null;
    jest.advanceTimersByTime(5);
    await Promise.all([released, releases[1]()]);
    expect(call.error.message).toMatch(/after 5 ms waiting for the lock.*detectDeadlocks/);
  }
  jest.useRealTimers();
});

test.each([() => undefined, () => new Mutex()])(
  'calls for the same locks are first come, first served',
  async (mutexOf) => {
    const [a, b] = range(2).map(() => new SyncLinked([], { mutex: mutexOf() }));
    const order = [];
    const loop = async (id) => {
      for (let i = 0; i < 25; i++) await withLocks(id % 2 ? [a, b] : [b, a], async () => order.push(id));
    };
    await Promise.all(range(4).map(loop));
    expect(order).toEqual(range(100).map((turn) => turn % 4));
  },
);

test('a waiting call does not take the place of a cancelled one, ahead of an earlier single call', async () => {
  const [a, b, controller] = [new SyncLinked(), new SyncLinked(), new AbortController()];
  const release = await holdLock(a);
  const calls = [withLocks([a, b], () => {}, { signal: controller.signal }), a.pushBack(1), b.moveAllFrom(a)];
  controller.abort();
  await Promise.allSettled([...calls, release()]);
  expect(b.toJSON()).toEqual([1]);
});

test('a cancelled mutex rejects all the calls that wait for it, and later ones work', async () => {
  const mutex = new Mutex();
  const [a, b, c] = [new SyncLinked([], { mutex }), new SyncLinked(), new SyncLinked()];
  const release = await holdLock(mutex);
  const calls = [b, b, c].map((other) => track(withLocks([a, other], () => {})));
  mutex.cancel();
  await release();
  expect(calls.map((call) => call.state)).toEqual(Array(3).fill('rejected'));
  expect(await withLocks([a, b], () => 'ran')).toBe('ran');
});

test('calls for the same locks are served as they came, in whatever order they name them', async () => {
  const [a, b] = [new SyncLinked(), new SyncLinked()];
  const hold = deferred();
  const held = withLocks([a, b], () => hold.promise);
  const served: number[] = [];
  const orders = [
    [a, b],
    [a, b],
    [a, b],
    [b, a],
    [b, a],
    [a, b],
  ];
  const calls = orders.map((locks, index) => withLocks(locks, () => served.push(index)));
  hold.resolve();
  await Promise.all([held, ...calls]);
  expect(served).toEqual([0, 1, 2, 3, 4, 5]);
});

test.each([() => undefined, () => new Mutex()])(
  'calls for different sets keep their places among the single calls on the lock that they wait for',
  async (mutexOf) => {
    const list = new SyncLinked([], { mutex: mutexOf() });
    const [others, releases] = [range(20).map(() => new SyncLinked()), [await holdLock(list)]];
    // Each finds another pair of locks busy, so no two wait together.
    for (const other of others) releases.unshift(await holdLock(other));
    const calls = others.map((other, n) =>
      n % 3 === 1 ? list.pushBack(n) : withLocks([list, other], async ([view]) => view.pushBack(n)),
    );
    for (const release of releases) await release();
    await Promise.all(calls);
    expect(list.toJSON()).toEqual(range(20));
  },
);

describe('behind many calls that want other busy locks as well', () => {
  useFakeTimers();

  /** Each of the crowd waits for `hub` and a lock of its own, and has been sent between the two `rounds` times. */
  async function crowded(rounds, options) {
    const [hub, others] = [new SyncLinked(), range(100).map(() => new SyncLinked())];
    const holdOthers = () => others.map((other) => startHold((body) => other.withLock(body)));
    let [releaseHub, holds] = [await holdLock(hub), holdOthers()];
    const crowd = others.map((other) => track(withLocks([hub, other], () => {}, options)));
    for (let round = 0; round < rounds; round++) {
      await releaseHub();
      for (let i = 0; i < 20; i++) await blocked();
      releaseHub = await holdLock(hub);
      await Promise.all(holds.map((hold) => hold.end()));
      holds = holdOthers();
    }
    return { hub, crowd, releaseHub, releaseOthers: () => Promise.all(holds.map((hold) => hold.end())) };
  }

  test('a call whose locks are free starts at once', async () => {
    const { hub, crowd, releaseHub } = await crowded(0);
    const last = track(withLocks([hub, new SyncLinked()], () => 'ran'));
    await releaseHub();
    expect(last).toEqual(resolved('ran'));
    expect(crowd).toEqual(Array(100).fill(PENDING));
    expect(hub.isLocked).toBe(false);
  });

  test('it starts with no further release, also under fake timers, when they have often been tried', async () => {
    const { hub, crowd, releaseHub, releaseOthers } = await crowded(3);
    const last = withLocks([hub, new SyncLinked()], () => 'ran');
    await releaseHub();
    expect(await last).toBe('ran');
    expect(crowd).toEqual(Array(100).fill(PENDING));
    await releaseOthers();
    expect(crowd).toEqual(Array(100).fill(resolved()));
  });

  test('a comparison does not pass an earlier call for its locks that has not been tried yet', async () => {
    const { hub, releaseHub } = await crowded(3);
    const other = new SyncLinked();
    const earlier = withLocks([hub, other], ([, view]) => view.pushBack(1));
    await releaseHub();
    expect(hub.isLocked).toBe(false);
    expect(other.size).toBe(0);
    expect(await hub.equals(other)).toBe(false);
    expect((await earlier).value).toBe(1);
  });

  test('the lock is free while they are tried, and they can be cancelled meanwhile', async () => {
    const controller = new AbortController();
    const { hub, crowd, releaseHub } = await crowded(3, { signal: controller.signal });
    await releaseHub();
    expect(await hub.withLock(() => 'ran', { timeout: 0 })).toBe('ran');
    controller.abort('stop');
    const release = await holdLock(hub);
    const later = withLocks([hub, new SyncLinked()], () => 'later');
    await release();
    expect(await later).toBe('later');
    expect(crowd).toEqual(Array(100).fill(rejected('stop')));
    expect(hub.isLocked).toBe(false);
  });
});

test.each(range(10))(
  'overlapping sets exclude each other, keep their order and all end (seed %i)',
  async (seed) => {
    const random = seeded(seed + 1);
    const lists = range(14).map((n) => new SyncLinked([], { mutex: n < seed ? new Mutex() : undefined }));
    const [lastOfSet, controller] = [new Map(), new AbortController()];
    const calls = range(1500).map((n) => {
      const ids = [...new Set(range(random.pick([1, 2, 3, 3, 4])).map(() => random.pick(range(14))))];
      const key = ids.toSorted().join();
      const body = async (views) => {
        expect(views.map((view) => view.size)).toEqual(ids.map(() => 0));
        expect(lastOfSet.get(key) ?? -1).toBeLessThan(n);
        lastOfSet.set(key, n);
        for (const view of views) view.pushBack(n);
        await (n % 2 ? blocked() : null);
        for (const view of views) view.clear();
        if (n === 700) controller.abort('stop');
      };
      const signal = n % 7 === 3 ? controller.signal : undefined;
      return withLocks(
        ids.map((id) => lists[id]),
        body,
        { signal },
      ).catch((error) => expect({ kind: n % 7, error }).toEqual({ kind: 3, error: 'stop' }));
    });
    await Promise.all(calls);
    await blocked();
    expect(lists.filter((list) => list.isLocked)).toEqual([]);
  },
);

test('a cancelled call does not strand the readers behind it', async () => {
  const [a, b, controller] = [new SyncLinked(), new SyncLinked(), new AbortController()];
  const first = startHold((body) => a.withReadLock(body));
  const call = track(withLocks([a, b], () => {}, { signal: controller.signal }));
  const second = startHold((body) => a.withReadLock(body));
  await blocked();
  expect(second.entered).toBe(false);
  controller.abort('stop');
  await blocked();
  expect(call).toEqual(rejected('stop'));
  expect(second.entered).toBe(true);
  await Promise.all([first.end(), second.end()]);
});

test('a call is passed over if it is aborted, although its listener never heard of that', async () => {
  const [a, b, controller] = [new SyncLinked(), new SyncLinked(), new AbortController()];
  controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
  const release = await holdLock(a);
  const calls = [
    withLocks([a, b], () => 'first', { signal: controller.signal }),
    withLocks([a, new SyncLinked()], () => 'second'),
  ].map(track);
  controller.abort('stop');
  await release();
  expect(calls).toEqual([rejected('stop'), resolved('second')]);
  expect(a.isLocked).toBe(false);
});

test('a call that only reads two lists joins their readers, also after it has waited', async () => {
  const [a, b] = [new SyncLinked([1]), new SyncLinked([1])];
  const [reader, releaseB] = [startHold((body) => a.withReadLock(body)), await holdLock(b)];
  const [equal, laterReader] = [track(a.equals(b)), startHold((body) => a.withReadLock(body))];
  await releaseB();
  expect(equal).toEqual(resolved(true));
  expect(laterReader.entered).toBe(true);
  expect(reader.outcome).toEqual(PENDING);
});

test('a call that only reads does not pass an earlier call for the same locks', async () => {
  const [a, b, controller] = [new SyncLinked(), new SyncLinked(), new AbortController()];
  const reader = startHold((body) => a.withReadLock(body));
  const calls = [
    withLocks([a, b], () => {}, { signal: controller.signal }),
    a.equals(b),
    withLocks([a, b], ([view]) => view.pushBack(1)),
    b.equals(a),
  ].map(track);
  await blocked();
  controller.abort('stop');
  await blocked();
  expect(calls).toEqual([rejected('stop'), resolved(true), PENDING, PENDING]);
  await reader.end();
  expect(calls[3]).toEqual(resolved(false));
});
