// Checks programs over a TaskQueue against what must hold throughout: its limits, the order within each key, and that
// every task has exactly one fate.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { listenerCount } from '../support/async';
import { range } from '../support/random';
import { kinds, tasksOf } from './programs';

const rate = kinds(undefined, undefined, { limit: 1, per: 10 }, { limit: 2, per: 10 });

export const taskPrograms = fc.record({
  settings: fc.record({
    concurrency: kinds(1, 2, Infinity),
    capacity: kinds(0, 1, 2, Infinity),
    overflow: kinds('wait', 'wait', 'reject'),
    maxAttempts: kinds(1, 2),
    backoff: kinds(undefined, 0, 10),
    rate,
    budget: kinds(undefined, undefined, { limit: 4, per: 10 }),
    perKey: kinds(
      undefined,
      { concurrency: 1 },
      { concurrency: 2 },
      { concurrency: 2, rate: { limit: 1, per: 10 } },
    ),
  }),
  reports: kinds(true, true, true, false),
  /** Whether handlers use up the time slice, so that tasks have a worker while the queue yields. */
  busy: fc.boolean(),
  tasks: tasksOf(
    fc.record({
      kind: kinds(
        ...Array(5).fill('run'),
        ...[
          'put',
          'put',
          'put',
          'pause',
          'resume',
          'resume',
          'resize',
          'cancel',
          'fireTimer',
          'whenIdle',
          'end',
          'flood',
          'pauseKey',
          'pauseFor',
          'remove',
          'setPriority',
        ],
      ),
      on: fc.nat(1),
      priority: kinds(0, 0, 1),
      end: kinds('close', 'stop', 'abort'),
    }),
  ),
});

const ABORTED = new Error('aborted');

function stackDepth() {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, { prepareStackTrace: (_, frames) => frames.length, stackTraceLimit: Infinity });
  const depth = new Error().stack;
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return depth;
}

export async function runTasks(
  { TaskQueue },
  { settings, reports, busy, tasks },
  { pause, rest, runTask, fireTimer, timers, useUpSlices },
) {
  const [all, starts, problems, pausedUntil] = [[], [], [], []];
  const [own, ...controllers] = [0, 1, 2].map(() => new AbortController());
  const check = (holds, problem) => holds || problems.push(problem);
  const { perKey, budget } = settings;
  if (busy) useUpSlices();
  const cost = (task) => [1, 3, 0, 2, 5][task.id % 5];
  let { concurrency } = settings;
  let [paused, halted, unsettled, over, allPausedUntil] = [false, false, 0, false, 0];

  async function handler(task, { attempt, signal }) {
    const others = all.filter((each) => each !== task && each.key === task.key);
    const within = (limit, among) =>
      !limit || among.filter(({ at }) => performance.now() - at < limit.per).length < limit.limit;
    check(!paused && !halted, `${task.id} started on a halted queue`);
    check(
      !task.running && !task.fate && !task.signal?.aborted && !task.isRemoved,
      `${task.id} started again, or cancelled`,
    );
    check(performance.now() >= allPausedUntil, `${task.id} started during pauseFor`);
    check(attempt === task.attempts + 1, `${task.id} is at attempt ${attempt}`);
    check(all.filter((each) => each.running).length < concurrency, `${task.id} started past the concurrency`);
    check(within(settings.rate, starts), `${task.id} started past the rate`);
    const paid = starts.filter(({ at }) => performance.now() - at < budget?.per);
    const total = paid.reduce((sum, each) => sum + each.cost, cost(task));
    check(paid.length === 0 || total <= budget.limit, `${task.id} started past the budget`);
    if (perKey) {
      check(!(performance.now() < pausedUntil[task.key]), `${task.id} started while its key was paused`);
      const isLive = (each) => !each.fate && !each.signal?.aborted && !each.isRemoved && !each.mayBeRejected;
      const holding = others.filter((each) => each.running || (isLive(each) && each.retries));
      check(holding.length < perKey.concurrency, `${task.id} started past the concurrency of its key`);
      check(
        !others.some((each) => each.id < task.id && isLive(each) && !each.attempts),
        `${task.id} overtook its key`,
      );
      check(
        within(
          perKey.rate,
          starts.filter(({ key }) => key === task.key),
        ),
        `${task.id} started past the rate of its key`,
      );
    }
    starts.push({ key: task.key, cost: cost(task), at: performance.now() });
    Object.assign(task, { running: true, attempts: attempt });
    await pause();
    const fails = task.id % 3 === 0 || (task.id % 3 === 1 && attempt === 1);
    Object.assign(task, { running: false, retries: fails && attempt < settings.maxAttempts });
    if (fails || signal.aborted) throw new Error(`failed ${task.id}`);
    if (task.kind === 'put') meet(task, 'handled');
    return task.id;
  }

  function meet(task, fate) {
    check(task.fate === undefined, `${task.id} was ${task.fate} and ${fate}`);
    task.fate = fate;
  }

  function removed(task) {
    task.isRemoved = true;
    if (task.kind === 'put') meet(task, 'removed');
  }

  const queue = new TaskQueue(handler, {
    ...settings,
    key: perKey && ((task) => task.key),
    budget: budget && { ...budget, cost },
    signal: own.signal,
    onDrop: (task) => meet(task, 'dropped'),
    onFailure: reports ? (task) => meet(task, 'given up') : undefined,
  });
  let hasEnded = false;
  void queue.done.catch(() => {}).then(() => (hasEnded = true));

  /** Whether nothing is in the way of a new task, as far as that is simple to tell. Such a task needs no room. */
  function couldStart(task) {
    // A pause can put tasks back past the capacity. Right after `resume`, those have the first claim on the workers.
    const ahead = Math.max(0, queue.size - queue.capacity);
    const isFree = !paused && queue.running + ahead < concurrency && performance.now() >= allPausedUntil;
    const hasKeyToItself = all.every((each) => each === task || each.key !== task.key);
    return isFree && !settings.rate && !budget && (!perKey || (hasKeyToItself && !pausedUntil[task.key]));
  }

  function submit({ kind, on, priority }, limits) {
    const task = { id: all.length + 1, kind, key: on, attempts: 0 };
    if (kind === 'run')
      Object.assign(task, { signal: limits?.signal, mayBeRejected: limits?.timeout !== undefined });
    else task.mayBeRejected = limits !== undefined;
    all.push(task);
    const hadRoom = queue.size < queue.capacity || couldStart(task);
    task.mayBeRejected ||= !hadRoom && settings.overflow === 'reject';
    return queue[kind](task, { ...limits, priority }).then(
      (result) => kind === 'run' && (check(result === task.id, 'a foreign result'), meet(task, 'handled')),
      (error) => (
        check(!/^failed/.test(error.message) || error.message === `failed ${task.id}`, 'a foreign error'),
        check(error.name !== 'QueueFullError' || !hadRoom, `${task.id} was refused with room left`),
        meet(task, 'rejected')
      ),
    );
  }

  /** Many calls wait on one signal. Its abort must not cancel each of them from inside the one before. */
  async function flood(call) {
    const controller = new AbortController();
    const depths = [];
    Object.defineProperty(controller.signal, 'reason', { get: () => (depths.push(stackDepth()), ABORTED) });
    const calls = range(20).map(() => submit({ ...call, kind: 'run' }, { signal: controller.signal }));
    controller.abort(ABORTED);
    check(!(Math.max(...depths) - Math.min(...depths) > 30), 'the stack grows with each cancelled call');
    await Promise.all(calls);
  }

  function start(call) {
    const { kind, on, limit, end } = call;
    const limits = {
      signal: { signal: controllers[on].signal },
      timeout: { timeout: 10 },
      now: { timeout: 0 },
    }[limit];
    if (kind === 'run' || kind === 'put') return submit(call, limits);
    if (kind === 'end') halted ||= end !== 'close';
    return {
      pause: () => ((paused = true), queue.pause()),
      resume: () => ((paused = false), queue.resume()),
      resize: () => (queue.concurrency = concurrency = on + 1),
      pauseKey: () => perKey && ((pausedUntil[on] = performance.now() + 15), queue.pauseKey(on, 15)),
      pauseFor: () => (
        (allPausedUntil = Math.max(allPausedUntil, performance.now() + 25 * on - 10)),
        queue.pauseFor(25 * on - 10)
      ),
      remove: () => queue.removeWhere((task) => task.key === on).forEach(removed),
      setPriority: () => queue.setPriority((task) => task.id % 2 === on, call.priority + 1),
      flood: () => flood(call),
      cancel: () => controllers[on].abort(),
      fireTimer: () => fireTimer(on),
      whenIdle: () => queue.whenIdle(limits),
      close: () => queue.close(),
      stop: () => queue.stop({ timeout: limits?.timeout }),
      abort: () => own.abort(),
    }[kind === 'end' ? end : kind]();
  }

  const perform = (call) => over || (unsettled++, Promise.allSettled([start(call)]).then(() => unsettled--));
  for (const { calls } of tasks) void runTask(calls, perform);
  for (await rest(); timers.size > 0; await rest()) fireTimer();
  over = true;
  const waiting = all.filter((task) => !task.fate).length;
  check(queue.running === 0 && queue.toArray().length === queue.size, 'the counts are wrong');
  check(paused || hasEnded || waiting + queue.size === 0, 'a task is stranded');

  const [unfinished] = await Promise.all([queue.stop(), rest()]);
  for (const task of unfinished) {
    const fate = task.kind === 'put' ? 'dropped' : 'rejected';
    check(task.fate === fate, `${task.id} is unfinished and ${task.fate}`);
  }
  for (const task of all) check(task.fate, `${task.id} has no fate`);
  const left = [unsettled, timers.size, ...[own, ...controllers].map(({ signal }) => listenerCount(signal))];
  check(Math.max(...left) === 0, `Left over (calls, timers, listeners): ${left}`);
  assert.equal(problems.join('; '), '');
}
