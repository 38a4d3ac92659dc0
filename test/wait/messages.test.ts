// The whole text of each message: it names the call or the option, and says what to do.
import {
  AsyncPriorityQueue,
  AsyncQueue,
  Broadcast,
  ConcurrentMap,
  exponentialBackoff,
  Guarded,
  Mutex,
  select,
  SyncLinked,
  TaskQueue,
  withLocks,
} from '../../src';
import { advance, blocked, holdLock, startHold, track, useFakeTimers } from '../support/async';

useFakeTimers();
const noop = () => {};
const never = () => new Promise(noop);
const queueWith = (options) => new AsyncQueue(options);
const consume = (options, queue = queueWith()) => queue.consume(noop, options);
const tasks = (options) => new TaskQueue(noop, options);
const weigh = () => 1;

/** Gives the message of the error that `call` throws or rejects with, within 10 ms. */
async function messageOf(call) {
  const outcome = track((async () => call())());
  await advance(10);
  return outcome.error?.message;
}

const LIMIT = 'an integer of at least 1, or Infinity';
const DURATION = 'a number of milliseconds, from 0 to Infinity';
const DELAY = 'a finite number of milliseconds, at least 0';
const FLAG = 'true or false';
const FUNCTION = 'a function';

test.each([
  ['concurrency', LIMIT, '0', () => consume({ concurrency: 0 })],
  ['concurrency', LIMIT, '-1', () => (tasks().concurrency = -1)],
  ['maxAttempts', LIMIT, '0', () => consume({ maxAttempts: 0 })],
  ['handler', FUNCTION, '1', () => queueWith().consume(1)],
  ...['retryIf', 'onFailure', 'onEvent'].map((name) => [name, FUNCTION, '1', () => consume({ [name]: 1 })]),
  ...['paused', 'retryInPlace'].map((name) => [
    name,
    FLAG,
    '1',
    () => queueWith().startConsumer(noop, { [name]: 1 }),
  ]),
  ['backoff', DELAY, '-1', () => consume({ backoff: -1 })],
  ['handlerTimeout', DURATION, '-1', () => consume({ handlerTimeout: -1 })],
  ['rate.limit', 'an integer of at least 1', 'undefined', () => consume({ rate: null })],
  ['rate.per', 'more than 0', '0', () => consume({ rate: { limit: 1, per: 0 } })],
  ['batch', 'an object such as { max: 100 }', 'null', () => consume({ batch: null })],
  ['batch', 'an object such as { max: 100 }', '5', () => consume({ batch: 5 })],
  ['batch.max', LIMIT, 'undefined', () => consume({ batch: {} })],
  ['batch.linger', DURATION, '-1', () => consume({ batch: { max: 1, linger: -1 } })],
  ['batch.split', FLAG, '1', () => consume({ batch: { max: 1, split: 1 } })],
  [
    'batch.maxWeight',
    'a number above 0',
    '0',
    () => consume({ batch: { maxWeight: 0 } }, queueWith({ weigh })),
  ],
  [
    'batch.maxWeight',
    'a number above 0',
    '"5"',
    () => consume({ batch: { maxWeight: '5' } }, queueWith({ weigh })),
  ],
  ['first', DELAY, '-1', () => exponentialBackoff({ first: -1 })],
  ['max', DURATION, '-1', () => exponentialBackoff({ max: -1 })],
  ['timeout', DURATION, '-1', () => tasks().stop({ timeout: -1 })],
  ['timeout', DURATION, '-2', () => queueWith().take({ timeout: -2 })],
  ['linger', DURATION, '-1', () => queueWith().takeMany(1, { linger: -1 })],
  ['max', LIMIT, '0', () => queueWith().takeMany(0)],
  ['delay', DELAY, '-1', () => queueWith().put(1, { delay: -1 })],
  [
    'delay',
    '0 at capacity 0, where no value can wait in the queue',
    '1',
    () => queueWith({ capacity: 0 }).put(1, { delay: 1 }),
  ],
  ['abortOnReturn', FLAG, '1', () => queueWith().values({ abortOnReturn: 1 })],
  ['predicate', FUNCTION, '1', () => queueWith().removeWhere(1)],
  ['predicate', FUNCTION, '2', () => tasks().removeWhere(2)],
  ['predicate', FUNCTION, '3', () => tasks().setPriority(3, 0)],
  ['priority', 'a number', 'NaN', () => tasks().run(1, { priority: NaN })],
  ['ms', 'a finite number of milliseconds', 'NaN', () => tasks({ key: noop }).pauseKey(1, NaN)],
  ...['weigh', 'onDrop'].map((name) => [name, FUNCTION, '1', () => queueWith({ [name]: 1 })]),
  ...['timeSlice', 'lockTimeout'].map((name) => [name, DURATION, '-1', () => queueWith({ [name]: -1 })]),
  ['mutex', 'a Mutex of async-mutex, or a withTimeout() around one', '1', () => queueWith({ mutex: 1 })],
  [
    'overflow',
    "one of 'wait', 'reject', 'drop-oldest', 'drop-newest'",
    '1',
    () => queueWith({ overflow: 1 }),
  ],
  ['overflow', "one of 'wait', 'reject', 'drop-newest'", '2', () => new AsyncPriorityQueue({ overflow: 2 })],
  ['overflow', "one of 'wait', 'reject'", '3', () => tasks({ overflow: 3 })],
  ['capacity', 'an integer of at least 0, or Infinity', '-1', () => queueWith({ capacity: -1 })],
  ['capacity', 'an integer of at least 0, or Infinity', '-2', () => tasks({ capacity: -2 })],
  ['capacity', 'a number of at least 0', '"5"', () => queueWith({ capacity: '5', weigh })],
  ['capacity', LIMIT, '0', () => new Broadcast().subscribe({ capacity: 0 })],
  ['capacity', 'a number above 0', '0', () => new Broadcast().subscribe({ capacity: 0, weigh })],
  ['replay', 'an integer of at least 0, or Infinity', '-1', () => new Broadcast({ replay: -1 })],
  ['The result of weigh', 'a finite number of at least 0', '-1', () => queueWith({ weigh: () => -1 }).put(1)],
  ...['key', 'onDrop'].map((name) => [name, FUNCTION, '2', () => tasks({ [name]: 2 })]),
  ['perKey', 'an object such as { concurrency: 2 }', 'null', () => tasks({ key: noop, perKey: null })],
  ['perKey.concurrency', LIMIT, '0', () => tasks({ key: noop, perKey: { concurrency: 0 } })],
  [
    'perKey.rate.limit',
    'an integer of at least 1',
    '0',
    () => tasks({ key: noop, perKey: { rate: { limit: 0 } } }),
  ],
  ['budget', 'an object with limit, per and cost', 'null', () => tasks({ budget: null })],
  ['budget.limit', 'a finite number above 0', '0', () => tasks({ budget: { limit: 0 } })],
  ['budget.cost', FUNCTION, 'undefined', () => tasks({ budget: { limit: 1 } })],
  ['budget.per', DELAY, 'undefined', () => tasks({ budget: { limit: 1, cost: noop } })],
  [
    'The result of budget.cost',
    'a finite number of at least 0',
    'undefined',
    () => tasks({ budget: { limit: 1, per: 1, cost: noop } }).run(1),
  ],
  ...[Infinity, '5'].map((delay) => [
    'The result of backoff',
    'a finite number of milliseconds',
    delay === '5' ? '"5"' : 'Infinity',
    (queue = queueWith()) => (
      queue.put('{'),
      queue.consume((text) => JSON.parse(text), { maxAttempts: 2, backoff: () => delay })
    ),
  ]),
  ['callback', FUNCTION, '1', () => new Guarded({}).withLock(1)],
  ['callback', FUNCTION, '2', () => new Guarded({}).withReadLock(2)],
  ['when', FUNCTION, '1', () => new Guarded({}).withLock(noop, { when: 1 })],
  ['rollback', FLAG, '1', () => new SyncLinked().withLock(noop, { rollback: 1 })],
  ['collections', 'an array', '1', () => withLocks(1, noop)],
  ['Each of collections', 'a guarded collection, a queue or a Guarded', '1', () => withLocks([1], noop)],
  ['queues', 'an array', '1', () => select(1)],
  ['The number of queues', 'at least 1', '0', () => select([])],
  ['Each of queues', 'an AsyncQueue, an AsyncPriorityQueue or a subscription', '1', () => select([1])],
])('%s must be %s, and the message says that it found %s', async (name, wanted, found, call) => {
  expect(await messageOf(call)).toBe(`${name} must be ${wanted}, but found ${found}.`);
});

test.each([
  ['putFront', 'delay', (options) => queueWith().putFront(1, options)],
  ['putAll', 'delay', (options) => queueWith().putAll([], options)],
  ['consume', 'deadLetter', consume],
  ...['batch', 'deadLetter', 'retryInPlace'].map((option) => ['TaskQueue', option, tasks]),
  ...['run', 'put'].map((action) => [action, 'delay', (options) => tasks()[action](1, options)]),
  ...['when', 'rollback'].map((option) => [
    'withReadLock',
    option,
    (options) => new Guarded({}).withReadLock(noop, options),
  ]),
])('%s refuses the option %s by name', async (action, option, call) => {
  expect(await messageOf(() => call({ [option]: 1 }))).toBe(`${action}() has no option ${option}.`);
});

test.each([
  ['when', () => new Guarded({}).withLock(noop, { when: async () => true })],
  ['predicate', (queue = queueWith()) => (queue.put(1), queue.removeWhere(async () => true))],
  ['predicate', (queue = tasks({ paused: true })) => (queue.put(1), queue.removeWhere(async () => true))],
  ['key', () => tasks({ key: async () => 1 }).run(1)],
  ['budget.cost', () => tasks({ budget: { limit: 1, per: 1, cost: async () => 1 } }).run(1)],
])('an async %s is refused by name', async (name, call) => {
  expect(await messageOf(call)).toBe(
    `${name} must be synchronous, but it returned a promise. Do the async work first.`,
  );
});

const VALUE = 'a value. If no more will come, close() the queue and settle every lease.';
const ROOM = 'room. Check that a consumer is running, or raise the capacity.';
const OWN_MAP = 'A callback of withKey, withKeys, update or getOrInsertComputed must not call its own map.';
const HELD =
  'the lock. A likely cause is a call on the collection from inside its own withLock callback: use the view that ' +
  "the callback is given. detectDeadlocks() of 'synclinked/debug' finds such calls.";
const held = (subject, take = (body) => subject.withLock(body)) => (startHold(take), subject);
const withHeldKey = (map = new ConcurrentMap()) => held(map, (body) => map.withKey('a', body));

test.each([
  ...['take', 'takeBack', 'lease'].map((action) => [action, VALUE, (limits) => queueWith()[action](limits)]),
  ['takeMany', VALUE, (limits) => queueWith().takeMany(2, limits)],
  ['takeMany', VALUE, (limits) => queueWith().takeMany(2, { ...limits, linger: 100 })],
  ['take', VALUE, (limits) => new Broadcast().subscribe().take(limits)],
  ['select', VALUE, (limits) => select([queueWith()], limits)],
  ...['put', 'putFront'].map((action) => [
    action,
    ROOM,
    (limits) => queueWith({ capacity: 0 })[action](1, limits),
  ]),
  ['putAll', ROOM, (limits) => queueWith({ capacity: 0 }).putAll([1], limits)],
  ['putAll', 'its source.', (limits) => queueWith().putAll(queueWith(), limits)],
  [
    'whenIdle',
    'the queue to be idle. Is every lease settled?',
    (limits, queue = queueWith()) => (queue.put(1), queue.whenIdle(limits)),
  ],
  [
    'whenIdle',
    'the queue to be idle.',
    (limits, queue = tasks({ paused: true })) => (queue.put(1), queue.whenIdle(limits)),
  ],
  [
    'flush',
    'the handlers. Check that the consumer is not paused, and that no handler awaits flush().',
    (limits, queue = queueWith()) => (queue.put(1), queue.startConsumer(never).flush(limits)),
  ],
  [
    'flush',
    'the puts that were called before it.',
    (limits, queue = held(queueWith())) => (queue.put(1), queue.startConsumer(noop).flush(limits)),
  ],
  ['withLock', HELD, (limits) => held(new SyncLinked()).withLock(noop, limits)],
  ['withReadLock', HELD, (limits) => held(new SyncLinked()).withReadLock(noop, limits)],
  ['withLocks', HELD, (limits) => withLocks([new SyncLinked(), held(new SyncLinked())], noop, limits)],
  [
    'withLocks',
    HELD,
    (limits) => withLocks([new SyncLinked(), held(new SyncLinked())], noop, { ...limits, when: () => true }),
  ],
  [
    'withLocks',
    'its condition. Check that some task makes when() true.',
    (limits) => withLocks([new SyncLinked(), new SyncLinked()], noop, { ...limits, when: () => false }),
  ],
  [
    'withLock',
    'the lock. withReadLock callbacks hold it. If one of them made this call, use the view that the callback is given.',
    (limits, list = new SyncLinked()) => held(list, (body) => list.withReadLock(body)).withLock(noop, limits),
  ],
  [
    'withLock',
    'the lock. Code that uses the mutex directly may hold it.',
    (limits, mutex = new Mutex()) => (mutex.acquire(), new SyncLinked([], { mutex }).withLock(noop, limits)),
  ],
  ...['withKey', 'update'].map((action) => [
    action,
    `the lock. Another call holds the key. ${OWN_MAP}`,
    (limits) => withHeldKey()[action]('a', noop, limits),
  ]),
  ['get', `the lock. Another call holds the key. ${OWN_MAP}`, (limits) => withHeldKey().get('a', limits)],
  [
    'withKeys',
    `the lock. Another call holds the key. ${OWN_MAP}`,
    (limits) => withHeldKey().withKeys(['a', 'b'], noop, limits),
  ],
  [
    'withLock',
    'the lock. Keys of a map are held. A call for the whole map, such as clear() or withLock(), waits for them, and later calls wait behind it.',
    (limits) => withHeldKey().withLock(noop, limits),
  ],
])('a %s that times out says that it waited for %s', async (action, waitingFor, call) => {
  expect(await messageOf(() => call({ timeout: 5 }))).toBe(
    `${action}() timed out after 5 ms waiting for ${waitingFor}`,
  );
});

test.each([
  ...[
    'put',
    'putFront',
    'tryPut',
    'take',
    'takeBack',
    'tryTake',
    'lease',
    'close',
    'abort',
    'whenIdle',
    'peek',
    'toArray',
    'clear',
  ].map((action) => [action, (queue) => queue[action]()]),
  ...['removeWhere', 'withLock', 'withReadLock', 'consume'].map((action) => [
    action,
    (queue) => queue[action](noop),
  ]),
  ...['ack', 'nack'].map((action) => [action, (_, lease) => lease[action]()]),
  ['putAll', (queue) => queue.putAll([])],
  ['takeMany', (queue) => queue.takeMany(1)],
  ['next', (queue) => queue.values().next()],
  ['select', (queue) => select([queue])],
  ['withLocks', (queue) => withLocks([queue], noop)],
])('%s from inside a callback of its queue names itself', async (action, call) => {
  const queue = queueWith();
  await queue.put(1);
  const lease = await queue.lease();
  const [inner] = await queue.withLock(() => [track(call(queue, lease))]);
  await blocked();
  expect(inner.error?.message).toBe(
    `${action}() was called from inside a callback that holds the same mutex. Use the view that the callback is ` +
      'given (withLocks passes views of several collections), or make the call after the callback has ended.',
  );
});

describe('after close', () => {
  const NOT_SENT =
    '() failed: the queue is closed, and the value was not sent. Close a queue only after its producers have finished.';
  const closed = (subject = queueWith()) => (subject.close(), subject);

  test.each([
    ...['put', 'putFront', 'tryPut'].map((action) => [action, () => closed()[action](1)]),
    ['putAll', () => closed().putAll([1])],
    ['putAll', () => closed().putAll(queueWith())],
    ['publish', () => closed(new Broadcast()).publish(1)],
    [
      'publish',
      (hub = new Broadcast()) => (
        hub.subscribe({ capacity: 1 }),
        Promise.all([hub.publish(1), hub.publish(2), hub.close()])
      ),
    ],
    ['run', () => closed(tasks()).run(1)],
  ])('%s says that its value was not sent', async (action, call) => {
    expect(await messageOf(call)).toBe(action + NOT_SENT);
  });

  test.each(['take', 'takeBack', 'lease'])('%s says how to meet the end without an error', async (action) => {
    expect(await messageOf(() => closed()[action]())).toBe(
      `${action}() failed: the queue is closed and has no value left. Use for await or tryTake() to meet the end without an error.`,
    );
  });

  test('closedSignal stays one object, and its reason says so', () => {
    const queue = queueWith();
    const { closedSignal } = queue;
    expect(closed(queue).closedSignal).toBe(closedSignal);
    expect(closedSignal.reason.message).toBe('The queue has been closed.');
  });
});

test('a subscription that overflows is told that it fell behind', async () => {
  const hub = new Broadcast();
  const subscription = hub.subscribe({ capacity: 1, overflow: 'reject' });
  for (const value of [1, 2]) await hub.publish(value);
  await subscription.take();
  expect(await messageOf(() => subscription.take())).toBe(
    'The subscription was ended because it fell behind: it was at its capacity of 1 when a value was published. ' +
      'Other subscribers got that value. Subscribe again, raise the capacity, or set a drop policy.',
  );
});

test.each([
  [
    'The handler timed out after 5 ms. Pass delivery.signal to what it awaits.',
    { handlerTimeout: 5 },
    (queue) => queue.run().catch(noop),
  ],
  [
    'run() timed out after 5 ms waiting for its handler.',
    {},
    (queue) => queue.run(1, { timeout: 5 }).catch(noop),
  ],
  [
    'stop() timed out after 5 ms waiting for the handler.',
    {},
    (queue) =>
      queue
        .put()
        .then(blocked)
        .then(() => queue.stop({ timeout: 5 })),
  ],
])("the reason of a handler's signal is: %s", async (message, options, call) => {
  let signal;
  void call(new TaskQueue((_, delivery) => ((signal = delivery.signal), never()), options));
  await blocked();
  await advance(5);
  expect(signal.reason.message).toBe(message);
});

test('a step that times out behind a lock names itself', async () => {
  const queue = queueWith({ lockTimeout: 5 });
  const release = await holdLock(queue);
  expect(await messageOf(() => queue.peek())).toBe(`peek() timed out after 5 ms waiting for ${HELD}`);
  await release();
});
