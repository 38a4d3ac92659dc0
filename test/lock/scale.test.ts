import { Mutex, SyncLinked } from '../../src';
import { holdLock } from '../support/async';
import { range } from '../support/random';
import { sized } from '../support/scale';

const COUNT = sized(200_000, 20_000);

test(`${COUNT} waiting calls hold one place in the mutex, and drain in order`, async () => {
  const mutex = new Mutex();
  const list = new SyncLinked([], { mutex });
  const release = await holdLock(mutex);
  const acquire = jest.spyOn(mutex, 'acquire');
  for (const value of range(COUNT)) list.pushBack(value);
  await release();
  expect(acquire.mock.calls.length).toBe(1);
  expect(list.size).toBe(COUNT);
  expect(await list.isSorted()).toBe(true);
});
