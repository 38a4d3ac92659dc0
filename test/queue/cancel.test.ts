import { AsyncQueue } from '../../src';
import { blocked, listenerCount, named, rejected, resolved, track } from '../support/async';
import { sized } from '../support/scale';
import { eachScene } from './scenes';

const COUNT = sized(100_000, 2000);

eachScene(({ make, turn, held }) => {
  describe.each(['abort', 'timeout'])('in the same turn as an %s', (kind) => {
    const limit = () => {
      const controller = new AbortController();
      return kind === 'abort'
        ? [{ signal: controller.signal }, () => controller.abort()]
        : [{ timeout: 5 }, () => jest.advanceTimersByTime(5)];
    };

    test.each([true, false])('a value is delivered or stays queued (put first: %p)', async (putFirst) => {
      const [queue, [options, cancel]] = [make(), limit()];
      const take = await turn(() => track(queue.take(options)));
      await turn(() => (putFirst ? [queue.put(1), cancel()] : [cancel(), queue.put(1)]));
      expect(take.state).toBe(putFirst && !held ? 'resolved' : 'rejected');
      expect(queue.toJSON()).toEqual(putFirst && !held ? [] : [1]);
    });

    test.each([true, false])('a rejected put was never inserted (take first: %p)', async (takeFirst) => {
      const [queue, [options, cancel]] = [make({ capacity: 1 }), limit()];
      const put = await turn(() => (queue.put(1), track(queue.put(2, options))));
      await turn(() => (takeFirst ? [queue.take(), cancel()] : [cancel(), queue.take()]));
      expect(put.state).toBe(takeFirst && !held ? 'resolved' : 'rejected');
      expect(queue.toJSON()).toEqual(takeFirst && !held ? [2] : []);
    });

    test('the second of two waiters is served', async () => {
      const [queue, [options, cancel]] = [make(), limit()];
      const takes = await turn(() => [queue.take(options), queue.take()].map(track));
      await turn(() => [cancel(), queue.put(1)]);
      expect(takes[0].state).toBe('rejected');
      expect(takes[1]).toEqual(resolved(1));
    });
  });

  test('lockTimeout counts only the wait for the lock, and timeout the whole wait', async () => {
    const queue = make({ lockTimeout: 10 });
    const takes = await turn(() => {
      const made = [queue.take({ timeout: 50 }), queue.take()].map(track);
      jest.advanceTimersByTime(9);
      return made;
    });
    jest.advanceTimersByTime(41);
    await turn(() => queue.put(1));
    expect(takes[0].error.message).toEqual(expect.stringMatching(/50 ms waiting for a value/));
    expect(takes[1]).toEqual(resolved(1));
  });

  test('timeout 0 fails on a busy lock, whereas the try forms wait for it', async () => {
    const queue = make();
    const calls = await turn(() => [queue.put(1, { timeout: 0 }), queue.tryPut(2)].map(track));
    expect(calls).toEqual([held ? rejected(named('TimeoutError')) : resolved(), resolved(true)]);
  });

  test(`${COUNT} timed-out takes leave no waiter, timer or listener`, async () => {
    const [queue, { signal }] = [make(), new AbortController()];
    let timedOut = 0;
    // In batches, because the fake clock scans all its timers for each one that it fires.
    for (let batch = 0; batch < COUNT / 100; batch++) {
      await turn(() => {
        for (let i = 0; i < 100; i++) queue.take({ timeout: 1, signal }).catch(() => timedOut++);
        if (batch % 2) jest.advanceTimersByTime(1);
      });
      jest.advanceTimersByTime(1);
    }
    await blocked();
    expect(timedOut).toBe(COUNT);
    expect(queue.waitingConsumers).toBe(0);
    expect(listenerCount(signal)).toBe(0);
  });
});

test('a waiting put whose abort event was stopped is not admitted', async () => {
  const [queue, controller] = [new AsyncQueue({ capacity: 0 }), new AbortController()];
  controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
  const put = track(queue.put(1, { signal: controller.signal }));
  controller.abort('stop');
  expect(await queue.tryTake()).toEqual({ ok: false, reason: 'empty' });
  expect(put).toEqual(rejected('stop'));
});
