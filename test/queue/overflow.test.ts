import { AsyncPriorityQueue, AsyncQueue, QueueFullError } from '../../src';
import { blocked, holdLock, rejected, resolved, track, useFakeTimers } from '../support/async';
import { Boom, range, seeded } from '../support/random';
import { eachScene } from './scenes';

eachScene(({ make, turn }) => {
  test.each([0, 1, 3])(
    'every dropped value is reported once, with the lock free, at capacity %i',
    async (capacity) => {
      for (const overflow of make() instanceof AsyncQueue
        ? ['drop-oldest', 'drop-newest']
        : ['drop-newest']) {
        const dropped = [];
        const queue = make({ capacity, overflow, onDrop: (value) => dropped.push([value, queue.isLocked]) });
        const calls = await turn(() =>
          [
            ...range(5).map((value) => queue.put(value)),
            queue.tryPut(9),
            queue.withLock(() => dropped.length),
          ].map(track),
        );
        const kept = overflow === 'drop-oldest' ? range(5).slice(5 - capacity) : range(capacity);
        expect(queue.toJSON()).toEqual(kept);
        expect(dropped).toEqual(range(5).flatMap((value) => (kept.includes(value) ? [] : [[value, false]])));
        expect(calls).toEqual([...Array(5).fill(resolved()), resolved(false), resolved(5 - capacity)]);
      }
    },
  );

  test('an onDrop that calls the queue and throws corrupts nothing, and is reported as uncaught', async () => {
    const inner = [];
    const onDrop = () => {
      inner.push(track(queue.take()));
      throw new Boom();
    };
    const queue = make({ capacity: 1, overflow: 'drop-newest', onDrop });
    const puts = await turn(() => [queue.put(1), queue.put(2)].map(track));
    expect(() => jest.runAllTicks()).toThrow(Boom);
    jest.clearAllTimers();
    await queue.put(3);
    expect(queue.toJSON()).toEqual([3]);
    expect(puts).toEqual([resolved(), resolved()]);
    expect(inner).toEqual([resolved(1)]);
  });

  test("overflow 'reject' gives the value back in the error, and a drop needs no onDrop", async () => {
    const [strict, lossy] = [
      make({ capacity: 0, overflow: 'reject' }),
      make({ capacity: 0, overflow: 'drop-newest' }),
    ];
    const [put, dropped] = await turn(() => [strict.put('extra'), lossy.put(1)].map(track));
    expect(put).toEqual(rejected(expect.any(QueueFullError)));
    expect(put.error.value).toBe('extra');
    expect(dropped).toEqual(resolved());
    expect(put.error.message).toMatch(/^put\(\) failed: the queue is at its capacity of 0\. Catch/);
  });
});

test('onDrop finds the lock free also when the puts waited in one turn with a hold', async () => {
  const locked = [];
  const queue = new AsyncQueue({
    capacity: 0,
    overflow: 'drop-newest',
    onDrop: () => locked.push(queue.isLocked),
  });
  await Promise.all([
    queue.withLock(blocked),
    queue.put(1),
    queue.withLock(blocked),
    queue.put(2),
    queue.put(3),
  ]);
  expect(locked).toEqual([false, false, false]);
});

test("'drop-oldest' never drops a nacked value", async () => {
  const dropped = [];
  const queue = new AsyncQueue({
    capacity: 1,
    overflow: 'drop-oldest',
    onDrop: (value) => dropped.push(value),
  });
  await queue.put('a');
  const lease = await queue.lease();
  await queue.put('b');
  await lease.nack();
  await queue.put('c');
  expect(queue.toJSON()).toEqual(['a', 'c']);
  expect(await queue.takeBack()).toBe('c');
  await queue.put('d');
  expect(queue.toJSON()).toEqual(['a']);
  expect(dropped).toEqual(['b', 'd']);
});

test('bad options are named', () => {
  expect(() => new AsyncQueue({ overflow: 'drop' })).toThrow(
    "overflow must be one of 'wait', 'reject', 'drop-oldest', 'drop-newest', but found \"drop\".",
  );
  expect(() => new AsyncPriorityQueue({ overflow: 'drop-oldest' })).toThrow(/found "drop-oldest"/);
  expect(() => new AsyncQueue({ capacity: '8' })).toThrow(/^capacity must be/);
  expect(() => new AsyncQueue({ onDrop: true })).toThrow(/^onDrop must be a function/);
  for (const bad of [8, [1, 2]]) expect(() => new AsyncQueue(bad)).toThrow(/^options must be/);
});

test('a call from onDrop does not overtake the calls that still wait for the lock', async () => {
  const seen = [];
  const queue = new AsyncQueue({
    capacity: 1,
    overflow: 'drop-oldest',
    onDrop: () => seen.push(track(queue.peek())),
  });
  const release = await holdLock(queue);
  const calls = [queue.put(1), queue.put(2), queue.clear(), queue.put(3)];
  await release();
  await Promise.all(calls);
  expect(seen).toEqual([resolved(3)]);
});

describe('with fake timers', () => {
  useFakeTimers();

  test("'drop-oldest' drops the first value that was never leased, whatever came before", async () => {
    const random = seeded(5);
    for (let round = 0; round < 300; round++) {
      const [dropped, lost, model] = [[], [], []];
      const queue = new AsyncQueue({
        capacity: 5,
        overflow: 'drop-oldest',
        onDrop: (value) => dropped.push(value),
      });
      for (const value of range(60)) {
        const name = random.pick([
          'put',
          'put',
          'put',
          'putFront',
          'putFront',
          'nack',
          'nack',
          'later',
          'take',
          'takeBack',
          'withLock',
          'removeWhere',
        ]);
        if (name.startsWith('put')) {
          await queue[name](value);
          const [full, oldest] = [model.length >= 5, model.findIndex((each) => !each.leased)];
          if (full) lost.push(oldest < 0 ? value : model.splice(oldest, 1)[0].value);
          if (!full || oldest >= 0) model[name === 'put' ? 'push' : 'unshift']({ value });
        } else if (model.length === 0) continue;
        else if (name.startsWith('take'))
          expect(await queue[name]()).toBe(model[name === 'take' ? 'shift' : 'pop']().value);
        else if (name === 'withLock') await queue.withLock((view) => (view.reverse(), model.reverse()));
        else if (name === 'removeWhere')
          await queue.removeWhere((_, index) => index === 1 && model.splice(1, 1));
        else {
          await (await queue.lease()).nack({ delay: name === 'later' ? 0 : undefined });
          model[name === 'later' ? 'push' : 'unshift']({ ...model.shift(), leased: true });
        }
      }
      expect(queue.toJSON()).toEqual(model.map((each) => each.value));
      expect(dropped).toEqual(lost);
    }
  });
});
