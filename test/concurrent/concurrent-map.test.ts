import { inspect } from 'node:util';
import {
  ConcurrentMap,
  ConcurrentModificationError,
  LockExpiredError,
  Mutex,
  ReentrantLockError,
  SyncLinked,
} from '../../src';
import {
  advance,
  blocked,
  collect,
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
import { Boom, range, seeded } from '../support/random';

useFakeTimers();
const holdKeys = (map, keys, options) => startHold((callback) => map.withKeys(keys, callback, options));

describe.each([
  ['its own mutex', () => undefined],
  ["the user's mutex", () => new Mutex()],
])('with %s', (_, mutexOf) => {
  const make = (object = {}, options = {}) =>
    new ConcurrentMap(Object.entries(object), { mutex: mutexOf(), ...options });

  test.each([false, true])('it agrees with a Map (while another key is held: %p)', async (held) => {
    const [map, model, random] = [make(), new Map(), seeded(3)];
    if (held) holdKeys(map, ['other']);
    for (let step = 0; step < 1000; step++) {
      const [name, key] = [
        random.pick(['get', 'has', 'set', 'delete']),
        random.pick([NaN, -0, 0, undefined, 'a', model]),
      ];
      const value = random.pick([undefined, 1, 2]);
      const [found, wanted] = [
        await (name === 'set' ? map.set(key, value) : map[name](key)),
        model[name](key, value),
      ];
      expect(await map.toArray()).toEqual([...model]);
      expect(map.size).toEqual(model.size);
      expect(found).toEqual(name === 'set' ? undefined : wanted);
    }
  });

  test('a call waits while its key is held, in order; other keys and iteration go on', async () => {
    const map = make({ a: 1, b: 2 });
    const hold = holdKeys(map, ['a', 'new', 'a']);
    await blocked();
    const [a, fresh, again] = hold.given;
    a.set(5);
    fresh.set(6);
    const waiting = [
      map.get('a'),
      map.update('a', (n) => n + 1),
      map.has('new'),
      map.delete('a'),
      map.set('a', 0),
    ].map(track);
    await map.set('b', 3);
    expect(again.value).toBe(5);
    expect(await map.toArray()).toEqual([
      ['a', 1],
      ['b', 3],
    ]);
    expect(await collect(map.keys())).toEqual(['a', 'b']);
    expect(waiting).toEqual(Array(5).fill(PENDING));
    await hold.end();
    expect(String(map)).toBe('[b => 3, new => 6, a => 0]');
    expect(map.isLocked).toBe(false);
    expect(waiting).toEqual([5, 6, true, true, undefined].map(resolved));
    for (const use of [() => a.value, () => a.exists, () => a.set(1), () => a.delete()])
      expect(use).toThrow(LockExpiredError);
  });

  test.each(['withLock', 'withReadLock', 'clear'])(
    '%s waits for the keys, and later calls wait behind it',
    async (name) => {
      const map = make({ a: 1 });
      const hold = holdKeys(map, ['a']);
      await blocked();
      const [whole, later] = [map[name]((view) => view.has('b')), map.set('b', 2)].map(track);
      await blocked();
      expect(whole).toEqual(PENDING);
      expect(later).toEqual(PENDING);
      await hold.end();
      expect(whole.value).toEqual(name === 'clear' ? undefined : false);
      expect(later).toEqual(resolved());
    },
  );

  test('reads join a reader of the whole map, and a key does not', async () => {
    const map = make({ a: 1 });
    const reader = startHold((callback) => map.withReadLock(callback));
    const calls = [map.get('a'), map.update('a', () => 2)].map(track);
    await blocked();
    expect(calls).toEqual([resolved(1), PENDING]);
    await reader.end();
    expect(calls[1]).toEqual(resolved(2));
  });

  test('transfers in opposite orders cannot deadlock, and nobody sees half of one', async () => {
    const [map, random, totals] = [make({ a: 0, b: 0, c: 0 }), seeded(1), new Set()];
    const transfer = async ([from, to]) => {
      from.set(from.value - 1);
      for (let i = random.below(4); i > 0; i--) await null;
      to.set(to.value + 1);
    };
    const task = async () => {
      for (let i = 0; i < 50; i++) {
        await map.withKeys([random.pick('abc'), random.pick('abc')], transfer);
        totals.add((await map.toArray()).reduce((sum, [, n]) => sum + n, 0));
      }
    };
    await Promise.all(range(6).map(task));
    expect([...totals]).toEqual([0]);
  });

  test('a request at any moment around a release gets the key alone', async () => {
    for (let ticks = 0; ticks < 12; ticks++) {
      const map = make({ a: 0 });
      const bump = () => map.update('a', async (n) => (await null, n + 1));
      const calls = [bump(), bump()];
      for (let i = 0; i < ticks; i++) await null;
      await Promise.all([...calls, bump(), bump()]);
      expect(await map.get('a')).toBe(4);
    }
  });

  test('a cancelled call lets go of the keys that it had got', async () => {
    const [map, controller] = [make(), new AbortController()];
    const holds = [
      holdKeys(map, ['a']),
      holdKeys(map, ['a', 'b'], { signal: controller.signal }),
      holdKeys(map, ['b']),
    ];
    const set = track(map.set('a', 1, { signal: controller.signal }));
    await blocked();
    controller.abort('stop');
    await blocked();
    expect(holds.map((hold) => hold.entered)).toEqual([true, false, true]);
    expect(set).toEqual(rejected('stop'));
    await Promise.all(holds.map((hold) => hold.end()));
    expect(map.size).toBe(0);
    expect(map.isLocked).toBe(false);
  });

  test('lockTimeout bounds the waits for the map and for the key together', async () => {
    const map = make({}, { lockTimeout: 100 });
    const release = await holdLock(map);
    holdKeys(map, ['a']);
    const get = track(map.get('a'));
    await advance(95);
    await release();
    await advance(5);
    expect(get.error.message).toMatch(
      /^get\(\) timed out after 100 ms waiting for the lock. Another call holds the key/,
    );
  });

  test('in the tick of a withKey, a time limit of 0 fails for that key alone', async () => {
    const map = make({ a: 1, b: 2 }, { lockTimeout: 0 });
    holdKeys(map, ['a']);
    const now = { timeout: 0 };
    const calls = [map.get('b', now), map.toArray(), map.set('c', 3), map.get('a', now), map.has('a')].map(
      track,
    );
    await blocked();
    expect(calls.map((call) => call.error?.name ?? call.state)).toEqual([
      ...Array(3).fill('resolved'),
      ...Array(2).fill('TimeoutError'),
    ]);
  });

  test('a call that times out behind clear is told so', async () => {
    const map = make();
    holdKeys(map, ['a']);
    void map.clear();
    await expect(map.get('b', { timeout: 0 })).rejects.toThrow(/Keys of a map are held.*clear\(\)/);
  });

  test('a loader that calls its own map is not advised to use a view', async () => {
    const map = make();
    const error = await map.getOrInsertComputed('a', () => map.get('b')).catch((caught) => caught);
    expect(error.message).toMatch(/getOrInsertComputed must not call its own map/);
    expect(error.message).not.toMatch(/view/);
  });

  test('time limits count the wait for a key, and a free key is had at once', async () => {
    const map = make({}, { lockTimeout: 10 });
    const holds = ['a', 'b', 'a'].map((key) => holdKeys(map, [key], { timeout: 0 }));
    await blocked();
    const calls = [map.get('a'), map.withKey('a', () => {}), map.has('a', { timeout: 5 })].map(track);
    await advance(9);
    expect(calls.map((call) => call.state)).toEqual(['pending', 'pending', 'rejected']);
    await advance(1);
    expect(holds.map((hold) => hold.entered)).toEqual([true, true, false]);
    expect([holds[2].outcome, ...calls]).toEqual(Array(4).fill(rejected(named('TimeoutError'))));
  });
});

test('a throw keeps the changes of withKey, unless it rolls back; update changes nothing', async () => {
  const map = new ConcurrentMap([
    ['a', 1],
    ['b', 2],
  ]);
  const fail = (entry) => {
    expect(entry.delete()).toBe(true);
    expect(entry.delete()).toBe(false);
    expect(entry.exists).toBe(false);
    expect(entry.value).toBeUndefined();
    expect(entry.key).toBe('a');
    entry.set(9);
    throw new Boom();
  };
  await expect(map.withKey('a', fail, { rollback: true })).rejects.toThrow(Boom);
  await expect(map.update('c', () => Promise.reject(new Boom()))).rejects.toThrow(Boom);
  expect(String(map)).toBe('[a => 1, b => 2]');
  expect(map.version).toBe(2);
  await expect(map.withKey('a', fail)).rejects.toThrow(Boom);
  expect(String(map)).toBe('[b => 2, a => 9]');
  expect(await map.withKeys([], (none) => none)).toEqual([]);
});

test('its callbacks may not call it, and its keys exclude other users of the mutex', async () => {
  const mutex = new Mutex();
  const [map, list] = [new ConcurrentMap([], { mutex }), new SyncLinked([], { mutex })];
  await expect(map.update('a', () => map.get('b'))).rejects.toThrow(ReentrantLockError);
  await expect(map.withKey('a', () => map.withKey('b', () => {}))).rejects.toThrow(ReentrantLockError);
  const hold = holdKeys(map, ['a']);
  const [read, outside] = [list.toArray(), holdLock(mutex)].map(track);
  await blocked();
  expect(read).toEqual(PENDING);
  expect(outside).toEqual(PENDING);
  await hold.end();
});

test('it iterates in three modes, and its view as a Map does', async () => {
  const make = () => ConcurrentMap.fromJSON('[["a",1],["b",2]]');
  const seenIn = async (mode, map = make(), seen = []) => {
    for await (const value of map.values({ mode })) await (seen.push(value) === 1 && map.set('c', 3));
    return seen;
  };
  expect(await seenIn('live')).toEqual([1, 2, 3]);
  expect(await seenIn('snapshot')).toEqual([1, 2]);
  expect(await collect(make())).toEqual([
    ['a', 1],
    ['b', 2],
  ]);
  await expect(seenIn(undefined)).rejects.toThrow(ConcurrentModificationError);
  const [map, seen] = [make(), []];
  await map.withLock((view) =>
    view.set('c', 3).forEach((value, key, self) => seen.push(key + value, self.delete(key))),
  );
  expect(seen).toEqual(['a1', true, 'b2', true, 'c3', true]);
  expect(map.isEmpty).toBe(true);
  expect(inspect(make())).toBe("ConcurrentMap(2) [ [ 'a', 1 ], [ 'b', 2 ] ]");
  expect(JSON.stringify(make())).toBe('[["a",1],["b",2]]');
  expect(await make().withLock(inspect)).toMatch(/^MapView\(2\)/);
});

test('bad arguments are named', async () => {
  const map = new ConcurrentMap();
  expect(() => new ConcurrentMap(['ab'])).toThrow(/^Each of entries must be a \[key, value\] pair/);
  await expect(map.withKeys('ab', () => {})).rejects.toThrow(/^keys must be a list/);
  await expect(map.withKey('a', () => {}, { when: () => true })).rejects.toThrow(
    'withKey() has no option when.',
  );
  for (const name of ['update', 'getOrInsertComputed', 'withKey'])
    await expect(map[name]('a', 1)).rejects.toThrow(/must be a function/);
});

test.each(range(5))(
  'the changes of withKeys leave the keys in the order of a Map (seed %i)',
  async (seed) => {
    const [map, model, random] = [new ConcurrentMap(), new Map(), seeded(seed + 1)];
    for (let round = 0; round < 50; round++) {
      await map.withKeys(range(4), (entries) => {
        for (const entry of random.list(6, () => random.pick(entries))) {
          if (random.below(3) === 0) expect(entry.delete()).toBe(model.delete(entry.key));
          else model.set(entry.key, (entry.set(round), round));
        }
      });
      expect(map.toJSON()).toEqual([...model]);
    }
  },
);

test('fromAsync of a guarded list reads a map in one step', async () => {
  const map = new ConcurrentMap([
    ['a', 1],
    ['b', 2],
  ]);
  const [list] = await Promise.all([SyncLinked.fromAsync(map), map.set('c', 3), map.delete('a')]);
  expect(list.toJSON()).toEqual([
    ['a', 1],
    ['b', 2],
  ]);
});

test('a read waits while a key of another map holds their shared mutex', async () => {
  const [mutex, body] = [new Mutex(), deferred()];
  const [a, b] = [new ConcurrentMap([], { mutex }), new ConcurrentMap([[1, 'one']], { mutex })];
  void a.withKey(1, () => body.promise);
  await blocked();
  const read = track(b.toArray());
  await blocked();
  expect(read).toEqual(PENDING);
  body.resolve();
  await blocked();
  expect(read).toEqual(resolved([[1, 'one']]));
});
