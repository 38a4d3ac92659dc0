import { AsyncPriorityQueue, AsyncQueue, Mutex } from '../../src';
import { blocked, holdLock, PENDING, resolved, track } from '../support/async';

describe.each([AsyncQueue, AsyncPriorityQueue])('%p', (Queue) => {
  test.each([
    ['wait', [true, false], []],
    ['reject', [true, false], []],
    ['drop-newest', [true, true], [2]],
  ])('offer follows the policy %s, and is refused after close', async (overflow, answers, lost) => {
    const dropped = [];
    const queue = new Queue({ capacity: 1, overflow, onDrop: (value) => dropped.push(value) });
    expect([queue.offer(1), queue.offer(2)]).toEqual(answers);
    expect(dropped).toEqual(lost);
    await queue.close();
    expect(await queue.take()).toBe(1);
    expect(queue.offer(3)).toBe(false);
    expect(dropped).toEqual(lost);
  });

  test('at capacity 0 it needs a waiting consumer', async () => {
    const queue = new Queue({ capacity: 0 });
    const [before, taken] = [queue.offer(1), queue.take()];
    expect(before).toBe(false);
    expect(queue.offer(2)).toBe(true);
    expect(queue.offer(3)).toBe(false);
    expect(await taken).toBe(2);
  });

  test('it overtakes no put that waits for room or for the lock', async () => {
    const mutex = new Mutex();
    const queue = new Queue({ capacity: 2, mutex });
    const release = await mutex.acquire();
    const puts = [1, 2, 3].map((value) => queue.put(value));
    const answers = [queue.offer(9)];
    release();
    answers.push(queue.offer(9));
    await blocked();
    void queue.take();
    answers.push(queue.offer(9));
    await Promise.all(puts);
    expect(queue.toJSON()).toEqual([2, 3]);
    expect(answers).toEqual([false, false, false]);
  });

  test('it is false inside a hold, and wakes a when', async () => {
    const queue = new Queue();
    expect(await queue.withLock(() => queue.offer(1))).toBe(false);
    const call = track(queue.withLock((view) => view.popFront(), { when: (view) => view.size }));
    await holdLock(queue).then((release) => release());
    expect(queue.offer(2)).toBe(true);
    await blocked();
    expect(call.value).toBe(2);
  });

  test('it works from inside a handler', async () => {
    const [queue, seen] = [new Queue(), []];
    queue.offer(1);
    await queue.consume((n) => (seen.push(n), n < 3 ? expect(queue.offer(n + 1)).toBe(true) : queue.close()));
    expect(seen).toEqual([1, 2, 3]);
  });
});

test('offer works from inside onDrop', () => {
  const dropped = [];
  const onDrop = (value) => (dropped.push(value), value === 1 && dropped.push(queue.offer(3)));
  const queue = new AsyncQueue({ capacity: 1, overflow: 'drop-oldest', onDrop });
  expect(queue.offer(1)).toBe(true);
  expect(queue.offer(2)).toBe(true);
  expect(queue.toJSON()).toEqual([3]);
  expect(dropped).toEqual([1, 2, true]);
});

test('offer throws for a value that the comparator refuses, and changes nothing', () => {
  const queue = new AsyncPriorityQueue();
  expect(() => queue.offer({})).toThrow(/Cannot order/);
  expect(queue.size).toBe(0);
  expect(queue.isLocked).toBe(false);
});

describe.each(['its own', 'a shared'])('beside a waiting when, with %s mutex', (kind) => {
  const make = () => new AsyncQueue({ mutex: kind === 'a shared' ? new Mutex() : undefined });

  test.each(['has been tested', 'has not been tested'])(
    'offer accepts values while a condition that %s is false',
    async (state) => {
      const [queue, sizes] = [make(), []];
      const when = ({ size }) => (sizes.push(size), size === 2);
      const waiting = track(queue.withLock(() => 'ran', { when }));
      if (state === 'has been tested') await blocked();
      expect([1, 2, 3].map((value) => queue.offer(value))).toEqual([true, true, true]);
      await blocked();
      expect({ waiting, lastSize: sizes.at(-1) }).toEqual({ waiting: PENDING, lastSize: 3 });
      await queue.take();
      await blocked();
      expect(waiting).toEqual(resolved('ran'));
    },
  );

  test('offer does not overtake a put that waits behind the test', async () => {
    const queue = make();
    void queue.withLock(() => {}, { when: () => false });
    const put = queue.put(1);
    expect(queue.offer(2)).toBe(false);
    await put;
    expect(queue.toJSON()).toEqual([1]);
  });
});
