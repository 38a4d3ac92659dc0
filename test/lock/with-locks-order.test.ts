import { Mutex, SyncLinked, withLocks } from '../../src';
import {
  blocked,
  deferred,
  holdLock,
  PENDING,
  rejected,
  resolved,
  startHold,
  track,
  useFakeTimers,
} from '../support/async';
import { range, seeded } from '../support/random';

test('keeps call order when it need not wait', async () => {
  const [a, b] = [new SyncLinked(), new SyncLinked()];
  await Promise.all([withLocks([a, b], ([, view]) => view.pushBack(1)), b.pushBack(2)]);
  expect(b.toJSON()).toEqual([1, 2]);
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
