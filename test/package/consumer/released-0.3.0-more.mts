// More programs for release 0.3.0 (commit e9f76ad): those that 0.4.0 broke. They are frozen: a later release has to
// compile and run them as they are. The argument is a connected node-redis client.
import * as s from 'synclinked';
import * as r from 'synclinked/redis';

function same(found: unknown, wanted: unknown): void {
  const [a, b] = [JSON.stringify(found), JSON.stringify(wanted)];
  if (a !== b) throw new Error(`Found ${a}, wanted ${b}.`);
}

async function readPastAnError(): Promise<void> {
  async function* lines() {
    yield 'first';
    throw new Error('broken');
  }
  const [reader, log] = [s.AsyncSeq.from(lines()).reader(), [] as unknown[]];
  while (log.length < 10) {
    try {
      if (!(await reader.hasNext())) break;
      log.push((await reader.next()).value);
    } catch (error) {
      log.push((error as Error).message);
    }
  }
  same(log, ['first', 'broken']);
}

async function optionalBatches(client: r.RedisClient): Promise<void> {
  const seen: unknown[] = [];
  const handler = (work: number | number[]) => seen.push(work);
  const options: s.ConsumeOptions<number> & { batch?: s.BatchOptions } = { batch: { max: 2 } };
  const batched = { batch: { max: 2 }, concurrency: 1 };
  const fill = async <Q extends s.PortableQueue<number>>(queue: Q): Promise<Q> => {
    await queue.putAll([1, 2]).then(() => queue.close());
    return queue;
  };

  await (await fill(new s.AsyncQueue<number>())).consume(handler, options);
  await (await fill(new s.AsyncPriorityQueue<number>())).startConsumer(handler, options).done;
  await (await fill<s.PortableQueue<number>>(new s.AsyncQueue())).consume(handler, options);
  await (await fill<s.PortableQueue<number>>(new s.AsyncQueue())).startConsumer(handler, options).done;
  const plain: s.WorkQueue<number> = await fill(new s.AsyncQueue<number>());
  await plain.consume(handler, batched);
  const remote = await fill(await r.RedisQueue.open<number>(client, 'released'));
  await remote.consume(handler, options);
  await remote.startConsumer(handler, options).done;
  await remote.dispose();
  await r.RedisQueue.delete(client, 'released');
  same(seen, Array(6).fill([1, 2]));

  const single: Parameters<s.AsyncQueue<number>['consume']>[0] = (value: number) => value;
  const own: Pick<s.WorkQueue<number>, 'consume'> = {
    consume: (given, settings) => plain.consume(given, settings),
  };
  await own.consume(single);
}

async function sharedOptions(): Promise<void> {
  const bounded: s.QueueOptions<number> = { capacity: 10 };
  same(await new s.TaskQueue((n: number) => n + 1, bounded).run(1), 2);
  for (const overflow of ['drop-oldest', 'drop-newest'] as const) {
    const shared = { capacity: 1, overflow };
    const tasks = new s.TaskQueue((n: number) => n, shared);
    same(await Promise.all([1, 2, 3, 4].map((n) => tasks.run(n))), [1, 2, 3, 4]);
  }
}

async function promisesAsKeys(): Promise<void> {
  const started = [Promise.resolve(), Promise.resolve()];
  const jobs = [1, 0].map((id) => ({ id, promise: started[id] }));
  const promiseOf = (job: (typeof jobs)[number]) => job.promise;
  const byStart = (a: Promise<void>, b: Promise<void>) => started.indexOf(a) - started.indexOf(b);
  const [plain, guarded] = [new s.LinkedList(jobs), new s.SyncLinked(jobs)];
  plain.sortBy(promiseOf, byStart);
  await guarded.sortBy(promiseOf, byStart);
  const results = [
    s.sortBy(jobs, promiseOf, byStart),
    [...jobs].sort(s.byKey(promiseOf, byStart)),
    plain.toArray(),
    await guarded.toArray(),
  ];
  for (const sorted of results) same([sorted[0].id, sorted[1].id], [0, 1]);
}

export default async function program(client: r.RedisClient): Promise<string> {
  for (const part of [readPastAnError, optionalBatches, sharedOptions, promisesAsKeys]) await part(client);
  return 'every part passed';
}
