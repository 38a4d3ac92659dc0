import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { AsyncQueue, Broadcast, ConcurrentMap, select, SyncLinked, withLocks } from '../../src';
import { detectDeadlocks, waitingCalls } from '../../src/debug';
import { blocked, holdLock } from '../support/async';
import { bundle, run, scratchFolder } from '../support/child';

test('it lists each waiting call once, with what it waits for and where it was made', async () => {
  const stop = detectDeadlocks();
  const [list, map, empty, full] = [
    new SyncLinked(),
    new ConcurrentMap(),
    new AsyncQueue(),
    new AsyncQueue({ capacity: 0 }),
  ];
  const [release, broadcast, controller] = [await holdLock(list), new Broadcast(), new AbortController()];
  const { signal } = controller;
  broadcast.subscribe({ capacity: 1 });
  await broadcast.publish(0);
  function makesTheCalls() {
    return [
      list.pushBack(1),
      withLocks([list, map], () => {}),
      (async function makesTheCallsToo() {
        await new SyncLinked().withLock(() => {}, { when: () => false, signal });
      })(),
      empty.take(),
      empty.values().next(),
      select([empty, empty]),
      empty.consume(() => {}, { concurrency: 3 }),
      full.put(1),
      full.putAll([1]),
      full.whenIdle(),
      broadcast.publish(1),
    ];
  }
  const calls = Promise.allSettled(makesTheCalls());
  await blocked();
  expect(waitingCalls().map(({ action, waitingFor }) => `${action}: ${waitingFor}`)).toEqual([
    'pushBack: the lock',
    'withLocks: the lock',
    'withLock: its condition',
    'take: a value',
    'next: a value',
    'select: a value',
    'consume: a value',
    'put: room',
    'putAll: room',
    'whenIdle: the queue to be idle',
    'publish: room',
  ]);
  expect(waitingCalls().filter(({ stack }) => !stack.includes('makesTheCalls'))).toEqual([]);
  await Promise.all([release(), controller.abort(), empty.close(), full.close(), broadcast.close(), calls]);
  expect(waitingCalls()).toEqual([]);
  void new AsyncQueue().take();
  stop();
  expect(waitingCalls()).toEqual([]);
});

describe('atExit', () => {
  const folder = scratchFolder();
  const exit = (code) => {
    const head =
      "import { AsyncQueue } from 'synclinked'; import { detectDeadlocks } from 'synclinked/debug';";
    writeFileSync(
      join(folder, 'main.ts'),
      `${head} const stop = detectDeadlocks({ atExit: true }), queue = new AsyncQueue(); ${code}`,
    );
    return run(process.execPath, [bundle(join(folder, 'main.ts'), join(folder, 'main.mjs'))]);
  };

  test.each(['void', 'await'])(
    'a process that runs out of work with a call waiting (%s) prints it and fails',
    async (how) => {
      const { code, stderr } = await exit(
        `async function forgotten() { await queue.take(); } ${how} forgotten();`,
      );
      expect(code).toBeGreaterThan(0);
      expect(stderr).toEqual(
        expect.stringMatching(/still waiting.\ntake\(\) is waiting for a value\n(.*take.*\n)+.*forgotten/),
      );
    },
  );

  test.each(['queue.take(); queue.put(1);', 'queue.take(); stop();', 'queue.take(); process.exit();'])(
    '%s is no hang',
    async (code) => {
      expect(await exit(code)).toEqual({ code: 0, stdout: '', stderr: '' });
    },
  );
});
