import { AsyncPriorityQueue, AsyncQueue, Mutex } from '../../src';
import { blocked, holdLock } from '../support/async';

/**
 * Runs `define` for both queues, with the lock free and with it held by someone else. `turn(calls)` makes its
 * calls in one turn, under that condition, and resolves with their result once everything has come to rest.
 */
export function eachScene(define) {
  const scenes = [AsyncQueue, AsyncPriorityQueue].flatMap((Queue) =>
    ['free', 'held'].map((lock) => ({ Queue, lock, name: Queue.name })),
  );
  describe.each(scenes)('$name, lock $lock', ({ Queue, lock }) => {
    let mutex;
    beforeEach(() => {
      jest.useFakeTimers();
      mutex = new Mutex();
    });
    afterEach(() => {
      expect(jest.getTimerCount()).toBe(0);
      expect(mutex.isLocked()).toBe(false);
      jest.useRealTimers();
    });
    define({
      held: lock === 'held',
      // Every value has the same priority, so both queues are first-in-first-out.
      make: (options) => new Queue({ mutex, compare: () => 0, ...options }),
      async turn(calls) {
        const release = lock === 'held' ? await holdLock(mutex) : blocked;
        const result = calls();
        await release();
        return result;
      },
    });
  });
}
