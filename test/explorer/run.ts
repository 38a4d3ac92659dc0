import assert from 'node:assert/strict';
import { E_CANCELED } from 'async-mutex';
import { byKey, Mutex, select, withLocks } from '../../src';
import { blocked, listenerCount } from '../support/async';
import { isLinearizable } from './linearize';
import { INITIAL, rankOf } from './model';

const FAILURE = Object.assign(new Error(), { name: 'Failure' });
const WITHDRAWN = Symbol();

/** Runs a program under a fast-check scheduler, and throws unless the model explains its history. */
export async function runProgram(classes, generated, scheduler) {
  const program = {
    ...generated,
    overflow: generated.priority && generated.overflow === 'drop-oldest' ? 'wait' : generated.overflow,
  };
  const { setTimeout, clearTimeout } = globalThis;
  const timers = new Set();
  // Time passes only when a task fires a timer.
  globalThis.setTimeout = (fire) => (timers.add((fire = { fire })), fire);
  globalThis.clearTimeout = (timer) => timers.delete(timer);
  try {
    await explore(classes, program, scheduler, timers);
  } finally {
    Object.assign(globalThis, { setTimeout, clearTimeout });
  }
}

async function explore({ SyncLinked, AsyncQueue, AsyncPriorityQueue }, program, scheduler, timers) {
  const { lockTimeout, capacity, overflow } = program;
  const mutexes = program.oneMutex ? Array(2).fill(new Mutex()) : [new Mutex(), new Mutex()];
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

  const pause = () => scheduler.schedule(Promise.resolve());
  const rest = async () => {
    do await scheduler.waitIdle().then(blocked);
    while (scheduler.count() > 0);
  };
  const valueOf = (step) => (step.done ? 'done' : step.value);

  /** Starts a call, and gives the promise of its result in the model's terms. */
  function start(call, task, options) {
    const { on, id } = call;
    const [list, queue] = [lists[on], queues[on]];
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
        return mutexes[on].runExclusive(async () => [contents(), await pause().then(contents)]);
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
    cancelMutex: (on) => (cancels++, mutexes[on].cancel()),
    return: (on) =>
      consumers[on].splice(0).forEach((each) => ((each.returned = true), each.iterator.return())),
    fireTimer(on) {
      const timer = [...timers].at(-on);
      if (timers.delete(timer)) timer.fire();
    },
  };

  function perform({ kind, on, limit }, task) {
    if (kind in disturbances) return disturbances[kind](on);
    if ((kind === 'ack' || kind === 'nack') && leases[on].length === 0) return undefined;
    if (program.priority) kind = { putFront: 'put', takeBack: 'take' }[kind] ?? kind;
    const { signal } = controllers[on];
    const options = { signal: { signal }, timeout: { timeout: 10 }, now: { timeout: 0 } }[limit];
    const call = { kind, on, id: ++ids, began: clock++, ended: Infinity };
    const mayCancel = (error) =>
      !['ack', 'nack', 'close', 'fail'].includes(kind) &&
      ((error === E_CANCELED && cancels > 0) ||
        (error === signal.reason && limit === 'signal') ||
        (error.name === 'TimeoutError' && (options?.timeout ?? lockTimeout) < Infinity));
    const end = (result) => {
      unsettled--;
      if (!over) Object.assign(call, { result: result ?? null, ended: clock++ });
    };
    history.push(call);
    unsettled++;
    return start(call, task, options).then(end, (error) => end(mayCancel(error) ? WITHDRAWN : error.name));
  }

  for (const { mode, calls } of program.tasks) {
    void (async (task) => {
      for (const call of calls) {
        if (call.pause) await pause();
        for (let tick = 0; tick < call.ticks; tick++) await null;
        if (over) return;
        const done = perform(call, task);
        if (!call.detached) await done;
      }
    })({ mode, walks: [] });
  }
  await rest();
  over = true;

  // A cancelled call must have changed nothing, so the model must explain the history without it.
  const calls = history
    .filter((call) => call.result !== WITHDRAWN)
    .flatMap((call) => (call.kind === 'select' && !call.chose ? branchesOf(call) : call));
  const final = [
    lists.map((list) => list.toJSON()),
    queues.map((queue, on) => [queue.toJSON(), dropped[on], queue.closed]),
  ];
  assert.ok(
    isLinearizable(calls, final, program),
    `No sequential run explains ${JSON.stringify({ calls, final })}`,
  );

  /** A select that took nothing stood in each queue's line, unless it met a queue that had failed. */
  function branchesOf(call) {
    if (call.result !== 'Failure')
      return [0, 1].map((on) => ({ ...call, on, id: call.id + (on + 1) / 10, branchOf: call.id }));
    assert.ok(history.some((each) => each.kind === 'fail' && each.began < call.ended));
    return [];
  }

  for (const queue of queues) await Promise.all([queue.close(), queue.clear(), rest()]);
  for (let lease; (lease = leases[0].pop() ?? leases[1].pop());) await lease.ack();
  await rest();
  const left = [
    unsettled,
    timers.size,
    ...controllers.map(({ signal }) => listenerCount(signal)),
    ...queues.map((queue) => queue.waitingConsumers + queue.waitingProducers),
    ...mutexes.map((mutex) => Number(mutex.isLocked())),
  ];
  assert.equal(Math.max(...left), 0, `Left over (calls, timers, listeners, waiters, locks): ${left}`);
}
