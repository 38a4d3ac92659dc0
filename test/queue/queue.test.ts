import { AsyncPriorityQueue, AsyncQueue, LinkedList, Mutex, SkipList } from '../../src';
import {
  blocked,
  collect,
  DONE,
  holdLock,
  listenerCount,
  PENDING,
  rejected,
  resolved,
  track,
  yielded,
} from '../support/async';

test('ack, nack and close outlast lockTimeout, and a settled lease does not wait', async () => {
  const queue = new AsyncQueue({ lockTimeout: 0 });
  await queue.putAll([1, 2]);
  const [settled, lease] = [await queue.lease(), await queue.lease()];
  await settled.ack();
  const release = await holdLock(queue);
  const calls = [lease.nack(), queue.close()].map(track);
  await settled.nack();
  await release();
  expect(await collect(queue)).toEqual([2]);
  expect(calls).toEqual([resolved(), resolved()]);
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

test('close takes effect inside the call on a free lock', () => {
  const queue = new AsyncQueue();
  queue.close();
  expect(queue.closed).toBe(true);
});

test('a refused put has a cause only if the queue was closed with an error', async () => {
  const refusalAfter = async (error) => {
    const queue = new AsyncQueue();
    await queue.close(error);
    return queue.put(1).catch((refusal) => refusal);
  };
  expect(await refusalAfter('shutdown')).toHaveProperty('cause', 'shutdown');
  expect('cause' in (await refusalAfter(undefined))).toBe(false);
});

test('consume leaves no listener when the queue ends', async () => {
  const [queue, { signal }] = [new AsyncQueue(), new AbortController()];
  await Promise.all([queue.consume(() => {}, { signal }), queue.close()]);
  expect(listenerCount(signal)).toBe(0);
});

test('putFront and takeBack use the other ends, also after waiting', async () => {
  const queue = new AsyncQueue({ capacity: 3 });
  const puts = [queue.put(1), queue.putFront(0), queue.put(2), queue.putFront(-1)];
  expect(await queue.takeBack()).toBe(2);
  expect(await queue.toArray()).toEqual([-1, 0, 1]);
  await Promise.all([...puts, queue.clear(), queue.close()]);
  await expect(queue.takeBack()).rejects.toThrow(/^takeBack\(\) failed/);
  await expect(queue.putFront(1)).rejects.toThrow(/^putFront\(\) failed/);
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

test.each([
  [AsyncQueue, LinkedList],
  [AsyncPriorityQueue, SkipList],
])('the view of a %p is a %p, which expires', async (Queue, View) => {
  const view = await new Queue().withLock((buffer) => buffer);
  expect(view).toBeInstanceOf(View);
  expect(() => view.size).toThrow(/withLock view/);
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

test('tryPut adds at the back', async () => {
  const queue = new AsyncQueue();
  await Promise.all([queue.tryPut(1), queue.tryPut(2)]);
  expect(queue.toJSON()).toEqual([1, 2]);
  expect(queue.isEmpty).toBe(false);
});

test('whenIdle outlasts a cancelled put under a held lock, and a cancelled mutex after it', async () => {
  const [mutex, controller] = [new Mutex(), new AbortController()];
  const queue = new AsyncQueue({ capacity: 0, mutex });
  const [, idle] = [queue.put(1, { signal: controller.signal }), queue.whenIdle()].map(track);
  const release = await holdLock(mutex);
  controller.abort();
  mutex.cancel();
  await blocked();
  expect(idle).toEqual(PENDING);
  await release();
  expect(idle).toEqual(resolved());
});

test('a waiting put whose abort event was stopped is not admitted', async () => {
  const [queue, controller] = [new AsyncQueue({ capacity: 0 }), new AbortController()];
  controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
  const put = track(queue.put(1, { signal: controller.signal }));
  controller.abort('stop');
  expect(await queue.tryTake()).toEqual({ ok: false, reason: 'empty' });
  expect(put).toEqual(rejected('stop'));
});

test('an iterator whose older step was served can still withdraw the newer', async () => {
  const queue = new AsyncQueue();
  const iterator = queue.values();
  const steps = [iterator.next(), iterator.next()];
  await queue.put(1);
  steps.push(iterator.next());
  await queue.put(2);
  await iterator.return();
  expect(await Promise.all(steps)).toEqual([yielded(1), yielded(2), DONE]);
  expect(queue.waitingConsumers).toBe(0);
});
