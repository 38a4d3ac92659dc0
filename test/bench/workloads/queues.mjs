import { EventEmitter, on, once } from 'node:events';
import { PassThrough } from 'node:stream';
import Channel from '@nodeguy/channel';
import Denque from 'denque';
import { pushable } from 'it-pushable';
import { AsyncQueue, ConcurrentSinglyLinkedList, SyncLinked } from '../../../dist/index.mjs';
import { Chan } from 'ts-chan';
import { each, range, sumBelow } from './data.mjs';
import { afterMixedUse } from './mixed-use.mjs';

const PRODUCERS = 4;

async function sumOf(source) {
  let sum = 0;
  for await (const value of source) sum += value;
  return sum;
}

const total = (sums) => sums.reduce((a, b) => a + b);

/** `open(capacity)` gives `{ put, close, drain }`, where `drain` is one consumer and gives its sum. */
const through = (capacity, consumers) => (open) => (size) => async () => {
  const { put, close, drain } = open(Math.min(capacity, open === ours ? Infinity : size));
  const produce = async (first) => {
    for (let value = first; value < size; value += PRODUCERS) await put(value);
  };
  const sums = Promise.all(range(consumers).map(drain));
  await Promise.all(range(PRODUCERS).map(produce));
  await close();
  return total(await sums);
};

function ours(capacity, timeSlice) {
  const queue = new AsyncQueue({ capacity, timeSlice });
  return { put: (value) => queue.put(value), close: () => queue.close(), drain: () => sumOf(queue) };
}

const tsChan = (unsafe) => (capacity) => {
  const chan = new Chan(capacity).setUnsafe(unsafe);
  return { put: (value) => chan.send(value), close: () => chan.close(), drain: () => sumOf(chan) };
};

const channels = {
  AsyncQueue: ours,
  '@nodeguy/channel'(capacity) {
    const channel = Channel(capacity);
    // It has no async iterator, and says that it has ended with `undefined`.
    const drain = async () => {
      let sum = 0;
      for (let value; (value = await channel.shift()) !== undefined;) sum += value;
      return sum;
    };
    return { put: (value) => channel.push(value), close: () => channel.close(), drain };
  },
  'ts-chan': tsChan(false),
  // By default it lets timers and I/O run between operations. This mode does not, and neither do we.
  'ts-chan unsafe': tsChan(true),
};

/** Effect runs on its own fibers, with no promise a value: its fastest form. */
const effect = (capacity) => async (size) => {
  const { Effect, Queue } = await import('effect');
  const program = Effect.gen(function* () {
    const queue = yield* capacity === Infinity ? Queue.unbounded() : Queue.bounded(capacity);
    const produce = (first) =>
      Effect.gen(function* () {
        for (let value = first; value < size; value += PRODUCERS) yield* Queue.offer(queue, value);
        return 0;
      });
    const consume = () =>
      Effect.gen(function* () {
        let sum = 0;
        for (let i = 0; i < size / 4; i++) sum += yield* Queue.take(queue);
        return sum;
      });
    return total(
      yield* Effect.all([...range(4).map(consume), ...range(PRODUCERS).map(produce)], {
        concurrency: 'unbounded',
      }),
    );
  });
  return () => Effect.runPromise(program);
};

const DONE = Promise.resolve();

/** No queue at all: only the two awaits a value that any queue with this interface has to pay for. */
const twoAwaits = (size) => async () => {
  let next = 0;
  const source = { next: () => Promise.resolve({ value: next, done: next++ >= size }) };
  const produce = async () => {
    for (let i = 0; i < size / PRODUCERS; i++) await DONE;
  };
  const sums = Promise.all(range(4).map(() => sumOf({ [Symbol.asyncIterator]: () => source })));
  await Promise.all(range(PRODUCERS).map(produce));
  return total(await sums);
};

/** The least that is still a queue: it has no lock, no capacity and no way to cancel. */
function handOff() {
  const [values, takers] = [new Denque(), new Denque()];
  const park = (resolve) => takers.push(resolve);
  let closed = false;
  const next = () => {
    if (!values.isEmpty()) return Promise.resolve({ value: values.shift(), done: false });
    return closed ? Promise.resolve({ value: undefined, done: true }) : new Promise(park);
  };
  return {
    put(value) {
      if (takers.isEmpty()) values.push(value);
      else takers.shift()({ value, done: false });
      return DONE;
    },
    close() {
      closed = true;
      while (!takers.isEmpty()) takers.shift()({ value: undefined, done: true });
    },
    drain: () => sumOf({ [Symbol.asyncIterator]: () => ({ next }) }),
  };
}

const floors = { 'two bare awaits': twoAwaits, 'bare hand-off': through(Infinity, 4)(handOff) };

const manyToMany = (capacity, extras, ...goals) => ({
  id: `queue-${capacity}`,
  title: `4 producers, 4 consumers, ${capacity === Infinity ? 'unbounded' : `capacity ${capacity}`}`,
  size: 100_000,
  expected: sumBelow,
  contenders: { ...each(channels, through(capacity, 4)), Effect: effect(capacity), ...extras },
  goals: [
    { ours: 'AsyncQueue', beside: ['@nodeguy/channel', 'ts-chan', 'ts-chan unsafe', 'Effect'] },
    ...goals,
  ],
});

const sharedList = (List) => () => {
  const list = new List();
  let close;
  const until = new Promise((resolve) => (close = resolve));
  return { put: (value) => list.pushBack(value), close, drain: () => sumOf(list.drain({ until })) };
};

const lists = each({ SyncLinked, ConcurrentSinglyLinkedList }, sharedList);

const onAList = {
  id: 'shared-list',
  title: '4 producers, 4 consumers, on a list',
  size: 100_000,
  expected: sumBelow,
  contenders: each({ ...lists, '@nodeguy/channel': channels['@nodeguy/channel'] }, through(Infinity, 4)),
  goals: Object.keys(lists).map((name) => ({ ours: name, beside: ['@nodeguy/channel'], faster: 1 })),
};

const streams = {
  AsyncQueue: ours,
  PassThrough(highWaterMark) {
    const stream = new PassThrough({ objectMode: true, highWaterMark });
    return {
      put: (value) => stream.write(value) || once(stream, 'drain'),
      close: () => stream.end(),
      drain: () => sumOf(stream),
    };
  },
  'web streams'(highWaterMark) {
    const { readable, writable } = new TransformStream({}, { highWaterMark: 1 }, { highWaterMark });
    const writer = writable.getWriter();
    return { put: (value) => writer.write(value), close: () => writer.close(), drain: () => sumOf(readable) };
  },
  'it-pushable'(capacity) {
    const source = pushable({ objectMode: true });
    return {
      put: (value) => source.push(value).readableLength >= capacity && source.onEmpty(),
      close: () => void source.end(),
      drain: () => sumOf(source),
    };
  },
};

const oneConsumer = {
  id: 'one-consumer',
  title: '4 producers, 1 consumer, capacity 64',
  size: 100_000,
  expected: sumBelow,
  contenders: each(streams, through(64, 1)),
  goals: [{ ours: 'AsyncQueue', beside: ['PassThrough', 'web streams', 'it-pushable'], faster: 1 }],
};

const BURST = 100;

const events = {
  id: 'events',
  title: `Events through \`offer\` and \`for await\`, ${BURST} at a time`,
  size: 100_000,
  expected: sumBelow,
  contenders: each(
    {
      AsyncQueue(emitter, queue = new AsyncQueue()) {
        emitter.on('data', (value) => queue.offer(value)).on('end', () => queue.close());
        return sumOf(queue);
      },
      async 'events.on'(emitter) {
        let sum = 0;
        for await (const values of on(emitter, 'data', { close: ['end'] })) sum += values[0];
        return sum;
      },
      'it-pushable'(emitter, source = pushable({ objectMode: true })) {
        emitter.on('data', (value) => source.push(value)).on('end', () => source.end());
        return sumOf(source);
      },
    },
    (listen) => (size) => async () => {
      const emitter = new EventEmitter();
      const sum = listen(emitter);
      for (let value = 0; value < size; value++) {
        emitter.emit('data', value);
        if (value % BURST === 0) await new Promise(setImmediate);
      }
      emitter.emit('end');
      return sum;
    },
  ),
  goals: ['events.on', 'it-pushable'].map((peer) => ({ ours: 'AsyncQueue', beside: [peer], faster: 1 })),
};

function withSignal(capacity) {
  const [queue, { signal }] = [new AsyncQueue({ capacity }), new AbortController()];
  return {
    put: (value) => queue.put(value, { signal }),
    close: () => queue.close(),
    drain: () => sumOf(queue.values({ signal })),
  };
}

const SLICE = 5;
const sliced = (capacity) => ours(capacity, SLICE);

const variant = (id, title, name, open, within) => ({
  id,
  title: `4 producers, 4 consumers, ${title}`,
  size: 100_000,
  expected: sumBelow,
  contenders: each({ [name]: open, 'the same without': ours }, through(64, 4)),
  goals: [{ ours: name, beside: ['the same without'], within }],
});

/** The worst delay of a 1 ms timer while values flow. */
const latenessUnder = (open) => (size) => async () => {
  const run = through(64, 4)(open)(size);
  await run();
  let [worst, due] = [0, performance.now() + 1];
  const tick = () => {
    worst = Math.max(worst, performance.now() - due);
    due = performance.now() + 1;
  };
  const timer = setInterval(tick, 1);
  const result = await run();
  clearInterval(timer);
  tick();
  return { result, cost: worst };
};

const lateness = {
  id: 'time-slice-lateness',
  title: `Worst lateness of a timer, \`timeSlice: ${SLICE}\``,
  size: 2_000_000,
  unit: 'ms',
  expected: sumBelow,
  contenders: each({ timeSlice: sliced, 'the same without': ours }, latenessUnder),
  goals: [{ ours: 'timeSlice', beside: ['the same without'], atMost: 3 * SLICE }],
};

const emptyQueues = {
  id: 'empty-queue',
  title: 'Heap bytes of an empty queue',
  size: 20_000,
  unit: 'bytes',
  check: (queues) => queues.length,
  expected: (size) => size,
  contenders: each(
    { AsyncQueue: () => new AsyncQueue(), PassThrough: () => new PassThrough({ objectMode: true }) },
    (make) => (size) => () => Array.from({ length: size }, make),
  ),
  goals: [{ ours: 'AsyncQueue', beside: ['PassThrough'], atMost: 1000 }],
};

const main = manyToMany(64, floors, { ours: 'AsyncQueue', beside: ['bare hand-off'], within: 1.2 });
export default [
  main,
  afterMixedUse(main),
  ...[0, 1, Infinity].map((capacity) => manyToMany(capacity)),
  onAList,
  oneConsumer,
  events,
  variant('signal', 'all given one signal', 'signal', withSignal, 2),
  variant('time-slice', `\`timeSlice: ${SLICE}\``, 'timeSlice', sliced, 1.3),
  lateness,
  emptyQueues,
];
