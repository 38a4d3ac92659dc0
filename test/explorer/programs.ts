import fc from 'fast-check';

const index = fc.nat(1);
export const kinds = (...names) => fc.constantFrom(...names);

const listCall = fc.record({
  kind: kinds(
    'pushBack',
    'pushFront',
    'popFront',
    'popBack',
    'toArray',
    'step',
    'step',
    'holdList',
    'holdBoth',
    'moveAllFrom',
    'readList',
    'readList',
    'undoneBoth',
    'popWhenLong',
    'popWhenLong',
  ),
  on: index,
});
const queueCall = fc.record({
  kind: kinds(
    'put',
    'put',
    'put',
    'putFront',
    'tryPut',
    'offer',
    'take',
    'take',
    'takeBack',
    'tryTake',
    'takeMany',
    'next',
    'lease',
    'lease',
    'ack',
    'nack',
    'select',
    'clear',
    'whenIdle',
    'holdQueue',
    'close',
    'fail',
  ),
  on: kinds(0, 0, 1),
});
const mapCall = fc.record({
  kind: kinds('mapGet', 'mapSet', 'mapUpdate', 'mapSwap', 'mapUndone', 'mapToArray', 'mapHold', 'mapRead'),
  on: kinds(0, 0, 1),
  key: index,
});
const disturbance = fc.record({
  kind: kinds('outside', 'outside', 'abort', 'abort', 'fireTimer', 'return', 'cancelMutex'),
  on: index,
});

/** When a task makes a call: after a turn of the scheduler or some microtasks, and whether it awaits it. */
const timing = fc.record({
  pause: fc.boolean(),
  ticks: kinds(0, 0, 1, 2, 3),
  detached: fc.boolean(),
  limit: kinds('none', 'none', 'signal', 'signal', 'timeout', 'now'),
});

export function tasksOf(...calls) {
  const call = fc.tuple(fc.oneof(...calls), timing).map(([what, when]) => ({ ...what, ...when }));
  const task = fc.record({
    mode: kinds('fail-fast', 'snapshot', 'live'),
    calls: fc.array(call, { minLength: 1, maxLength: 5 }),
  });
  return fc.array(task, { minLength: 2, maxLength: 4 });
}

const weighted = (weight, arbitrary) => ({ weight, arbitrary });

/** A few tasks over two sets of a list, a queue and a map. All share a mutex, or those of a set do, or none. */
export const programs = fc.record({
  mutexes: kinds('one', 'two', 'own'),
  lockTimeout: kinds(Infinity, Infinity, Infinity, 10),
  capacity: kinds(0, 1, 2, Infinity),
  overflow: kinds('wait', 'wait', 'wait', 'reject', 'drop-oldest', 'drop-newest'),
  priority: kinds(false, false, true),
  tasks: fc.oneof(
    tasksOf(weighted(4, listCall), weighted(1, disturbance)),
    tasksOf(weighted(4, queueCall), weighted(1, disturbance)),
    tasksOf(weighted(4, mapCall), weighted(1, listCall), weighted(1, disturbance)),
    tasksOf(weighted(2, listCall), weighted(3, queueCall), weighted(1, mapCall), weighted(1, disturbance)),
  ),
});
