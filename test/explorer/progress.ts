// Checks that a call which could run does run. Around it, tasks loop on one lock, a reader or the holder of a key never
// ends, and calls wait that hold nothing. None of those may delay it by more than a few holds.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Mutex } from '../../src';
import { checkLock } from './invariants';
import { kinds } from './programs';

const MOST_HOLDS = 12;
const LOOPS = 60;

const ticks = kinds(0, 0, 1, 2, 3, 5);
const someLocks = fc.shuffledSubarray(['busy', 'idle', 'other', 'map'], { minLength: 1, maxLength: 3 });

export const progress = fc.record({
  shared: fc.array(fc.boolean(), { minLength: 4, maxLength: 4 }),
  loops: fc.array(
    fc.record({ kind: kinds('hold', 'hold', 'read', 'holdTwo', 'push'), pause: fc.boolean(), ticks }),
    { maxLength: 3 },
  ),
  endless: fc.subarray(['reader', 'key']),
  bystanders: fc.array(fc.record({ locks: someLocks, cancelled: fc.boolean(), ticks }), { maxLength: 3 }),
  subject: fc.record({
    kind: kinds('push', 'hold', 'holdBoth', 'when', 'whenLater', 'move', 'equals', 'read', 'get', 'key'),
    swapped: fc.boolean(),
    ticks: fc.nat(12),
  }),
});

export async function runProgress({ SyncLinked, ConcurrentMap, withLocks }, program, { pause, rest }) {
  const [busy, idle, other, map] = [SyncLinked, SyncLinked, SyncLinked, ConcurrentMap].map(
    (Class, i) => new Class([], { mutex: program.shared[i] ? new Mutex() : undefined }),
  );
  const locks = { busy, idle, other, map };
  const [controller, calls, problems] = [new AbortController(), [], []];
  let [holds, isOver, release] = [0, false, undefined];
  const ended = new Promise((resolve) => (release = resolve));

  function check() {
    try {
      Object.values(locks).forEach(checkLock);
    } catch (error) {
      problems.push(error.message);
    }
  }

  async function wait(count) {
    for (let i = 0; i < count; i++) await Promise.resolve().then(check);
  }

  async function loop({ kind, ticks, pause: pauses }) {
    const body = () => (holds++, pauses ? pause() : wait(ticks));
    const call = {
      hold: () => busy.withLock(body),
      read: () => busy.withReadLock(body),
      holdTwo: () => withLocks([busy, other], body),
      push: () => other.pushBack(0).then(() => wait(ticks)),
    }[kind];
    for (let i = 0; i < LOOPS && !isOver; i++) await call();
  }

  async function standBy({ locks: names, cancelled, ticks }) {
    await wait(ticks);
    const own = new AbortController();
    const options = { when: () => false, signal: cancelled ? own.signal : controller.signal };
    const call = withLocks(
      names.map((name) => locks[name]),
      () => {},
      options,
    ).catch(() => {});
    await wait(ticks);
    own.abort();
    await call;
  }

  const { kind, swapped } = program.subject;
  const pair = swapped ? [idle, busy] : [busy, idle];
  const subject = {
    push: () => pair[0].pushBack(1),
    hold: () => pair[0].withLock(() => {}),
    holdBoth: () => withLocks(pair, () => {}),
    when: () => withLocks(pair, () => {}, { when: () => true }),
    whenLater: () =>
      Promise.all([
        withLocks(pair, () => {}, { when: () => idle.size }),
        wait(4).then(() => idle.pushBack(1)),
      ]),
    move: () => pair[0].moveAllFrom(pair[1]),
    equals: () => pair[0].equals(pair[1]),
    read: () => pair[0].withReadLock(() => {}),
    get: () => map.get(1),
    key: () => map.withKey(1, () => {}),
  }[kind];
  const onlyReads = ['equals', 'read', 'get', 'key'].includes(kind);

  if (program.endless.includes('key')) calls.push(map.withKey(0, () => ended));
  if (program.endless.includes('reader') && onlyReads) calls.push(idle.withReadLock(() => ended));
  calls.push(...program.loops.map(loop), ...program.bystanders.map(standBy));
  let waited;
  void wait(program.subject.ticks).then(async () => {
    const before = holds;
    await subject();
    [waited, isOver] = [holds - before, true];
  });
  await rest();
  assert.ok(waited !== undefined, 'A call that could run is blocked');
  assert.ok(waited <= MOST_HOLDS * program.loops.length, `A call that could run waited for ${waited} holds`);

  release();
  controller.abort();
  await Promise.all([...calls, rest()]);
  check();
  assert.deepEqual(problems, []);
  assert.ok(
    Object.values(locks).every((each) => !each.isLocked),
    'A lock is left held',
  );
}
