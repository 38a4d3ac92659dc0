import { AsyncQueue, AsyncSeq } from '../../src';
import { blocked, collect, DONE, yielded } from '../support/async';
import { Boom, range, throwingAfter } from '../support/random';

test('each call goes on where the one before stopped, also when they overlap', async () => {
  const reader = AsyncSeq.from([undefined, ...range(6)]).reader();
  expect(
    await Promise.all([
      reader.hasNext(),
      reader.peek(),
      reader.next(),
      reader.take(2),
      reader.skip(3),
      reader.take(0),
      reader.skip(5),
      reader.hasNext(),
      reader.next(),
      reader.take(Infinity),
    ]),
  ).toEqual([true, yielded(undefined), yielded(undefined), [0, 1], 3, [], 1, false, DONE, []]);
  expect(reader.count).toBe(7);
});

test('break and find leave it open, and it reads no further than it must', async () => {
  const queue = new AsyncQueue();
  await queue.putAll(range(9));
  const reader = AsyncSeq.from(queue).reader();
  for await (const value of reader) if (value === 1) break;
  expect(await AsyncSeq.from(reader).find((n) => n > 3)).toBe(4);
  expect(await reader.take(2)).toEqual([5, 6]);
  expect(reader.count).toBe(7);
  expect(queue.toJSON()).toEqual([7, 8]);
});

test.each(['value', 'error'])('a loop that is left while it waits loses no %s', async (kind) => {
  const queue = new AsyncQueue();
  const reader = AsyncSeq.from(queue).reader();
  const iterator = reader[Symbol.asyncIterator]();
  const step = iterator.next();
  await blocked();
  await iterator.return();
  await (kind === 'value' ? queue.put(1) : queue.close('failed'));
  expect(await step).toEqual(DONE);
  expect(await reader.next().catch(String)).toEqual(kind === 'value' ? yielded(1) : 'failed');
});

test('the values before an error of the source can still be read', async () => {
  const reader = AsyncSeq.from(throwingAfter([1, 2])).reader();
  await expect(reader.take(5)).rejects.toThrow(Boom);
  expect(reader.count).toBe(0);
  expect(await collect(reader)).toEqual([1, 2]);
});

test('await using closes the source, and ends a pending call', async () => {
  const queue = new AsyncQueue();
  let pending;
  {
    await using reader = AsyncSeq.from(queue).reader();
    pending = reader.next();
    await blocked();
  }
  expect(await pending).toEqual(DONE);
  expect(queue.waitingConsumers).toBe(0);
});

test.each(['take', 'skip'])('%s names a bad count', (name) =>
  expect(AsyncSeq.from([]).reader()[name](-1)).rejects.toThrow(/^count must be/),
);

test.each(['peek', 'hasNext'])('%s does not use up an error of the source', async (method) => {
  const reader = AsyncSeq.from(throwingAfter([1])).reader();
  await reader.next();
  await expect(reader[method]()).rejects.toThrow(Boom);
  await expect(reader.next()).rejects.toThrow(Boom);
  expect(await reader.next()).toEqual({ value: undefined, done: true });
});

test('a look ahead reports an error once and then the end, and the next consuming call still reports it', async () => {
  const reader = AsyncSeq.from([1])
    .map(() => Promise.reject(new Boom()))
    .reader();
  await expect(reader.hasNext()).rejects.toThrow(Boom);
  expect([await reader.hasNext(), (await reader.peek()).done]).toEqual([false, true]);
  await expect(reader.take(1)).rejects.toThrow(Boom);
  expect((await reader.next()).done).toBe(true);
});
