// Checks programs in which loops with `until` share a list with producers. No value is lost or yielded twice, no loop
// waits while there is a value for it, and a loop ends only after what was left.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Mutex } from '../../src';
import { deferred, listenerCount } from '../support/async';
import { GUARD } from '../support/internals';
import { range } from '../support/random';
import { checkLock } from './invariants';
import { kinds, tasksOf } from './programs';

const call = fc.record({
  kind: kinds(
    ...['drain', 'drain', 'drain', 'live', 'live', 'push', 'push', 'push', 'pushAll', 'pushFront', 'pop'],
    ...['move', 'hold', 'undone', 'read', 'when', 'outside', 'holdOther', 'cancel', 'return', 'end', 'end'],
  ),
  on: fc.nat(1),
  breakAfter: kinds(Infinity, Infinity, 1, 2),
  slow: fc.boolean(),
});

export const loopPrograms = fc.record({
  list: kinds('SyncLinked', 'ConcurrentSinglyLinkedList'),
  mutexes: kinds('own', 'one', 'two'),
  until: kinds('resolves', 'rejects', 'aborts'),
  tasks: tasksOf(call),
});

const FAILED = new Error('A producer failed');

export async function runLoops(library, program, { pause, rest, runTask, timers }) {
  const [all, loops, problems, mutex] = [[], [], [], new Mutex()];
  const check = (holds, problem) => holds || problems.push(problem);
  const mutexes = { own: [], one: [mutex, mutex], two: [mutex, new Mutex()] }[program.mutexes];
  const [list, other] = [0, 1].map((i) => new library[program.list]([], { mutex: mutexes[i] }));
  const [ending, last, ...controllers] = [0, 1, 2, 3].map(() => new AbortController());
  const producing = deferred();
  const until = program.until === 'aborts' ? ending.signal : producing.promise;
  producing.promise.catch(() => {});
  let [unsettled, over] = [0, false];

  const make = (traits) => all[all.push({ id: all.length, fates: [], ...traits }) - 1];
  const meet = (value, fate) => value?.fates.push(fate);
  const missedBy = (loop, values) =>
    values.filter((value) => loop.kind === 'drain' || !(value.atFront || loop.seen.includes(value)));

  function end() {
    ending.abort();
    if (program.until === 'rejects') producing.reject(FAILED);
    else producing.resolve();
  }

  async function runLoop({ kind, breakAfter, slow }, signal) {
    const iterator = list[kind === 'drain' ? kind : 'values']({ mode: 'live', until, signal });
    const loop = { kind, iterator, seen: [], isRunning: true };
    loops.push(loop);
    let error;
    try {
      for await (const value of iterator) {
        check(!loop.seen.includes(value), `${value.id} was yielded twice`);
        check(!value.isUndone, `${value.id} was yielded, and rolled back`);
        if (kind === 'drain') meet(value, 'drained');
        if (loop.seen.push(value) === breakAfter) return;
        if (slow) await pause();
      }
    } catch (thrown) {
      if (signal?.aborted && thrown === signal.reason) return;
      error = thrown;
    } finally {
      loop.isRunning = false;
    }
    if (loop.wasReturned) return;
    check(ending.signal.aborted, 'a loop ended before its until');
    check(error === (program.until === 'rejects' ? FAILED : undefined), `a loop ended with ${error}`);
    // A call that added its value before this loop ended learns of that within a few microtasks.
    const present = list.toJSON();
    for (let tick = 0; tick < 5; tick++) await null;
    const left = all.filter((value) => value.isInTime && (!value.isAdded || present.includes(value)));
    check(missedBy(loop, left).length === 0, 'a loop ended before what was left');
  }

  /** Makes a call that waits for the list's lock alone. Its values are among what is left, unless the end has come. */
  async function add(count, method, traits) {
    const values = range(count).map(() => make({ isInTime: !ending.signal.aborted, ...traits }));
    await method(values);
    for (const value of values) value.isAdded = true;
  }

  function start(call) {
    const { kind, on, limit } = call;
    const lists = on ? [list, other] : [other, list];
    switch (kind) {
      case 'drain':
      case 'live':
        return runLoop(call, limit === 'signal' ? controllers[on].signal : undefined);
      case 'push':
        return add(1, ([value]) => list.pushBack(value));
      case 'pushAll':
        return add(2, (values) => list.pushBackAll(values));
      case 'pushFront':
        return add(1, ([value]) => list.pushFront(value), { atFront: true });
      case 'pop':
        return list.popFront().then((value) => meet(value, 'popped'));
      case 'move':
        return other.pushBack(make()).then((node) => list.adopt(node, other));
      case 'hold':
        return add(1, ([value]) =>
          list.withLock((view) => pause().then(() => (view.pushBack(value), pause()))),
        );
      case 'undone': {
        const change = async (views) => {
          views[1 - on].popFront();
          views[1 - on].pushBack(make({ isUndone: true, fates: ['undone'] }));
          await pause();
          throw FAILED;
        };
        return library.withLocks(lists, change, { rollback: true }).catch(() => {});
      }
      case 'read':
        return list.withReadLock(pause);
      case 'when': {
        const options = { when: (view) => view.size === on, signal: last.signal };
        return list.withLock((view) => view.pushBack(make()), options).catch(() => {});
      }
      case 'outside':
        return mutex.runExclusive(pause);
      case 'holdOther':
        return other.withLock(pause);
      case 'cancel':
        return controllers[on].abort();
      case 'return':
        return loops.length > 0 && Object.assign(loops.at(-on), { wasReturned: true }).iterator.return();
      default:
        return end();
    }
  }

  function perform(call) {
    if (over) return undefined;
    unsettled++;
    checkLock(list);
    const isWaiting = list[GUARD].waitingLoops?.drain.size > 0;
    check(list.isLocked || list.isEmpty || !isWaiting, 'a loop waits while there is a value');
    const done = Promise.resolve(start(call))
      .catch((error) => check(false, String(error)))
      .finally(() => unsettled--);
    return ['drain', 'live', 'when'].includes(call.kind) ? undefined : done;
  }

  for (const { calls } of program.tasks) void runTask(calls, perform);
  await rest();
  over = true;
  check(!list.isLocked && timers.size === 0, 'a waiting loop holds the lock or a timer');
  for (const loop of loops.filter(({ isRunning }) => isRunning)) {
    check(!ending.signal.aborted, 'a loop waits after its until');
    check(missedBy(loop, list.toJSON()).length === 0, 'a loop waits while there is a value');
  }

  last.abort();
  end();
  await rest();
  for (const value of list.toJSON()) meet(value, 'left');
  for (const { id, fates } of all) check(fates.length === 1, `${id} was [${fates}]`);
  const left = [unsettled, ...[ending, ...controllers].map(({ signal }) => listenerCount(signal))];
  check(Math.max(...left) === 0, `Left over (calls, listeners): ${left}`);
  assert.equal(problems.join('; '), '');
}
