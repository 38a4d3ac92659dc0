// Checks programs in which one or two batch consumers meet rates, weights, retries, priorities and flushes. Each value
// has one fate, each batch keeps its bounds, and a flush covers the values that were put before it.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { listenerCount } from '../support/async';
import { kinds, tasksOf } from './programs';

const MAX_WEIGHT = 10;

const settings = fc.record({
  concurrency: kinds(1, 1, 2, 3, Infinity),
  maxAttempts: kinds(1, 2, 3, Infinity),
  backoff: kinds(undefined, undefined, 0, 10),
  retryInPlace: kinds(false, false, true),
  rate: kinds(undefined, { limit: 1, per: 10 }, { limit: 2, per: 10 }),
  batch: fc.record({
    max: kinds(1, 2, 3, Infinity),
    maxWeight: kinds(undefined, MAX_WEIGHT),
    linger: kinds(0, 10, 1000),
    split: kinds(false, false, true),
  }),
});

const call = fc.record({
  kind: kinds(
    ...['put', 'put', 'put', 'put', 'flush', 'flush', 'flush'],
    ...['pause', 'resume', 'resume', 'hold', 'fireTimer', 'close', 'stop', 'cancel'],
  ),
  on: fc.nat(1),
  weights: fc.array(kinds(3, 4, 6, 6, 12), { minLength: 1, maxLength: 4 }),
});

export const batchPrograms = fc.record({
  priority: kinds(false, false, true),
  capacity: kinds(Infinity, Infinity, 12),
  /** At 0, a consumer yields to the event loop with its intake full. */
  timeSlice: kinds(undefined, 0),
  consumers: fc.array(settings, { minLength: 1, maxLength: 2 }),
  tasks: tasksOf(call),
});

export async function runBatches(
  { AsyncQueue, AsyncPriorityQueue },
  program,
  { pause, rest, runTask, fireTimer, timers },
) {
  const [all, problems, controller] = [[], [], new AbortController()];
  const check = (holds, problem) => holds || problems.push(problem);
  const meet = (fate) => (value) => void value.fates.push(fate);
  const queue = new (program.priority ? AsyncPriorityQueue : AsyncQueue)({
    weigh: (value) => value.weight,
    compare: (a, b) => a.weight - b.weight,
    capacity: program.capacity,
    timeSlice: program.timeSlice,
  });
  const isAlone = program.consumers.length === 1;
  const hasHolds = program.tasks.some(({ calls }) => calls.some(({ kind }) => kind === 'hold'));
  let [unsettled, over, mayHaveReturned] = [0, false, false];

  /** Only a value that comes back may take the queue past its capacity, and none comes back without a cause. */
  function checkWeight() {
    check(mayHaveReturned || queue.weight <= queue.capacity, `the weight is ${queue.weight}`);
  }

  function startConsumer(options) {
    const state = { ...options, halted: false, paused: false, running: 0, starts: [] };
    const { batch, rate } = options;

    function checkStart(values, attempt, name) {
      const weight = values.reduce((sum, value) => sum + value.weight, 0);
      const recent = state.starts.filter((at) => performance.now() - at < rate?.per);
      check(!state.paused && !state.halted, `${name} started on a halted consumer`);
      check(state.running < state.concurrency, `${name} started past the concurrency`);
      check(!rate || recent.length < rate.limit, `${name} started past the rate`);
      check(values.length > 0 && values.length <= batch.max, `${name} is no batch`);
      check(values.length === 1 || !(weight > batch.maxWeight), `${name} is too heavy`);
      const ids = values.map((value) => value.id);
      if (isAlone && attempt === 1 && !program.priority)
        check(String(ids) === String(ids.toSorted((a, b) => a - b)), `${name} is not in queue order`);
      checkWeight();
      for (const value of values) {
        check(!value.running && value.fates.length === 0, `${value.id} started again`);
        check(attempt === value.failures + 1, `${value.id} is at attempt ${attempt}`);
      }
    }

    /** A free worker must take up a waiting value within a few microtasks, unless something holds it back. */
    async function checkFreeWorkers(name) {
      const mayBeHeldBack = () =>
        program.timeSlice === 0 ||
        rate ||
        hasHolds ||
        batch.split ||
        state.retryInPlace ||
        state.paused ||
        state.halted;
      const isIdling = () => !mayBeHeldBack() && queue.size > 0 && state.consumer.running < state.concurrency;
      for (let tick = 0; tick < 30 && isIdling(); tick++) await null;
      check(!isIdling(), `a worker idles beside ${name} while values wait`);
    }

    async function handler(values, { attempt }) {
      const name = `[${values.map((value) => value.id)}]`;
      checkStart(values, attempt, name);
      if (isAlone && state.retryInPlace && state.concurrency === 1 && !program.priority)
        check(
          all.every((other) => other.id >= values[0].id || other.fates.length > 0),
          `${name} is out of order`,
        );
      state.starts.push(performance.now());
      state.running++;
      for (const value of values) value.running = true;
      await checkFreeWorkers(name);
      await pause();
      if (isAlone && !hasHolds && state.concurrency === 1 && !batch.split)
        check(queue.leased === values.length, `a value is kept from the queue while ${name} runs`);
      state.running--;
      for (const value of values) value.running = false;
      if (!values.some(({ id }) => attempt <= [4, 1, 0, 0, 0][id % 5]))
        return values.forEach(meet('handled'));
      mayHaveReturned = true;
      // A failure that leads to a split does not count.
      const splits = batch.split && values.length > 1 && attempt >= state.maxAttempts;
      if (!splits) for (const value of values) value.failures = attempt;
      throw new Error('failed');
    }

    function onFailure(value) {
      check(!batch.split || value.id % 5 <= 1, `${value.id} was given up for a neighbour`);
      meet('given up')(value);
    }

    function onEvent({ type, value: values }) {
      if (type !== 'start') for (const value of values) value.ends++;
    }

    state.consumer = queue.startConsumer(handler, { ...options, onFailure, onEvent });
    void state.consumer.done.catch((error) => check(false, String(error))).then(() => (state.halted = true));
    return state;
  }

  const consumers = program.consumers.map(startConsumer);

  function put(weight) {
    const value = { id: all.length + 1, weight, failures: 0, ends: 0, fates: [] };
    all.push(value);
    return queue.put(value).then(
      () => (value.isIn = true),
      () => meet('refused')(value),
    );
  }

  async function flush(state, limit) {
    const { backoff, retryInPlace, maxAttempts } = state;
    const mayBeDelayed = (value) => backoff > 0 && !retryInPlace && value.failures > 0 && !value.running;
    const mayWaitForRoom = (value) => program.capacity < Infinity && !value.isIn;
    const earlier = all.filter((value) => !mayBeDelayed(value) && !mayWaitForRoom(value));
    const endsBefore = earlier.map((value) => value.ends);
    const limits = { signal: { signal: controller.signal }, timeout: { timeout: 10 }, now: { timeout: 0 } }[
      limit
    ];
    const isCancelled = (error) => limits && /^(Abort|Timeout)Error$/.test(error.name);
    if (await state.consumer.flush(limits).catch((error) => isCancelled(error) || Promise.reject(error)))
      return;
    // A flush counts values, so others can take their place in a priority queue, or beside a second consumer.
    if (!isAlone || program.priority || state.halted) return;
    const coversRetries = retryInPlace || (!(backoff > 0) && maxAttempts < Infinity);
    const missed = earlier.filter(
      (value, i) => value.fates.length === 0 && (coversRetries || value.ends === endsBefore[i]),
    );
    check(missed.length === 0 || queue.closed, `flush missed ${missed.map((value) => value.id)}`);
  }

  function start({ kind, on, limit, weights }, state = consumers.at(-on)) {
    return {
      put: () => Promise.all(weights.map(put)),
      flush: () => flush(state, limit),
      cancel: () => controller.abort(),
      pause: () => ((state.paused = true), state.consumer.pause()),
      resume: () => ((state.paused = false), state.consumer.resume()),
      hold: () => queue.withLock(pause),
      fireTimer: () => fireTimer(on),
      close: () => queue.close(),
      stop: () => ((state.halted = true), state.consumer.stop()),
    }[kind]();
  }

  function perform(call) {
    if (over) return undefined;
    unsettled++;
    mayHaveReturned ||= ['pause', 'stop'].includes(call.kind);
    checkWeight();
    return Promise.resolve(start(call))
      .catch((error) => check(false, String(error)))
      .finally(() => unsettled--);
  }

  for (const { calls } of program.tasks) void runTask(calls, perform);
  for (await rest(); timers.size > 0; await rest()) fireTimer();
  over = true;
  const isWilling = consumers.some((each) => !each.halted && !each.paused);
  const mayKeep = consumers.some(
    (each) => (each.retryInPlace || each.batch.split) && each.paused && !each.halted,
  );
  check(queue.delayed === 0 && (mayKeep || queue.leased === 0), 'a value is still delayed or leased');
  check(!isWilling || queue.size === 0, 'a value is stranded');

  await Promise.all([...consumers.map((each) => each.paused && start({ kind: 'stop' }, each)), rest()]);
  for (; timers.size > 0; await rest()) fireTimer();
  await Promise.all([queue.close(), queue.clear().then((removed) => removed.forEach(meet('left'))), rest()]);
  for (const { id, fates } of all) check(fates.length === 1, `${id} was [${fates}]`);
  const left = [unsettled, timers.size, queue.waitingConsumers, listenerCount(controller.signal)];
  check(Math.max(...left) === 0, `Left over (calls, timers, waiters, listeners): ${left}`);
  assert.equal(problems.join('; '), '');
}
