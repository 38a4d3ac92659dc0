import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { E_CANCELED } from 'async-mutex';
import { byKey, Mutex, select, withLocks } from '../../src';
import { WRITE } from '../../src/lock/access';
import { listenerCount } from '../support/async';
import { GUARD } from '../support/internals';
import { checkLock } from './invariants';
import { isLinearizable } from './linearize';
import { INITIAL, LONG, rankOf } from './model';

const FAILURE = Object.assign(new Error(), { name: 'Failure' });
const WITHDRAWN = Symbol();
const valuesOf = (pairs) => pairs.map(([, value]) => value);

/** Runs a program of single calls, and throws unless the model explains its history. */
export async function runProgram(
  { SyncLinked, AsyncQueue, AsyncPriorityQueue, ConcurrentMap },
  generated,
  world,
) {
  const { timers, pause, rest } = world;
  const program = {
    ...generated,
    overflow: generated.priority && generated.overflow === 'drop-oldest' ? 'wait' : generated.overflow,
  };
  // A direct user of the mutex can come between a change and the call that it wakes. It then checks exclusion only.
  const blind = program.tasks.some(({ calls }) => calls.some(({ kind }) => kind === 'popWhenLong'));
  const { lockTimeout, capacity, overflow } = program;
  const mutexes = {
    one: Array(2).fill(new Mutex()),
    two: [new Mutex(), new Mutex()],
    own: [undefined, undefined],
  }[program.mutexes];
  const maps = mutexes.map((mutex) => new ConcurrentMap([0, 0].entries(), { mutex, lockTimeout }));
  const dropped = [[], []];
  const lists = mutexes.map((mutex, on) => new SyncLinked(INITIAL[on], { mutex, lockTimeout }));
  const Queue = program.priority ? AsyncPriorityQueue : AsyncQueue;
  const queues = mutexes.map(
    (mutex, on) =>
      new Queue({
        mutex,
        lockTimeout,
        capacity,
        overflow,
        compare: byKey(rankOf),
        onDrop: (value) => dropped[on].push(value),
      }),
  );
  const controllers = [new AbortController(), new AbortController()];
  const [history, leases, consumers] = [[], [[], []], [[], []]];
  let [clock, ids, unsettled, over, cancels] = [0, 0, 0, false, 0];

  const broken = [];
  function checkLocks() {
    try {
      [...lists, ...queues, ...maps].forEach(checkLock);
    } catch (error) {
      broken.push(error);
    }
  }

  const valueOf = (step) => (step.done ? 'done' : step.value);

  /** Starts a call, and gives the promise of its result in the model's terms. */
  function start(call, task, options) {
    const { on, id, key } = call;
    const [list, queue, map] = [lists[on], queues[on], maps[on]];
    const twice = async (read) => [read(), await pause().then(read)];
    const fail = () => pause().then(() => Promise.reject(FAILURE));
    const contents = () => [list.toJSON(), queue.toJSON()];
    switch (call.kind) {
      case 'pushBack':
      case 'pushFront':
        return list[call.kind](id).then(() => null);
      case 'popFront':
      case 'popBack':
      case 'toArray':
        return list[call.kind]();
      case 'moveAllFrom':
        return list.moveAllFrom(lists[1 - on]);
      case 'holdList':
        return list.withLock(async (view) => {
          const before = view.toArray();
          view.popFront();
          await pause();
          view.pushBack(id);
          return [before, view.toArray()];
        }, options);
      case 'holdBoth':
        return withLocks(
          [list, lists[1 - on]],
          async ([from, to]) => {
            const value = from.popFront();
            await pause();
            if (value !== undefined) to.pushFront(value);
            return (on === 0 ? [from, to] : [to, from]).map((view) => view.toArray());
          },
          options,
        );
      case 'outside':
        return mutexes[on]
          .runExclusive(() => twice(contents))
          .then((seen) => (blind ? isDeepStrictEqual(...seen) : seen));
      case 'readList':
        return list.withReadLock((view) => twice(() => view.toArray()), options);
      case 'undoneBoth':
        return withLocks(
          [list, lists[1 - on]],
          ([from, to]) => (to.moveAllFrom(from), to.pushFront(id), fail()),
          { ...options, rollback: true },
        );
      case 'popWhenLong':
        return list.withLock(async (view) => [await pause().then(() => view.size), view.popFront()], {
          ...options,
          when: (view) => view.size >= LONG,
        });
      case 'mapGet':
        return map.get(key, options);
      case 'mapSet':
        return map.set(key, id, options);
      case 'mapUpdate':
        return map.update(key, (value) => pause().then(() => 100 * value + id), options);
      case 'mapSwap':
        return map.withKeys(
          [key, 1 - key],
          async ([a, b]) => {
            const { value } = a;
            a.set(b.value);
            await pause();
            b.set(value);
            return (key === 0 ? [a, b] : [b, a]).map((entry) => entry.value);
          },
          options,
        );
      case 'mapUndone':
        return map.withKeys([0, 1], (entries) => (entries[key].delete(), fail()), {
          ...options,
          rollback: true,
        });
      case 'mapToArray':
        return map.toArray().then(valuesOf);
      case 'mapHold':
        return map.withLock(
          async (view) => [view.get(key), await pause().then(() => [...view.set(key, id).values()])],
          options,
        );
      case 'mapRead':
        return map.withReadLock((view) => twice(() => [...view.values()]), options);
      case 'step': {
        const walk = (task.walks[on] ??= { id, iterator: list.values({ mode: task.mode }) });
        Object.assign(call, { iterator: walk.id, mode: task.mode });
        const step = walk.iterator.next().catch((error) => {
          walk.cancelled ||= error.name !== 'ConcurrentModificationError';
          throw error;
        });
        // A cancelled step ends its iterator, so the later ones are withdrawn with it.
        return step.then((result) => (result.done && walk.cancelled ? WITHDRAWN : valueOf(result)));
      }
      case 'put':
      case 'putFront':
        return queue[call.kind](id, options);
      case 'offer':
        // The model has no lock, so it cannot explain a refusal for a busy one.
        return Promise.resolve(
          queue[GUARD].gate.admitsPastTests(WRITE) ? queue.offer(id) : queue.offer(id) || WITHDRAWN,
        );
      case 'tryPut':
        return queue.tryPut(id);
      case 'tryTake':
        return queue.tryTake().then((result) => result.reason ?? result.value);
      case 'takeMany':
        return queue.takeMany(2, options);
      case 'next': {
        const consumer = { iterator: queue.values({ signal: options?.signal }) };
        consumers[on].push(consumer);
        return consumer.iterator
          .next()
          .then((step) => (step.done && consumer.returned ? WITHDRAWN : valueOf(step)));
      }
      case 'lease':
        return queue.lease(options).then((lease) => (leases[on].push(lease), [lease.value, lease.attempt]));
      case 'ack':
      case 'nack': {
        const lease = leases[on].shift();
        call.lease = [lease.value, lease.attempt];
        return lease[call.kind]();
      }
      case 'select':
        return select(queues, options).then(
          ({ index, value }) => ((call.on = index), (call.chose = true), value),
        );
      case 'holdQueue':
        return queue.withLock(async (view) => {
          const first = view.popFront();
          await pause();
          view[program.priority ? 'add' : 'pushBack'](id);
          return [first, view.toArray()];
        }, options);
      case 'fail':
        return queue.close(FAILURE);
      case 'close':
      case 'clear':
        return queue[call.kind]();
      default:
        return queue[call.kind](options);
    }
  }

  const disturbances = {
    abort: (on) => controllers[on].abort(),
    cancelMutex: (on) => (cancels++, mutexes[on]?.cancel()),
    return: (on) =>
      consumers[on].splice(0).forEach((each) => ((each.returned = true), each.iterator.return())),
    fireTimer: world.fireTimer,
  };

  function perform({ kind, on, key, limit }, task) {
    if (kind === 'outside' && !mutexes[on]) return undefined;
    if (kind in disturbances) return disturbances[kind](on);
    if ((kind === 'ack' || kind === 'nack') && leases[on].length === 0) return undefined;
    if (program.priority) kind = { putFront: 'put', takeBack: 'take' }[kind] ?? kind;
    const { signal } = controllers[on];
    const options = { signal: { signal }, timeout: { timeout: 10 }, now: { timeout: 0 } }[limit];
    const call = { kind, on, key, blind, id: ++ids, began: clock++, ended: Infinity };
    const mayCancel = (error) =>
      !['ack', 'nack', 'close', 'fail'].includes(kind) &&
      ((error === E_CANCELED && cancels > 0) ||
        (error === signal.reason && limit === 'signal') ||
        (error.name === 'TimeoutError' && (options?.timeout ?? lockTimeout) < Infinity));
    const end = (result) => {
      unsettled--;
      checkLocks();
      if (!over) Object.assign(call, { result: result ?? null, ended: clock++ });
    };
    history.push(call);
    unsettled++;
    return start(call, task, options).then(end, (error) => end(mayCancel(error) ? WITHDRAWN : error.name));
  }

  for (const { mode, calls } of program.tasks) {
    const task = { mode, walks: [] };
    void world.runTask(calls, (call) => {
      const done = over || perform(call, task);
      checkLocks();
      return done;
    });
  }
  await rest();
  over = true;
  checkLocks();
  assert.ifError(broken[0]);

  // A cancelled call must have changed nothing, so the model must explain the history without it.
  const calls = history
    .filter((call) => call.result !== WITHDRAWN)
    .flatMap((call) => (call.kind === 'select' && !call.chose ? branchesOf(call) : call));
  const final = [
    lists.map((list) => list.toJSON()),
    queues.map((queue, on) => [queue.toJSON(), dropped[on], queue.closed]),
    maps.map((map) => valuesOf(map.toJSON())),
  ];
  assert.ok(
    isLinearizable(calls, final, program),
    `No sequential run explains ${JSON.stringify({ calls, final })}`,
  );

  /** A select that took nothing stood in each queue's line, unless it met a queue that had failed. */
  function branchesOf(call) {
    if (call.result !== 'Failure')
      return [0, 1].map((on) => ({ ...call, on, id: call.id + (on + 1) / 10, branchOf: call.id }));
    return { ...call, kind: 'failedSelect' };
  }

  for (const list of lists) await Promise.all([list.pushBackAll(Array(30).fill(0)), rest()]);
  for (const queue of queues) await Promise.all([queue.close(), queue.clear(), rest()]);
  for (let lease; (lease = leases[0].pop() ?? leases[1].pop());) await lease.ack();
  await rest();
  const left = [
    unsettled,
    timers.size,
    ...controllers.map(({ signal }) => listenerCount(signal)),
    ...queues.map((queue) => queue.waitingConsumers + queue.waitingProducers),
    ...[...lists, ...queues, ...maps].map((each) => Number(each.isLocked)),
  ];
  assert.equal(Math.max(...left), 0, `Left over (calls, timers, listeners, waiters, locks): ${left}`);
}
