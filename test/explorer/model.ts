// The plain sequential model. A call either gives a result at once or parks in a line; `state.results` holds the
// results so far. Values are unique numbers, and the priority queue orders them by `rankOf`.

export const rankOf = (value) => value % 3;
/** The length for which `popWhenLong` waits. */
export const LONG = 3;
export const INITIAL = [[101, 102], [103]];

export function initialState() {
  const queue = () => ({
    buffer: [],
    putters: [],
    takers: [],
    idlers: [],
    leases: 0,
    closed: false,
    dropped: [],
  });
  return {
    lists: INITIAL.map((values) => [...values]),
    versions: [0, 0],
    conditions: [],
    maps: [
      [0, 0],
      [0, 0],
    ],
    iterators: {},
    queues: [queue(), queue()],
    results: {},
  };
}

export function copyOf({ lists, versions, conditions, maps, iterators, queues, results }) {
  return {
    lists: lists.map((list) => [...list]),
    versions: [...versions],
    conditions: [...conditions],
    maps: maps.map((map) => [...map]),
    iterators: { ...iterators },
    queues: queues.map((q) => ({
      ...q,
      buffer: [...q.buffer],
      putters: [...q.putters],
      takers: [...q.takers],
      idlers: [...q.idlers],
      dropped: [...q.dropped],
    })),
    results: { ...results },
  };
}

export const structureOf = ({ kind }) => (kind in mapCalls ? 'map' : kind in listCalls ? 'list' : 'queue');

export function apply(state, call, program) {
  let result;
  if (call.kind in mapCalls) result = mapCalls[call.kind](state.maps[call.on], call);
  else
    result = call.kind in listCalls ? listCalls[call.kind](state, call) : applyToQueue(state, call, program);
  if (result !== PARKED) state.results[call.id] = result ?? null;
  // The oldest condition that is true is served before any other call.
  const isMet = ({ on }) => state.lists[on].length >= LONG;
  for (let at; (at = state.conditions.findIndex(isMet)) >= 0;) {
    const [{ on, id }] = state.conditions.splice(at, 1);
    state.results[id] = [state.lists[on].length, remove(state, on, 0)];
  }
}

const PARKED = Symbol();

function insert(state, on, index, value) {
  state.lists[on].splice(index, 0, value);
  state.versions[on]++;
}

function remove(state, on, index) {
  const list = state.lists[on];
  if (list.length === 0) return undefined;
  for (const [id, iterator] of Object.entries(state.iterators)) {
    if (iterator.on === on && iterator.at === list[index])
      state.iterators[id] = { ...iterator, at: list[index - 1] };
  }
  state.versions[on]++;
  return list.splice(index, 1)[0];
}

const contents = (state, on) => [[...state.lists[on]], state.queues[on].buffer.map((entry) => entry.value)];

const listCalls = {
  pushBack: (state, { on, id }) => insert(state, on, state.lists[on].length, id),
  pushFront: (state, { on, id }) => insert(state, on, 0, id),
  popFront: (state, { on }) => remove(state, on, 0),
  popBack: (state, { on }) => remove(state, on, state.lists[on].length - 1),
  toArray: (state, { on }) => [...state.lists[on]],
  outside: (state, { on, blind }) => (blind ? true : [contents(state, on), contents(state, on)]),
  readList: (state, { on }) => [[...state.lists[on]], [...state.lists[on]]],
  undoneBoth(state, { on }) {
    state.versions[on] += state.lists[on].length;
    state.versions[1 - on]++;
    return 'Failure';
  },
  popWhenLong: (state, call) => (state.conditions.push(call), PARKED),
  failedSelect: ({ queues }) => queues.some((q) => q.failed && q.leases + q.buffer.length === 0) && 'Failure',
  holdList(state, { on, id }) {
    const before = [...state.lists[on]];
    remove(state, on, 0);
    insert(state, on, state.lists[on].length, id);
    return [before, [...state.lists[on]]];
  },
  holdBoth(state, { on }) {
    const value = remove(state, on, 0);
    if (value !== undefined) insert(state, 1 - on, 0, value);
    return state.lists.map((list) => [...list]);
  },
  moveAllFrom(state, { on }) {
    while (state.lists[1 - on].length > 0)
      insert(state, on, state.lists[on].length, remove(state, 1 - on, 0));
  },
  step(state, { on, iterator: id, mode }) {
    const iterator = state.iterators[id] ?? {
      on,
      version: state.versions[on],
      snapshot: [...state.lists[on]],
    };
    const source = mode === 'snapshot' ? iterator.snapshot : state.lists[on];
    const last = mode === 'snapshot' ? 'last' : 'at';
    const changed = mode === 'fail-fast' && iterator.version !== state.versions[on];
    const value = iterator.done || changed ? undefined : source[source.indexOf(iterator[last]) + 1];
    state.iterators[id] = { ...iterator, [last]: value, done: value === undefined };
    return changed && !iterator.done ? 'ConcurrentModificationError' : (value ?? 'done');
  },
};

/** A map has the keys 0 and 1 throughout. */
const mapCalls = {
  mapGet: (map, { key }) => map[key],
  mapSet: (map, { key, id }) => void (map[key] = id),
  mapUpdate: (map, { key, id }) => (map[key] = 100 * map[key] + id),
  mapSwap: (map) => [...map.reverse()],
  mapUndone: () => 'Failure',
  mapToArray: (map) => [...map],
  mapHold: (map, { key, id }) => [map.splice(key, 1, id)[0], [...map]],
  mapRead: (map) => [[...map], [...map]],
};

function applyToQueue(state, call, { capacity, overflow, priority }) {
  const q = state.queues[call.on];
  const give = (each, result) => void (state.results[each.id] = result ?? null);
  const add = (entry, atFront) => {
    const ahead = (other) =>
      atFront ? rankOf(other.value) < rankOf(entry.value) : rankOf(other.value) <= rankOf(entry.value);
    q.buffer.splice(priority ? q.buffer.filter(ahead).length : atFront ? 0 : q.buffer.length, 0, entry);
  };
  const admit = (putter) => (
    add({ value: putter.id, attempts: 0 }, putter.kind === 'putFront'),
    give(putter)
  );
  const stock = () => (
    q.buffer.length === 0 && q.putters.length > 0 && admit(q.putters.shift()),
    q.buffer.length > 0
  );
  const ended = () => q.closed && q.leases === 0 && q.buffer.length === 0;
  const take = ({ kind }) => {
    const { value, attempts } = kind === 'takeBack' ? q.buffer.pop() : q.buffer.shift();
    if (kind === 'lease') return (q.leases++, [value, attempts + 1]);
    return kind === 'takeMany' ? [value, ...(stock() ? [q.buffer.shift().value] : [])] : value;
  };
  const hasRoom = q.buffer.length < capacity || q.takers.length > 0;
  const removeAll = () => q.buffer.splice(0).map((entry) => entry.value);

  function begin(kind = call.kind) {
    switch (kind) {
      case 'offer':
        if (q.closed || (!hasRoom && !overflow.startsWith('drop'))) return false;
        return (begin('put'), true);
      case 'put':
      case 'putFront':
      case 'tryPut': {
        if (q.closed) return 'QueueClosedError';
        if (hasRoom) return (admit(call), call.kind === 'tryPut' ? true : null);
        if (call.kind === 'tryPut') return false;
        if (overflow === 'wait') return (q.putters.push(call), PARKED);
        if (overflow === 'reject') return 'QueueFullError';
        const victim = overflow === 'drop-oldest' ? q.buffer.findIndex((entry) => entry.attempts === 0) : -1;
        q.dropped.push(victim < 0 ? call.id : q.buffer.splice(victim, 1)[0].value);
        return victim < 0 ? null : admit(call);
      }
      case 'tryTake':
        return stock() ? take(call) : ended() ? 'closed' : 'empty';
      case 'nack':
        add({ value: call.lease[0], attempts: call.lease[1] }, true);
        return void q.leases--;
      case 'ack':
        return void q.leases--;
      case 'clear':
        return removeAll();
      case 'holdQueue': {
        const first = q.buffer.shift()?.value;
        add({ value: call.id, attempts: 0 }, false);
        return [first, q.buffer.map((entry) => entry.value)];
      }
      case 'close':
      case 'fail':
        if (!q.closed) Object.assign(q, { closed: true, failed: call.kind === 'fail' });
        return q.putters.splice(0).forEach((putter) => give(putter, 'QueueClosedError'));
      case 'whenIdle':
        return (q.idlers.push(call), PARKED);
      default:
        return (q.takers.push(call), PARKED);
    }
  }

  const result = begin();
  for (;;) {
    while (q.putters.length > 0 && q.buffer.length < capacity) admit(q.putters.shift());
    if (q.takers.length === 0 || !stock()) break;
    give(q.takers[0], take(q.takers.shift()));
  }
  if (ended())
    for (const taker of q.takers.splice(0))
      give(taker, q.failed ? 'Failure' : taker.kind === 'next' ? 'done' : 'QueueClosedError');
  if (q.buffer.length + q.putters.length + q.leases === 0) q.idlers.splice(0).forEach((idler) => give(idler));
  return result;
}
