import { isDeepStrictEqual } from 'node:util';
import * as library from '../../src';
import { blocked, collect, PENDING, resolved, startHold, track } from '../support/async';
import { range } from '../support/random';

const { AsyncQueue, Guarded, LinkedList, LockExpiredError, Mutex, ReentrantLockError, SyncLinked } = library;
const read = (subject, options) => startHold((callback) => subject.withReadLock(callback, options));
const write = (subject, options) => startHold((callback) => subject.withLock(callback, options));
const entered = (...holds) => holds.map((hold) => hold.entered);

describe.each([
  ['its own mutex', () => undefined],
  ["the user's mutex", () => new Mutex()],
])('with %s', (_, mutexOf) => {
  const make = () => new SyncLinked([1, 2], { mutex: mutexOf() });

  test('readers hold it together, and calls that only read join them', async () => {
    const list = make();
    const readers = range(50).map(() => read(list, { timeout: 0 }));
    await blocked();
    const reads = [list.toArray(), list.at(0), collect(list), list.equals(make()), list.equals(list)].map(
      track,
    );
    const [push, late] = [await blocked().then(() => track(list.pushBack(3))), track(list.toArray())];
    await blocked();
    expect(entered(...readers).every(Boolean)).toBe(true);
    expect(reads).toEqual([[1, 2], 1, [1, 2], true, true].map(resolved));
    for (const reader of readers.slice(1)) await reader.end();
    expect(push).toEqual(PENDING);
    expect(late).toEqual(PENDING);
    expect(list.isLocked).toBe(true);
    await readers[0].end();
    expect(late).toEqual(resolved([1, 2, 3]));
    expect(list.isLocked).toBe(false);
  });

  test('a stream of readers does not starve a writer, and those behind it enter together', async () => {
    const list = make();
    const first = read(list);
    await blocked();
    const [writer, second, between, third] = [write(list), read(list), track(list.toArray()), read(list)];
    await blocked();
    expect(entered(writer, second)).toEqual([false, false]);
    await first.end();
    expect(entered(writer, second)).toEqual([true, false]);
    await writer.end();
    expect(entered(second, third)).toEqual([true, true]);
    expect(between).toEqual(resolved([1, 2]));
  });

  test.each(['an abort', 'return()', 'a select that chose another'])(
    'a writer that leaves by %s strands no reader',
    async (how) => {
      const [mutex, controller, other] = [mutexOf(), new AbortController(), new AsyncQueue()];
      const subject = how === 'return()' ? new SyncLinked([], { mutex }) : new AsyncQueue({ mutex });
      const first = read(subject);
      await blocked();
      const iterator = subject.drain?.();
      if (how === 'an abort') write(subject, { signal: controller.signal });
      else void (iterator?.next() ?? library.select([subject, other]));
      const second = read(subject);
      await blocked();
      expect(second.entered).toBe(false);
      await Promise.all([controller.abort(), iterator?.return(), other.put(1), blocked()]);
      expect(second.entered).toBe(true);
      await Promise.all([first.end(), second.end()]);
      expect(subject.isLocked).toBe(false);
    },
  );
});

test('a stream of readers does not starve a direct user of the mutex', async () => {
  const mutex = new Mutex();
  const state = new Guarded({}, { mutex });
  const first = read(state);
  await blocked();
  const [outside, second] = [startHold((callback) => mutex.runExclusive(callback)), read(state)];
  await first.end();
  expect(entered(outside, second)).toEqual([true, false]);
  await outside.end();
  expect(second.entered).toBe(true);
});

test('re-entry is refused as in withLock, and the view expires', async () => {
  const list = new SyncLinked([1]);
  const [view, ...inner] = await list.withReadLock((view) => [
    view,
    track(list.toArray()),
    track(list.withReadLock(() => {})),
  ]);
  await blocked();
  expect(inner.map((call) => call.error)).toEqual(Array(2).fill(expect.any(ReentrantLockError)));
  expect(() => view.size).toThrow(LockExpiredError);
  await expect(list.withReadLock(() => {}, { when: () => true })).rejects.toThrow('has no option when');
});

test('no side door changes a read view, while another reader comes and goes', async () => {
  const [list, other] = [new SyncLinked([1, 2]), new SyncLinked()];
  const [hold, version] = [read(list), list.version];
  await list.withReadLock(() => {});
  const view = hold.given;
  const cursor = view.cursor();
  cursor.next();
  for (const change of [
    () => cursor.remove(),
    () => cursor.set(9),
    () => cursor.insertAfter(9),
    () => cursor.insertBefore(9),
    () => view.drain(),
    () => view.markAt(0),
    () => new LinkedList().moveAllFrom(view),
    () => new LinkedList().adopt(view.front(), view),
    ...['clear', 'reverse', 'markAll', 'popBack'].map((name) => () => LinkedList.prototype[name].call(view)),
  ]) {
    expect(change).toThrow(/read-only/);
  }
  await expect(other.moveAllFrom(view)).rejects.toThrow(TypeError);
  view.clone().pushBack(3);
  expect([...view]).toEqual([1, 2]);
  expect(view.marked()).toEqual([]);
  expect(list.version).toEqual(version);
  expect(cursor.next()).toBe(true);
  expect(cursor.value).toBe(2);
  await hold.end();
  expect((await list.pushBack(3)).value).toBe(3);
});

test.each([
  'SyncLinked',
  'ConcurrentSinglyLinkedList',
  'ConcurrentSkipList',
  'ConcurrentMultiset',
  'ConcurrentMap',
])('the read view of a %s refuses exactly the methods that wait for readers', async (name) => {
  const subject = new library[name]();
  const hold = read(subject);
  await blocked();
  const [refused, waiting] = [[], []];
  for (let at = hold.given.constructor.prototype; at !== Object.prototype; at = Object.getPrototypeOf(at)) {
    for (const [method, { value }] of Object.entries(Object.getOwnPropertyDescriptors(at))) {
      if (
        typeof value !== 'function' ||
        !(method in subject) ||
        /^(constructor|toJSON|toString)$/.test(method)
      )
        continue;
      const args = /^insert(All|At)/.test(method)
        ? [0, []]
        : /modify|forEach/.test(method)
          ? [() => 0]
          : /^(values|entries|nodes|keys|drain)$/.test(method)
            ? []
            : [[]];
      const message = await (async () => hold.given[method](...args))().then(String, String);
      if (/read-only/.test(message)) refused.push(method);
      const twin = new library[name]();
      read(twin);
      await blocked();
      const result = twin[method](...args);
      const call = track(result.next?.() ?? result);
      await blocked();
      if (call.state === 'pending') waiting.push(method);
    }
  }
  expect(refused.length).toBeGreaterThan(0);
  expect(refused).toEqual(waiting);
});

test.each([
  ['SyncLinked', 'LinkedList'],
  ['ConcurrentSinglyLinkedList', 'SinglyLinkedList'],
  ['ConcurrentSkipList', 'SkipList'],
  ['ConcurrentMultiset', 'Multiset'],
])('the read view of a %s is deeply equal to a %s of its contents', (guarded, plain) =>
  new library[guarded]([1, 2]).withReadLock((view) => {
    const [same, other] = [new library[plain]([1, 2]), new library[plain]([1, 3])];
    expect(isDeepStrictEqual(view, same)).toBe(true);
    expect(isDeepStrictEqual(view, other)).toBe(false);
    expect(view).toStrictEqual(same);
    expect(Object.freeze(view)).toBeInstanceOf(library[plain]);
  }),
);
