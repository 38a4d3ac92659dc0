import { AsyncQueue, AsyncSeq, select } from '../../src';
import { nextTurn } from '../../src/wait/next-turn';
import { blocked, useFakeTimers } from '../support/async';
import { range } from '../support/random';

useFakeTimers();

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
