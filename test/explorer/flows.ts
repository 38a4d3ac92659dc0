// Calls that are made of many steps have no single place in a sequential run. So programs of them are checked against
// what must hold throughout: each value has exactly one fate, and no consumer does what it was told not to.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { listenerCount } from '../support/async';
import { kinds, tasksOf } from './programs';

const call = fc.record({
  kind: kinds(
    ...[
      'put',
      'put',
      'offer',
      'putLater',
      'putArray',
      'putSync',
      'putAsync',
      'consume',
      'consume',
      'consume',
      'batch',
      'hold',
      'clear',
      'close',
      'abortQueue',
    ],
    ...['flush', 'pause', 'resume', 'resize', 'stop', 'abort', 'fireTimer', 'fireTimer'],
  ),
  on: fc.nat(1),
  settings: fc.record({
    concurrency: kinds(1, 2, Infinity),
    maxAttempts: kinds(1, 2),
    backoff: kinds(undefined, 0, 10),
    retryInPlace: kinds(false, false, true),
    rate: kinds(undefined, undefined, { limit: 1, per: 10 }),
    handlerTimeout: kinds(undefined, undefined, 10),
    batch: kinds(undefined, undefined, { max: 2 }, { max: 3, linger: 10 }),
    reports: kinds(true, true, false),
  }),
});

export const flows = fc.record({
  capacity: kinds(0, 1, 2, Infinity),
  overflow: kinds('wait', 'wait', 'reject', 'drop-newest', 'drop-oldest'),
  priority: fc.boolean(),
  weighs: fc.boolean(),
  tasks: tasksOf(call),
});

export async function runFlow(
  { AsyncQueue, AsyncPriorityQueue },
  program,
  { pause, rest, runTask, fireTimer, timers },
) {
  const [fates, attempts, inHandler, consumers, problems] = [new Map(), new Map(), new Set(), [], []];
  const controllers = [new AbortController(), new AbortController()];
  const check = (holds, problem) => holds || problems.push(problem);
  const make = () => fates.set(fates.size + 1, []).size;
  const meet = (fate) => (value) => void fates.get(value).push(fate);
  const weigh = (value) => (program.weighs ? [0.1, 0.7, 3][value % 3] : 1);
  const queue = new (program.priority ? AsyncPriorityQueue : AsyncQueue)({
    ...program,
    overflow: program.priority && program.overflow === 'drop-oldest' ? 'wait' : program.overflow,
    weigh: program.weighs ? weigh : undefined,
    onDrop: meet('dropped'),
  });
  let [unsettled, over] = [0, false];

  function consume({ reports, ...settings }, signal) {
    const state = { ...settings, halted: false, paused: false, running: 0, starts: [] };
    async function handler(given, delivery) {
      const [{ attempt }, values] = [delivery, [given].flat()];
      check(!state.paused && !state.halted && !signal?.aborted, `${given} started on a halted consumer`);
      check(state.running < state.concurrency, `${given} started past the concurrency`);
      check(!state.rate || !(performance.now() - state.starts.at(-1) < 10), `${given} started past the rate`);
      check(values.length > 0 && values.length <= (state.batch?.max ?? 1), `[${given}] is no batch`);
      for (const value of values) {
        check(!inHandler.has(value), `${value} is in two handlers`);
        check(attempt === (attempts.get(value) ?? 0) + 1, `${value} is at attempt ${attempt}`);
        inHandler.add(value);
      }
      state.starts.push(performance.now());
      state.running++;
      let left = false;
      const leave = (counts) => {
        if (left) return;
        left = true;
        state.running--;
        for (const value of values) {
          inHandler.delete(value);
          if (counts) attempts.set(value, attempt);
        }
      };
      delivery.signal.addEventListener('abort', () =>
        leave(delivery.signal.reason.message.startsWith('The handler')),
      );
      await pause();
      if (left) throw delivery.signal.reason;
      leave(!signal?.aborted);
      signal?.throwIfAborted();
      if (values[0] % 3 === 0 || (values[0] % 3 === 1 && attempt === 1)) throw new Error('failed');
      values.forEach(meet('handled'));
    }
    const consumer = queue.startConsumer(handler, {
      ...settings,
      batch: settings.batch && { ...settings.batch, maxWeight: program.weighs ? 1 : undefined },
      signal,
      onFailure: reports ? meet('given up') : undefined,
    });
    consumers.push(Object.assign(state, { consumer }));
    return consumer.done.finally(() => (state.halted = true));
  }

  function start({ kind, on, limit, settings }) {
    const options = { signal: { signal: controllers[on].signal }, timeout: { timeout: 10 } }[limit];
    const state = consumers.at(-on);
    const refused = (error) => error.value && meet('refused')(error.value);
    function* values() {
      for (let i = 0; i < 3; i++) yield make();
    }
    async function* slowValues() {
      for (let i = 0; i < 3; i++) yield (await pause(), make());
    }
    switch (kind) {
      case 'put':
      case 'putLater': {
        const value = make();
        return queue
          .put(value, { ...options, delay: kind === 'put' ? undefined : 10 })
          .catch(() => meet('refused')(value));
      }
      case 'offer': {
        const value = make();
        return queue.offer(value) || meet('refused')(value);
      }
      case 'abortQueue':
        return queue.abort().then((removed) => removed.forEach(meet('aborted')));
      case 'putArray':
        return queue.putAll([make()], options?.signal?.aborted ? undefined : options).catch(refused);
      case 'putSync':
      case 'putAsync':
        return queue.putAll(kind === 'putSync' ? values() : slowValues(), options).catch(refused);
      case 'consume':
        return consume(settings, options?.signal);
      case 'batch':
        return queue
          .takeMany(2, { ...options, linger: 10 })
          .then((batch) => (check(batch.length > 0, 'an empty batch'), batch.forEach(meet('taken'))));
      case 'hold':
        return queue.withLock(pause, options);
      case 'clear':
        return queue.clear().then((removed) => removed.forEach(meet('cleared')));
      case 'close':
        return queue.close();
      case 'flush':
        return state?.consumer.flush();
      case 'pause':
        return state && ((state.paused = true), state.consumer.pause());
      case 'resume':
        return state && ((state.paused = false), state.consumer.resume());
      case 'resize':
        return state && void (state.consumer.concurrency = state.concurrency = settings.concurrency);
      case 'stop':
        return state && ((state.halted = true), state.consumer.stop(options?.timeout && options));
      case 'abort':
        return controllers[on].abort();
      default:
        return fireTimer(on);
    }
  }

  const expected = (error) => /^(Abort|Timeout|QueueClosed)Error|failed$/.test(String(error));
  function perform(call) {
    if (over) return undefined;
    unsettled++;
    const buffered = queue.toJSON().reduce((sum, value) => sum + weigh(value), 0);
    check(queue.delayed > 0 || Math.abs(queue.weight - buffered) < 1e-9, `the weight is ${queue.weight}`);
    const done = Promise.resolve(start(call))
      .catch((error) => check(expected(error), String(error)))
      .finally(() => unsettled--);
    return call.kind === 'consume' ? undefined : done;
  }

  for (const { calls } of program.tasks) void runTask(calls, perform);
  for (await rest(); timers.size > 0; await rest()) fireTimer();
  over = true;
  const willing = consumers.some((each) => !each.halted && !each.paused) || queue.waitingConsumers > 0;
  const keepers = consumers.filter((each) => each.retryInPlace && each.paused && !each.halted);
  check(
    queue.delayed === 0 && (keepers.length > 0 || queue.leased === 0),
    'a value is still delayed or leased',
  );
  check(queue.size > 0 || queue.capacity === 0 || queue.waitingProducers === 0, 'a put is stranded');
  check(!willing || queue.size + queue.waitingProducers === 0, 'a value is stranded');

  await Promise.all([...keepers.map((each) => each.consumer.stop()), rest()]);
  for (; timers.size > 0; await rest()) fireTimer();
  await Promise.all([queue.close(), queue.clear().then((removed) => removed.forEach(meet('left'))), rest()]);
  for (const [value, met] of fates) check(met.length === 1, `${value} was [${met}]`);
  check(queue.weight === 0, 'an empty queue has weight');
  const left = [
    unsettled,
    timers.size,
    queue.waitingConsumers,
    ...controllers.map(({ signal }) => listenerCount(signal)),
  ];
  check(Math.max(...left) === 0, `Left over (calls, timers, waiters, listeners): ${left}`);
  assert.equal(problems.join('; '), '');
}
