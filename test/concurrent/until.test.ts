import { ConcurrentSinglyLinkedList, Mutex, SyncLinked, withLocks } from '../../src';
import { detectDeadlocks, waitingCalls } from '../../src/debug';
import {
  blocked,
  collect,
  deferred,
  DONE,
  holdLock,
  listenerCount,
  named,
  PENDING,
  rejected,
  resolved,
  startHold,
  track,
  useFakeTimers,
  yielded,
} from '../support/async';
import { Boom, range } from '../support/random';
import { undone } from '../support/undone';

useFakeTimers();
const NEVER = new Promise(() => {});

describe.each([SyncLinked, ConcurrentSinglyLinkedList])('%p', (List) => {
  const loops = {
    drain: (list, options) => list.drain(options),
    live: (list, options) => list.values({ mode: 'live', ...options }),
  };

  test('three workers share the values of two producers that sleep', async () => {
    const [jobs, handled] = [new List(), []];
    const sleep = (ms) => new Promise((resume) => setTimeout(resume, ms));
    async function produce(first) {
      for (const n of range(10)) await sleep(3).then(() => jobs.pushBack(first + n));
    }
    const producing = Promise.all([produce(0), produce(10)]);
    async function work() {
      for await (const job of jobs.drain({ until: producing })) await sleep(7).then(() => handled.push(job));
    }
    await Promise.all([work(), work(), work(), jest.runAllTimersAsync()]);
    expect(handled.sort((a, b) => a - b)).toEqual(range(20));
  });

  test('waiting drain loops are served in arrival order, after every live loop has seen the value', async () => {
    const [list, end] = [new List(), deferred()];
    const all = ['drain', 'live', 'drain', 'drain', 'live'].map((kind) =>
      collect(loops[kind](list, { until: end.promise })),
    );
    for (const n of range(5)) await list.pushBack(n).then(blocked);
    end.resolve();
    expect(await Promise.all(all)).toEqual([[0, 3], range(5), [1, 4], [2], range(5)]);
  });

  describe.each(Object.keys(loops))('a %s loop', (kind) => {
    const loop = loops[kind];

    test.each(
      Object.entries({
        pushBack: (list) => list.pushBack(1),
        pushFront: (list) => list.pushFront(1),
        pushBackAll: (list) => list.pushBackAll([1]),
        'pushBackAll of a guarded list': (list) => list.pushBackAll(new List([1])),
        adopt: async (list, other = new List()) => list.adopt(await other.pushBack(1), other),
        'adopt from a locked list': async (list, other = new List()) => {
          const [node, release] = [await other.pushBack(1), await holdLock(other)];
          await Promise.all([list.adopt(node, other), release()]);
        },
        'a view': (list) => list.withLock((view) => view.pushBack(1)),
        'a view that then throws': (list) =>
          list.withLock((view) => (view.pushBack(1), JSON.parse('{'))).catch(() => {}),
        withLocks: (list) =>
          withLocks([new List(), list], ([, view]) => view.pushBack(1), { rollback: true }),
        'a push behind a reader': (list) => Promise.all([list.withReadLock(blocked), list.pushBack(1)]),
      }),
    )('is woken by %s', async (_, add) => {
      const list = new List();
      const step = track(loop(list, { until: NEVER }).next());
      await blocked();
      expect({ step, isLocked: list.isLocked }).toEqual({ step: PENDING, isLocked: false });
      await add(list).then(blocked);
      expect(step).toEqual(resolved(yielded(1)));
    });

    test('is not woken by a change that is rolled back', async () => {
      const list = new List();
      const step = track(loop(list, { until: NEVER }).next());
      await undone([list], (view) => view.pushBack(1));
      await list.pushBack(2).then(blocked);
      expect(step).toEqual(resolved(yielded(2)));
    });

    test('yields the changes that still wait for the lock when until comes', async () => {
      const [mutex, controller] = [new Mutex(), new AbortController()];
      const list = new List([], { mutex });
      const values = collect(loop(list, { until: controller.signal }));
      const release = await holdLock(mutex);
      void list.pushBack(1);
      void list.withLock((view) => blocked().then(() => view.pushBack(2)));
      controller.abort(new Boom());
      await release();
      expect(await values).toEqual([1, 2]);
      expect(listenerCount(controller.signal)).toBe(0);
    });

    test('ends beside a reader that never does, and wakes no condition', async () => {
      const [list, end, when] = [new List(), deferred(), jest.fn()];
      const values = collect(loop(list, { until: end.promise }));
      void list.withLock(() => {}, { when });
      await blocked();
      startHold((body) => list.withReadLock(body));
      end.resolve();
      expect(await values).toEqual([]);
      expect(when).toHaveBeenCalledTimes(1);
    });

    test('throws the reason of a rejected until after what is left', async () => {
      const [list, error] = [new List([1, 2]), new Boom()];
      const iterator = loop(list, { until: Promise.reject(error) });
      await blocked();
      const steps = range(4).map(() => track(iterator.next()));
      await blocked();
      expect(steps).toEqual([resolved(yielded(1)), resolved(yielded(2)), rejected(error), resolved(DONE)]);
    });

    test('takes nothing in a step that signal or return() ends, and leaves no listener', async () => {
      const [list, end, cancel] = [new List(), new AbortController(), new AbortController()];
      const iterators = range(2).map(() => loop(list, { until: end.signal, signal: cancel.signal }));
      const steps = iterators.map((iterator) => track(iterator.next()));
      await iterators[0].return();
      cancel.abort();
      await list.pushBack(1).then(blocked);
      expect(steps).toEqual([resolved(DONE), rejected(named('AbortError'))]);
      expect(await list.toArray()).toEqual([1]);
      expect([end, cancel].map(({ signal }) => listenerCount(signal))).toEqual([0, 0]);
    });

    test('rejects for an aborted signal, although until has come and values are left', async () => {
      const options = { until: AbortSignal.abort(), signal: AbortSignal.abort(new Boom()) };
      await expect(loop(new List([1]), options).next()).rejects.toThrow(Boom);
    });

    test('settles overlapping steps in order, also beside another loop', async () => {
      const [list, end] = [new List(), deferred()];
      const iterator = loop(list, { until: end.promise });
      const steps = range(4).map(() => iterator.next());
      const other = collect(loops.live(list, { until: end.promise }));
      await list.pushBack(1).then(blocked);
      await list.pushBack(2);
      end.resolve();
      expect(await Promise.all(steps)).toEqual([yielded(1), yielded(2), DONE, DONE]);
      expect(await other).toEqual([1, 2]);
    });

    test('waits past lockTimeout, and is listed by waitingCalls()', async () => {
      const stop = detectDeadlocks();
      const list = new List([], { lockTimeout: 5 });
      const release = await holdLock(list);
      const step = track(loop(list, { until: NEVER }).next());
      await release();
      await jest.advanceTimersByTimeAsync(10);
      const calls = waitingCalls();
      stop();
      expect(step).toEqual(PENDING);
      expect(calls).toMatchObject([{ action: 'next', waitingFor: 'a value' }]);
    });

    test.each([5, null, new AbortController(), () => NEVER])('refuses %p as until', (until) => {
      expect(() => loop(new List(), { until })).toThrow(/^until must be a promise or an AbortSignal/);
    });
  });

  test('a live loop goes on after the list has been empty, with entries, nodes and forEach too', async () => {
    const [list, end, seen] = [new List(['a']), deferred(), []];
    const options = { mode: 'live', until: end.promise };
    const all = Promise.all([
      collect(list.entries(options)),
      collect(list.nodes(options)).then((nodes) => nodes.map((node) => node.value)),
      list.forEach((value, index) => seen.push(`${index}${value}`), options),
    ]);
    for (const change of [
      () => list.popFront(),
      () => list.pushBack('b'),
      () => list.clear(),
      () => list.pushBack('c'),
    ])
      await blocked().then(change);
    end.resolve();
    expect(await all).toEqual([[...['a', 'b', 'c'].entries()], ['a', 'b', 'c'], undefined]);
    expect(seen).toEqual(['0a', '1b', '2c']);
  });

  test.each([2, 9])('a live loop that starts at %i, past the end, yields only new values', async (start) => {
    const list = new List(['a', 'b']);
    const entries = collect(list.entries({ mode: 'live', start, count: 1, until: NEVER }));
    await list.pushBackAll(['c', 'd']);
    expect(await entries).toEqual([[2, 'c']]);
  });

  test('until is refused in the other modes, and on a live loop in reverse', async () => {
    const list = new List([1]);
    for (const options of [{}, { mode: 'snapshot' }, { mode: 'live', reverse: true }]) {
      for (const method of ['values', 'entries', 'nodes'])
        expect(() => list[method]({ ...options, until: NEVER })).toThrow(TypeError);
      await expect(list.forEach(() => {}, { ...options, until: NEVER })).rejects.toThrow(/^until /);
    }
  });

  test('a plain loop that meets a producer is told how to wait for it', async () => {
    const list = new List([1]);
    await expect(list.forEach(() => list.pushBack(2))).rejects.toThrow(
      /end when they catch up\. To wait for producers, use drain\(\{ until \}\) or an AsyncQueue\.$/,
    );
  });
});

test('a drain loop in reverse waits too, and inserts and moves wake it', async () => {
  const [list, end] = [new SyncLinked(), deferred()];
  const values = collect(list.drain({ reverse: true, until: end.promise }));
  await list.insertAt(0, [1, 2]).then(blocked);
  await list.moveAllFrom(new SyncLinked([3])).then(blocked);
  expect(list.size).toBe(0);
  end.resolve();
  expect(await values).toEqual([2, 1, 3]);
});
