import { AsyncPriorityQueue, AsyncQueue, AsyncSeq, Mutex, select } from '../../src';
import { nextTurn } from '../../src/wait/next-turn';
import {
  advance,
  blocked,
  holdLock,
  named,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { range, seeded } from '../support/random';
import { eachScene } from './scenes';

eachScene(({ make, turn }) => {
  describe('delays', () => {
    test('values join the back on the millisecond, equal deadlines in order, under one timer', async () => {
      const queue = make();
      await turn(() =>
        [30, 10, 30, 0, 10, 30 * 86_400_000].map((delay, value) => queue.put(value, { delay })),
      );
      await advance(9);
      expect(queue.toJSON()).toEqual([3]);
      expect(queue.delayed).toBe(5);
      expect(jest.getTimerCount()).toBe(1);
      await turn(() => jest.advanceTimersByTime(1));
      await queue.put(9);
      await advance(30 * 86_400_000 - 11);
      expect(queue.toJSON()).toEqual([3, 1, 4, 9, 0, 2]);
      await advance(1);
      expect(queue.size).toBe(7);
      expect(queue.delayed).toBe(0);
    });

    test('any mix of delays, also of fractions, falls due in order, with removals in between', async () => {
      const [queue, random] = [make(), seeded(3)];
      let expected = [];
      for (const value of range(600)) {
        const delay = random.pick([1, 2, 2.25, 2.5, 3, 7, 7, 20]);
        expected.push({ value, due: performance.now() + delay });
        await queue.put(value, { delay });
        if (value % 5 === 4) await advance(1);
        if (value % 90 === 89) {
          await queue.removeWhere((each) => each % 4 === 0);
          expected = expected.filter((each) => each.value % 4 !== 0);
        }
        expect(queue.delayed).toBe(expected.filter(({ due }) => due > performance.now()).length);
      }
      await advance(20);
      expect(queue.toJSON()).toEqual(expected.sort((a, b) => a.due - b.due).map(({ value }) => value));
    });

    test('clear and removeWhere cover them, free their room and stop the timer', async () => {
      const queue = make({ capacity: 3 });
      const calls = await turn(() =>
        [...[20, 10, 0, 5].map((delay, value) => queue.put(value, { delay })), queue.whenIdle()].map(track),
      );
      await expect(queue.removeWhere((value) => value > 0 || JSON.parse('{'))).rejects.toThrow(SyntaxError);
      expect({ ...calls[3] }).toEqual(PENDING);
      expect(await queue.removeWhere((value, index) => index === 1)).toEqual([1]);
      expect(await queue.clear()).toEqual([2, 3, 0]);
      expect(calls[4]).toEqual(resolved());
      expect(jest.getTimerCount()).toBe(0);
    });

    test('at capacity 0, one delayed value makes puts wait, and a delayed put is refused', async () => {
      const queue = make({ capacity: 0 });
      await expect(queue.put(1, { delay: 1 })).rejects.toThrow(RangeError);
      const [lease] = await turn(() => [track(queue.lease()), queue.put(1)]);
      const calls = await turn(() =>
        [lease.value.nack({ delay: 10 }), queue.take(), queue.put(2), queue.take()].map(track),
      );
      expect(calls.slice(1)).toEqual(Array(3).fill(PENDING));
      expect(queue.leased).toBe(0);
      await advance(10);
      expect(calls.slice(1)).toEqual([1, undefined, 2].map(resolved));
    });

    test('a delay of 0 sends a nacked value to the back at once', async () => {
      const queue = make();
      await queue.putAll([1, 2]);
      const lease = await queue.lease();
      await turn(() => lease.nack({ delay: 0 }));
      expect(await queue.take()).toBe(2);
      expect(await queue.lease()).toMatchObject({ value: 1, attempt: 2 });
    });
  });

  describe('linger', () => {
    test('its clock runs only while there is a value', async () => {
      const queue = make();
      const batch = await turn(() => track(queue.takeMany(9, { linger: 50 })));
      await advance(500);
      await turn(() => queue.put(1));
      await advance(40);
      await turn(() => queue.clear());
      expect(jest.getTimerCount()).toBe(0);
      await turn(() => queue.put(2));
      await advance(49);
      await turn(() => queue.put(3));
      expect(batch).toEqual(PENDING);
      await turn(() => jest.advanceTimersByTime(1));
      expect(batch).toEqual(resolved([2, 3]));
    });

    test('later takes wait behind it', async () => {
      const queue = make();
      const calls = await turn(() =>
        [
          queue.put(1),
          queue.takeMany(2, { linger: 50 }),
          queue.take(),
          queue.tryTake(),
          queue.values().next(),
        ].map(track),
      );
      await turn(() => queue.putAll([2, 3, 4]));
      expect(calls.slice(1).map((call) => call.value)).toEqual([
        [1, 2],
        3,
        { ok: false, reason: 'empty' },
        { value: 4, done: false },
      ]);
    });

    test('at its timeout it gives what there is, and never an empty batch', async () => {
      const [queue, options] = [make(), { linger: 50, timeout: 20 }];
      const calls = await turn(() =>
        [queue.put(1), queue.takeMany(9, options), queue.takeMany(9, options)].map(track),
      );
      await advance(20);
      expect(calls.slice(1)).toEqual([resolved([1]), rejected(named('TimeoutError'))]);
      await queue.put(2);
      expect(await queue.takeMany(9, { linger: Infinity, timeout: 0 })).toEqual([2]);
    });
  });

  test.each([0, 1])(
    'a put that leaves by an abort which we did not hear still wakes whenIdle (%i)',
    async (extra) => {
      const [queue, controller] = [make({ capacity: 0 }), new AbortController()];
      controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
      const calls = await turn(() =>
        [
          ...range(1 + 5000 * extra).map(() => queue.put(1, { signal: controller.signal })),
          queue.whenIdle(),
        ].map(track),
      );
      controller.abort();
      await turn(() => queue.tryTake());
      expect(calls.at(-1)).toEqual(resolved());
    },
  );
});

describe('with fake timers', () => {
  useFakeTimers();

  test('a lingering call whose timeout finds the lock held removes nothing', async () => {
    const queue = new AsyncQueue();
    const [, batch] = [queue.put(1), track(queue.takeMany(9, { linger: 50, timeout: 20 }))];
    const release = await holdLock(queue);
    await advance(20);
    await release();
    expect(batch).toEqual(rejected(named('TimeoutError')));
    expect(queue.size).toBe(1);
  });

  test.each(['put', 'tryPut'])(
    'what a cancelled lingering call leaves is not overtaken by a %s that waited for the lock',
    async (put) => {
      const [mutex, controller] = [new Mutex(), new AbortController()];
      const queue = new AsyncQueue({ mutex });
      await queue.put(1);
      const batch = track(queue.takeMany(9, { linger: 50, signal: controller.signal }));
      const taken = queue.take();
      const release = await holdLock(mutex);
      queue[put](2);
      controller.abort('stop');
      await release();
      expect(await taken).toBe(1);
      expect(queue.toJSON()).toEqual([2]);
      expect(batch).toEqual(rejected('stop'));
    },
  );

  test('a delayed value is checked at the put, and never lost when it is due', async () => {
    const queue = new AsyncPriorityQueue();
    await expect(queue.put({}, { delay: 1 })).rejects.toThrow(/Cannot order/);
    await Promise.all([queue.put('a', { delay: 1 }), queue.put(1), advance(1)]);
    expect(queue.toJSON()).toEqual(['a', 1]);
    await expect(new AsyncQueue().putFront(1, { delay: 1 })).rejects.toThrow('has no option delay');
  });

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

  describe('timeSlice', () => {
    /** Each step takes a millisecond of the fake clock. Gives after how many the event loop first turned. */
    async function stepsBeforeTurn(step) {
      let turned = false;
      blocked().then(() => (turned = true));
      let steps = 0;
      for (; !turned && steps < 100; steps++) await (jest.advanceTimersByTime(1), step(steps));
      return steps;
    }

    test.each(
      Object.entries({
        put: (queue) => queue.put(1, { timeout: 0 }),
        putAll: (queue) => queue.putAll([1]),
        tryPut: (queue) => queue.tryPut(1),
        take: (queue) => queue.take({ timeout: 0 }),
        tryTake: (queue) => queue.tryTake(),
        takeMany: (queue) => queue.takeMany(1),
        next: (queue) => queue.values().next(),
        select: (queue) => select([queue]),
      }),
    )('a loop of %s lets the event loop turn after a slice, and not without one', async (_, call) => {
      const counts = [];
      for (const timeSlice of [8, undefined]) {
        const queue = new AsyncQueue({ timeSlice, lockTimeout: 0 });
        await queue.putAll(range(200));
        counts.push(await stepsBeforeTurn(() => call(queue)));
      }
      expect(counts).toEqual([10, 100]);
    });

    /** Returns a queue of the numbers from 0, whose slice is used up. */
    function overdue() {
      const queue = new AsyncQueue({ timeSlice: 8 });
      for (const value of range(3)) void (jest.advanceTimersByTime(8), queue.put(value));
      return queue;
    }

    test('return() on a sequence loses no value that is held back', async () => {
      const queue = overdue();
      const iterator = AsyncSeq.from(queue)[Symbol.asyncIterator]();
      const [step] = await Promise.all([iterator.next(), iterator.return()]);
      expect(step.value).toBe(0);
      expect(queue.toJSON()).toEqual([1, 2]);
    });

    test('later calls of an iterator settle behind a step that is held back', async () => {
      for (const ticks of range(8)) {
        const [iterator, order] = [overdue().values(), []];
        const note = (call) => call.then((step) => order.push(step.value ?? 'done'));
        const calls = [note(iterator.next())];
        if (ticks > 0) await nextTurn();
        for (let i = 1; i < ticks; i++) await null;
        await Promise.all([...calls, ...[iterator.next(), iterator.return(), iterator.next()].map(note)]);
        expect(order).toEqual([0, 1, 'done', 'done']);
      }
    });

    test('consume and putAll keep to it, and lose nothing', async () => {
      const [queue, seen] = [new AsyncQueue({ timeSlice: 8, capacity: 4 }), []];
      const atTurn = blocked().then(() => seen.length);
      const handler = (value) => (jest.advanceTimersByTime(1), seen.push(value));
      await Promise.all([
        queue.consume(handler, { concurrency: 3 }),
        queue.putAll(range(100).values()).then(() => queue.close()),
      ]);
      expect(await atTurn).toBeLessThan(16);
      expect(seen).toEqual(range(100));
      expect(() => new AsyncQueue({ timeSlice: -1 })).toThrow(/^timeSlice must be/);
    });
  });
});
