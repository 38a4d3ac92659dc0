import { AsyncQueue, AsyncSeq, QueueFullError } from '../../src';
import { blocked, collect, DONE, named, PENDING, rejected, resolved, track, yielded } from '../support/async';
import { Boom, range } from '../support/random';
import { eachScene } from './scenes';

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

  test('close leaves no consumer or producer pending, and gives each its error', async () => {
    const [empty, full, error] = [make(), make({ capacity: 0 }), new Boom()];
    const waiting = await turn(() =>
      [empty.take(), empty.lease(), collect(empty), full.put(1), full.whenIdle()].map(track),
    );
    await turn(() => [empty.close(error), full.close()]);
    expect(waiting).toEqual([
      ...Array(3).fill(rejected(error)),
      rejected(named('QueueClosedError')),
      resolved(),
    ]);
  });

  test('clear and removeWhere give back what they removed, and serve waiters', async () => {
    const queue = make({ capacity: 2 });
    const puts = await turn(() => range(5).map((value) => track(queue.put(value))));
    const removed = await turn(() =>
      [queue.removeWhere((value) => value === 1), queue.peek(), queue.clear(), queue.toArray()].map(track),
    );
    expect(removed).toEqual([[1], 0, [0, 2], [3, 4]].map(resolved));
    expect(puts).toEqual(Array(5).fill(resolved()));
    await expect(queue.removeWhere(async () => true)).rejects.toThrow(/^predicate must be synchronous/);
    await queue.close();
    const idle = await turn(() => [queue.whenIdle(), queue.clear(), collect(queue)].map(track));
    expect(idle).toEqual([undefined, [3, 4], []].map(resolved));
    expect(queue.isEmpty).toBe(true);
  });

  test.each([(queue) => queue, (queue) => AsyncSeq.from(queue).map((value) => value)])(
    'return() ends an idle iterator, and the next value goes to someone else',
    async (wrap) => {
      const queue = make();
      const iterator = wrap(queue)[Symbol.asyncIterator]();
      const [step, other] = await turn(() => [iterator.next(), queue.take()].map(track));
      await turn(() => [iterator.return(), queue.put(1)]);
      expect(step).toEqual(resolved(DONE));
      expect(other).toEqual(resolved(1));
    },
  );

  test('overlapping steps of one iterator get the values in order', async () => {
    const queue = make();
    const iterator = queue.values();
    const steps = await turn(() => [iterator.next(), iterator.next()].map(track));
    await turn(() => [queue.put(1), steps.push(track(iterator.next()), track(iterator.next()))]);
    await turn(() => queue.put(2));
    await iterator.return();
    await blocked();
    expect(steps).toEqual([yielded(1), yielded(2), DONE, DONE].map(resolved));
    expect(queue.waitingConsumers).toBe(0);
  });

  test('an error reaches the oldest of overlapping steps, before the others end', async () => {
    const [queue, error, order] = [make(), new Error('closed'), []];
    const iterator = queue.values();
    const note = (outcome) => order.push(outcome);
    await turn(() => range(4).map(() => iterator.next().then(note, note)));
    await turn(() => [queue.put(1), queue.close(error)]);
    expect(order).toEqual([yielded(1), error, DONE, DONE]);
  });

  test('return() ends overlapping steps in call order, also after the oldest has been served', async () => {
    const [queue, order] = [make(), []];
    const iterator = queue.values();
    const step = (id) => iterator.next().then(() => order.push(id));
    await turn(() => [step(0), step(1)]);
    await turn(() => queue.put(1));
    await turn(() => [step(2)]);
    await iterator.return().then(() => order.push('return'));
    expect(order).toEqual([0, 1, 2, 'return']);
    expect(queue.waitingConsumers).toBe(0);
  });

  test('a closed queue with one lease and one delayed value has not ended', async () => {
    const queue = make();
    await turn(() => [queue.put(1), queue.put(2, { delay: 5 }), queue.lease(), queue.close()]);
    expect(await queue.tryTake()).toEqual({ ok: false, reason: 'empty' });
    expect(await queue.clear()).toEqual([2]);
  });

  test('AsyncSeq.take(2) takes exactly two', async () => {
    const queue = make();
    const taken = await turn(() => track(AsyncSeq.from(queue).take(2).toArray()));
    await turn(() => range(4).map((value) => queue.put(value)));
    expect(queue.toJSON()).toEqual([2, 3]);
    expect(queue.waitingConsumers).toBe(0);
    expect(taken).toEqual(resolved([0, 1]));
  });

  test('at capacity 1, a producer that resumes and at once takes sees each value once', async () => {
    const queue = make({ capacity: 1 });
    const seen = await turn(() =>
      [queue.put(1), queue.put(2).then(() => queue.take()), queue.take()].map(track),
    );
    expect(seen.slice(1)).toEqual([resolved(2), resolved(1)]);
    expect(queue.size).toBe(0);
  });

  test('capacity 0 is a rendezvous', async () => {
    const queue = make({ capacity: 0 });
    const early = await turn(() =>
      [queue.tryPut(0), queue.put(1), queue.put(2), queue.put(3), queue.put(4)].map(track),
    );
    expect(early.slice(0, 2)).toEqual([resolved(false), PENDING]);
    expect(queue.size).toBe(0);
    expect(queue.waitingProducers).toBe(4);
    expect(queue.capacity).toBe(0);
    const late = await turn(() =>
      [queue.tryTake(), queue.takeMany(2), queue.values().next(), queue.take(), queue.tryPut(5)].map(track),
    );
    expect(late).toEqual([{ ok: true, value: 1 }, [2, 3], yielded(4), 5, true].map(resolved));
    expect(early.slice(1)).toEqual(Array(4).fill(resolved()));
  });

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

  test('undefined and promises are values, told apart from empty and closed', async () => {
    const [queue, promise] = [make(), Promise.resolve('inner')];
    const results = await turn(() =>
      [queue.tryTake(), queue.put(undefined), queue.tryTake(), queue.close(), queue.tryTake()].map(track),
    );
    expect([0, 2, 4].map((i) => results[i].value)).toStrictEqual([
      { ok: false, reason: 'empty' },
      { ok: true, value: undefined },
      { ok: false, reason: 'closed' },
    ]);
    const promises = make();
    await promises.putAll(Array(4).fill(promise));
    for (const { value } of [
      await promises.tryTake(),
      await promises.lease(),
      await promises.values().next(),
    ])
      expect(value).toBe(promise);
    expect(await promises.take()).toBe('inner');
  });

  test('whenIdle waits for the buffer, the leases and the waiting puts', async () => {
    const [queue, controller] = [make({ capacity: 0 }), new AbortController()];
    const [, , idle, lease] = await turn(() =>
      [queue.put(1), queue.put(2, { signal: controller.signal }), queue.whenIdle(), queue.lease()].map(track),
    );
    await turn(() => lease.value.nack());
    expect(await queue.take()).toBe(1);
    expect(idle).toEqual(PENDING);
    await turn(() => expect(idle).toEqual(PENDING));
    await turn(() => controller.abort());
    expect(idle).toEqual(resolved());
    const [again, second] = await turn(() => [queue.lease(), queue.put(3)].map(track));
    await expect(queue.whenIdle({ timeout: 0 })).rejects.toThrow(/^whenIdle\(\) timed out .* lease/);
    await again.value.ack();
    expect(await queue.whenIdle({ timeout: 0 })).toBeUndefined();
    expect(second).toEqual(resolved());
  });

  test('a lease that is settled twice in one turn is settled once', async () => {
    const queue = make();
    await queue.put(1);
    const lease = await queue.lease();
    await turn(() => [lease.nack(), lease.nack(), lease.ack(), queue.close()]);
    expect(await collect(queue)).toEqual([1]);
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
});
