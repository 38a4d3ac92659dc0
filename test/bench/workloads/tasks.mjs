import Bottleneck from 'bottleneck';
import fastq from 'fastq';
import pLimit from 'p-limit';
import PQueue from 'p-queue';
import { TaskQueue } from '../../../dist/index.mjs';
import { each, range, sumBelow } from './data.mjs';

const concurrency = 8;
const handler = async (value) => value;

/** `open()` returns a function that runs one task. All tasks are submitted at once, and each result is awaited. */
const runAll =
  (open) =>
  (size, values = range(size)) =>
  async () =>
    (await Promise.all(values.map(open()))).reduce((a, b) => a + b);

const tasks = {
  id: 'tasks',
  title: '`TaskQueue.run`, concurrency 8',
  size: 100_000,
  expected: sumBelow,
  contenders: each(
    {
      TaskQueue:
        (queue = new TaskQueue(handler, { concurrency })) =>
        (value) =>
          queue.run(value),
      'p-queue':
        (queue = new PQueue({ concurrency })) =>
        (value) =>
          queue.add(() => handler(value)),
      'p-limit':
        (limit = pLimit(concurrency)) =>
        (value) =>
          limit(handler, value),
      'fastq.promise':
        (queue = fastq.promise(handler, concurrency)) =>
        (value) =>
          queue.push(value),
    },
    runAll,
  ),
  goals: [
    { ours: 'TaskQueue', beside: ['p-queue'], faster: 1 },
    { ours: 'TaskQueue', beside: ['p-limit'], within: 1.3 },
    { ours: 'TaskQueue', beside: ['fastq.promise'] },
  ],
};

const byKey = (keysOf) => (size) => {
  const key = (value) => value % keysOf(size);
  return runAll(
    (queue = new TaskQueue(handler, { concurrency, key })) =>
      (value) =>
        queue.run(value),
  )(size);
};

const keyedTasks = {
  id: 'tasks-keyed',
  title: '`TaskQueue.run` over 1,000 keys',
  size: 100_000,
  expected: sumBelow,
  contenders: {
    // Ten times the size has ten times the keys.
    TaskQueue: byKey((size) => size / 100),
    'the same without': tasks.contenders.TaskQueue,
  },
  goals: [{ ours: 'TaskQueue', beside: ['the same without'], growth: 2 }],
};

/** Bottleneck sets timers for each task, and would need minutes for the size above. It has no limit over all keys here. */
const besideBottleneck = {
  id: 'tasks-bottleneck',
  title: '`TaskQueue.run` over 1,000 keys, few tasks',
  size: 5000,
  expected: sumBelow,
  contenders: {
    TaskQueue: byKey(() => 1000),
    'Bottleneck.Group': runAll(
      (group = new Bottleneck.Group({ maxConcurrent: 1 })) =>
        (value) =>
          group.key(String(value % 1000)).schedule(handler, value),
    ),
  },
  goals: [{ ours: 'TaskQueue', beside: ['Bottleneck.Group'], faster: 1 }],
};

export default [tasks, keyedTasks, besideBottleneck];
