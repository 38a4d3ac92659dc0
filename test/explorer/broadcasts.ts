// Checks each subscriber of a Broadcast against a witness, which is subscribed throughout and has no capacity.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { listenerCount } from '../support/async';
import { kinds, tasksOf } from './programs';

export const broadcasts = tasksOf(
  fc.record({
    kind: kinds(
      'publish',
      'publish',
      'publish',
      'publish',
      'offer',
      'subscribe',
      'subscribe',
      'take',
      'take',
      'leave',
      'abort',
      'fireTimer',
      'close',
    ),
    on: fc.nat(1),
    capacity: kinds(1, 2),
    overflow: kinds('wait', 'wait', 'reject', 'drop-oldest', 'drop-newest'),
  }),
);

export async function runBroadcast({ Broadcast }, tasks, { rest, runTask, fireTimer, timers }) {
  const replay = tasks.length - 2;
  const [broadcast, controller, members, accepted] = [
    new Broadcast({ replay }),
    new AbortController(),
    [],
    [],
  ];
  const witness = broadcast.subscribe();
  const { signal } = controller;
  let [ids, unsettled, publishing, over] = [0, 0, 0, false];
  const leave = (member) => (member.until ??= witness.size);

  function start({ kind, on, limit, capacity, overflow }) {
    const options = { signal: { signal }, timeout: { timeout: 10 }, now: { timeout: 0 } }[limit];
    const member = members.at(-on);
    switch (kind) {
      case 'publish': {
        const value = ++ids;
        publishing++;
        return broadcast
          .publish(value, options)
          .then(() => accepted.push(value))
          .finally(() => publishing--);
      }
      case 'offer':
        return broadcast.offer(++ids) && accepted.push(ids);
      case 'subscribe': {
        const joined = {
          from: Math.max(0, witness.size - Math.min(replay, capacity)),
          capacity,
          overflow,
          got: [],
          dropped: [],
        };
        joined.subscription = broadcast.subscribe({
          capacity,
          overflow,
          onDrop: (value) => joined.dropped.push(value),
        });
        joined.closedSignal = joined.subscription.closedSignal;
        return members.push(joined);
      }
      case 'take':
        return member?.subscription.take(options).then((value) => member.got.push(value));
      case 'leave':
        return member && (leave(member), member.subscription.close());
      case 'abort':
        return controller.abort();
      case 'close':
        return broadcast.close();
      default:
        return fireTimer(on);
    }
  }

  const perform = (call) => over || (unsettled++, Promise.allSettled([start(call)]).then(() => unsettled--));
  for (const { calls } of tasks) void runTask(calls, perform);
  await rest();
  over = true;
  const blocks = (each) =>
    each.overflow === 'wait' && each.until === undefined && each.subscription.size === each.capacity;
  assert.ok(publishing === 0 || members.some(blocks), 'A publisher is stranded');
  await Promise.all([broadcast.close(), rest()]);

  const all = await witness.takeMany(Infinity).catch(() => []);
  assert.deepEqual(
    accepted.toSorted((a, b) => a - b),
    all,
    'What was published is not what was accepted, in call order',
  );
  for (const { subscription, from, until, got, dropped, overflow, capacity, closedSignal } of members) {
    assert.ok(closedSignal.aborted, 'The closedSignal of a closed subscriber has not aborted');
    assert.ok(subscription.size <= capacity, 'A subscriber is past its capacity');
    got.push(...(await subscription.takeMany(Infinity).catch(() => [])));
    const error = await subscription.take().catch((caught) => caught);
    assert.ok(
      error.name !== 'QueueFullError' || overflow === 'reject',
      'A subscriber was ended against its policy',
    );
    const due = all.slice(from, error.name === 'QueueFullError' ? all.indexOf(error.value) : until);
    assert.deepEqual(
      got,
      due.filter((value) => !dropped.includes(value)),
      'A subscriber got other values than were due',
    );
    assert.equal(got.length + (overflow.startsWith('drop') ? dropped.length : 0), due.length);
  }
  assert.deepEqual([unsettled, timers.size, listenerCount(signal), broadcast.subscribers], [0, 0, 0, 0]);
}
