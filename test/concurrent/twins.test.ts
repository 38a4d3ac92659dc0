import {
  AsyncPriorityQueue,
  AsyncQueue,
  ConcurrentMultiset,
  ConcurrentSinglyLinkedList,
  ConcurrentSkipList,
  LinkedList,
  Multiset,
  Mutex,
  SinglyLinkedList,
  SkipList,
  SyncLinked,
} from '../../src';
import { blocked, holdLock, track } from '../support/async';

function methodsOf(Class) {
  const names = new Set();
  for (let at = Class.prototype; at !== Object.prototype; at = Object.getPrototypeOf(at)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(at)))
      if (value) names.add(name);
  }
  // These never wait for the lock.
  return [...names].filter((name) => !['constructor', 'toJSON', 'toString', 'offer'].includes(name));
}

test.each([
  [SyncLinked, LinkedList],
  [ConcurrentSinglyLinkedList, SinglyLinkedList],
  [ConcurrentSkipList, SkipList],
  [ConcurrentMultiset, Multiset],
])('%p has exactly the methods of %p', (Twin, Plain) => {
  expect(methodsOf(Twin).sort()).toEqual(
    [...methodsOf(Plain).filter((name) => name !== 'cursor'), 'withLock', 'withReadLock'].sort(),
  );
});

/** Arguments that get past the checks which a method makes before it waits. */
const callback = () => 0;
const argumentsOf = (name) =>
  /^(insertAll|insertAt)/.test(name)
    ? [0, []]
    : /All$|Any$|Unique$|^equals|^compare|^union|^intersection|^difference|^isSubsetOf/.test(name)
      ? [[1]]
      : /^(withLock|withReadLock|startConsumer|modify|forEach|consume|removeWhere)$/.test(name)
        ? [callback]
        : /^(takeMany|put|putFront|tryPut)$/.test(name)
          ? [1]
          : [];

describe.each([
  SyncLinked,
  ConcurrentSinglyLinkedList,
  ConcurrentSkipList,
  ConcurrentMultiset,
  AsyncQueue,
  AsyncPriorityQueue,
])('%p', (Class) => {
  const make = (options) =>
    Class.name.startsWith('Async') ? new Class(options) : new Class([1, 2], options);
  const call = (subject, name) => {
    const result = subject[name](...argumentsOf(name));
    return track(result.next?.() ?? result.done ?? result);
  };

  test("a user's runExclusive holds back every operation", async () => {
    const mutex = new Mutex();
    const subject = make({ mutex });
    const before = String(subject);
    const release = await holdLock(mutex);
    const calls = Object.fromEntries(methodsOf(Class).map((name) => [name, call(subject, name)]));
    await blocked();
    expect(Object.keys(calls).filter((name) => calls[name].state !== 'pending')).toEqual([]);
    expect(String(subject)).toBe(before);
    await release();
    expect(Object.keys(calls).filter((name) => calls[name].state === 'pending')).toEqual([]);
  });

  test('every operation names itself when the lock times out', async () => {
    const subject = make({ lockTimeout: 0 });
    const release = await holdLock(subject);
    for (const name of methodsOf(Class).filter((each) => each !== 'close' && each !== 'abort')) {
      const outcome = call(subject, name);
      await blocked();
      const action = /^(values|entries|nodes|drain|forEach)$/.test(name)
        ? 'next'
        : name.replace('startConsumer', 'consume');
      expect(outcome.error.message).toMatch(new RegExp(`^${action}\\(\\) timed out`));
    }
    await release();
  });
});
