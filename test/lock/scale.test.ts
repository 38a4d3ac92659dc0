import { Mutex, SyncLinked } from '../../src';
import { holdLock } from '../support/async';
import { range } from '../support/random';

test('200,000 waiting calls hold one place in the mutex, and drain in order', async () => {
  const mutex = new Mutex();
  const list = new SyncLinked([], { mutex });
  const release = await holdLock(mutex);
  const acquire = jest.spyOn(mutex, 'acquire');
  for (const value of range(200_000)) list.pushBack(value);
  await release();
  expect(acquire.mock.calls.length).toBe(1);
  expect(list.size).toBe(200_000);
  expect(await list.isSorted()).toBe(true);
});
