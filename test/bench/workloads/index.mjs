// A workload has `contenders`: functions from a size to the work, which is a function or `{ before, run }`.
// `check` (by default, the result itself) must equal `expected(size)` after every run. Each of its `goals`
// compares one of ours with the best of those `beside` it, and may set a target. A target says what we want, so it is
// never moved to fit a result.
import busyKey from './busy-key.mjs';
import lists from './lists.mjs';
import loading from './loading.mjs';
import lock from './lock.mjs';
import ordered from './ordered.mjs';
import queues from './queues.mjs';
import redis from './redis.mjs';
import tasks from './tasks.mjs';
import work from './work.mjs';

export const workloads = [
  ...lists,
  ...queues,
  ...work,
  ...tasks,
  ...lock,
  ...busyKey,
  ...ordered,
  ...redis,
  ...loading,
];
