import * as library from '../../src';
import {
  blocked,
  deferred,
  holdLock,
  PENDING,
  rejected,
  resolved,
  track,
  useFakeTimers,
} from '../support/async';
import { Boom } from '../support/random';

const { AsyncQueue, LockExpiredError, Mutex, ReentrantLockError, SyncLinked } = library;
useFakeTimers();

describe('views', () => {
  test('a view and its iterators and cursors expire; the list and its handles live on', async () => {
    const list = new SyncLinked([1]);
    const { view, iterator, drain, cursor, node, copy } = await list.withLock(async (view) => {
      await blocked();
      return {
        view,
        iterator: view.values({ mode: 'snapshot' }),
        drain: view.drain(),
        cursor: view.cursor(),
        node: view.pushBack(2),
        copy: view.clone(),
      };
    });
    for (const use of [
      () => view.size,
      () => view.pushBack(3),
      () => view.unmarkAll(),
      () => [...view],
      () => iterator.next(),
      () => drain.next(),
      () => cursor.next(),
    ]) {
      expect(use).toThrow(LockExpiredError);
    }
    expect(await list.remove(node)).toBe(true);
    expect(list.toJSON()).toEqual([1]);
    expect([...copy]).toEqual([1, 2]);
  });

  test('a throw rolls nothing back, and expires the view', async () => {
    const list = new SyncLinked();
    let kept;
    const fail = (view) => {
      (kept = view).pushBack(1);
      throw new Boom();
    };
    await expect(list.withLock(fail)).rejects.toThrow(Boom);
    expect(list.toJSON()).toEqual([1]);
    expect(() => kept.size).toThrow(/after its callback had settled/);
  });

  test('the lock is free while a stored promise settles', async () => {
    const stored = deferred();
    const list = new SyncLinked([stored.promise]);
    const release = await holdLock(list);
    const popped = track(list.popFront());
    await release();
    expect(popped).toEqual(PENDING);
    expect(list.isLocked).toBe(false);
    expect(list.size).toBe(0);
    stored.resolve('late');
    await blocked();
    expect(popped).toEqual(resolved('late'));
  });
});

describe('re-entry', () => {
  test.each([false, true])('is refused from every kind of callback (after waiting: %p)', async (waits) => {
    const mutex = new Mutex();
    const [list, queue, inner] = [new SyncLinked([2, 1], { mutex }), new AsyncQueue({ mutex }), []];
    const reenter = () => {
      inner.push(
        ...[
          list.pushBack(9),
          list.withLock(() => {}),
          list.values().next(),
          list.equals(list),
          queue.put(9),
          queue.putAll([9]),
          queue.close(),
          library.select([queue]),
        ].map(track),
      );
      return 0;
    };
    const release = waits ? await holdLock(mutex) : blocked;
    const outer = [
      list.withLock(reenter),
      list.find(reenter),
      list.sort(reenter),
      list.modify((value) => value + reenter()),
    ];
    await release();
    await Promise.all(outer);
    expect(inner).toEqual(Array(6 * 8).fill(rejected(expect.any(ReentrantLockError))));
    expect(inner[0].error.message).toMatch(/^pushBack\(\) was called from inside .* Use the view/);
    expect(list.toJSON()).toEqual([2, 1]);
    expect(queue.size).toBe(0);
    expect(queue.closed).toBe(false);
  });

  test('a collection of another mutex may be called', async () => {
    const [a, b] = [new SyncLinked([1]), new SyncLinked()];
    await a.withLock((view) => b.pushBackAll(view));
    expect(b.toJSON()).toEqual([1]);
  });

  test('after an await, lockTimeout ends the hang and names the cause', async () => {
    const list = new SyncLinked([], { lockTimeout: 50 });
    const outer = track(list.withLock(async () => (await blocked(), list.pushBack(1))));
    await blocked();
    await blocked();
    jest.advanceTimersByTime(50);
    await blocked();
    expect(outer.error.message).toMatch(
      /^pushBack\(\) timed out after 50 ms waiting for the lock.*inside its own withLock/,
    );
    expect(list.size).toBe(0);
    expect(list.isLocked).toBe(false);
  });
});
