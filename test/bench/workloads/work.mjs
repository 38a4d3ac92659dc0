import { Readable } from 'node:stream';
import fastq from 'fastq';
import { pMapIterable } from 'p-map';
import PQueue from 'p-queue';
import { AsyncQueue, AsyncSeq } from '../../../dist/index.mjs';
import { each, range, sumBelow } from './data.mjs';

const concurrency = 8;

/** Queueing the values is part of the work. */
const pools = {
  async consume(values, handler) {
    const queue = new AsyncQueue();
    for (const value of values) queue.put(value);
    await Promise.all([queue.close(), queue.consume(handler, { concurrency })]);
  },
  async 'fastq.promise'(values, handler) {
    const queue = fastq.promise(handler, concurrency);
    for (const value of values) queue.push(value);
    await queue.drained();
  },
  async 'p-queue'(values, handler) {
    const queue = new PQueue({ concurrency });
    for (const value of values) queue.add(() => handler(value));
    await queue.onIdle();
  },
};

const consume = {
  id: 'consume',
  title: '`consume`, concurrency 8, values queued',
  size: 100_000,
  expected: sumBelow,
  contenders: each(pools, (run) => (size, values = range(size)) => async () => {
    let sum = 0;
    await run(values, async (value) => void (sum += value));
    return sum;
  }),
  goals: [
    { ours: 'consume', beside: ['fastq.promise'], faster: 5 },
    { ours: 'consume', beside: ['p-queue'] },
  ],
};

const BATCH = 100;

const batches = {
  id: 'batches',
  title: `Batches of ${BATCH}, values queued`,
  size: 100_000,
  expected: sumBelow,
  contenders: each(
    {
      consume: (queue, handler) => queue.consume(handler, { batch: { max: BATCH } }),
      async 'a takeMany loop'(queue, handler) {
        while (queue.size > 0) await handler(await queue.takeMany(BATCH));
      },
    },
    (drain) => (size) => async () => {
      const queue = new AsyncQueue();
      let sum = 0;
      for (let value = 0; value < size; value++) queue.put(value);
      await queue.close();
      await drain(queue, async (values) => values.forEach((value) => (sum += value)));
      return sum;
    },
  ),
  goals: [{ ours: 'consume', beside: ['a takeMany loop'], within: 2 }],
};

/** The delays are 1 to 10 ms, in no order, and so are over soon after the last put. */
const delays = {
  id: 'delays',
  title: 'Delayed values, put and taken',
  size: 20_000,
  expected: sumBelow,
  contenders: each(
    {
      AsyncQueue: (queue, value, delay) => queue.put(value, { delay }),
      'a setTimeout each': (queue, value, delay) => setTimeout(() => queue.put(value), delay),
    },
    (putLater) => (size) => async () => {
      const queue = new AsyncQueue();
      for (let value = 0; value < size; value++) putLater(queue, value, 1 + ((value * 7) % 10));
      let sum = 0;
      for (let i = 0; i < size; i++) sum += await queue.take();
      return sum;
    },
  ),
  goals: [{ ours: 'AsyncQueue', beside: ['a setTimeout each'], growth: 2 }],
};

async function* numbers(size) {
  for (let n = 0; n < size; n++) yield n;
}

const summing = (pipe) => (size) => async () => {
  let sum = 0;
  for await (const value of pipe(numbers(size))) sum += value;
  return sum;
};

async function* mapped(source, transform) {
  for await (const value of source) yield transform(value);
}

async function* filtered(source, predicate) {
  for await (const value of source) if (predicate(value)) yield value;
}

const [half, isWhole] = [(n) => n / 2, (n) => n % 1 === 0];

const pipeline = {
  id: 'seq',
  title: '`AsyncSeq` map and filter',
  size: 100_000,
  expected: (size) => sumBelow(size / 2),
  contenders: each(
    {
      AsyncSeq: (source) => AsyncSeq.from(source).map(half).filter(isWhole),
      'two async generators': (source) => filtered(mapped(source, half), isWhole),
    },
    summing,
  ),
  goals: [{ ours: 'AsyncSeq', beside: ['two async generators'], faster: 1 }],
};

const same = async (value) => value;

const concurrentMap = {
  id: 'seq-concurrent',
  title: '`map`, concurrency 8',
  size: 100_000,
  expected: sumBelow,
  contenders: each(
    {
      AsyncSeq: (source) => AsyncSeq.from(source).map(same, { concurrency }),
      'AsyncSeq, using the signal': (source) =>
        AsyncSeq.from(source).map(async (value, _, signal) => signal && value, { concurrency }),
      pMapIterable: (source) => pMapIterable(source, same, { concurrency }),
      'Readable.map': (source) => Readable.from(source).map(same, { concurrency }),
    },
    summing,
  ),
  goals: [{ ours: 'AsyncSeq', beside: ['pMapIterable', 'Readable.map'], faster: 1 }],
};

export default [consume, batches, delays, pipeline, concurrentMap];
