// A user's program for release 0.3.0 (commit e9f76ad), which uses every export and option that it added. It is frozen:
// a later release has to compile and run it as it is. Its argument is a connected node-redis client.
import * as s from 'synclinked';
import * as r from 'synclinked/redis';

function same(found: unknown, wanted: unknown): void {
  const [a, b] = [JSON.stringify(found), JSON.stringify(wanted)];
  if (a !== b) throw new Error(`Found ${a}, wanted ${b}.`);
}

const sleep = (ms = 0) => new Promise((resume) => setTimeout(resume, ms));
const errorOf = (call: Promise<unknown>): Promise<Error> => call.then(String, (error) => error);

// Classes of the user's own, with the members of 0.3.0 and no other.

class OwnConsumer implements s.QueueConsumer {
  concurrency = 1;
  paused = false;
  readonly running = 0;
  constructor(readonly done: Promise<void>) {}
  async pause() {
    this.paused = true;
  }
  resume() {
    this.paused = false;
  }
  async flush() {}
  stop() {
    return this.done;
  }
  [Symbol.asyncDispose]() {
    return this.stop();
  }
}

class OwnQueue<T> implements s.PortableQueue<T> {
  readonly capacity = Infinity;
  private readonly inner = new s.AsyncQueue<T>();
  put = (value: T, options?: s.PutOptions) => this.inner.put(value, options);
  tryPut = (value: T) => this.inner.tryPut(value);
  putAll = (source: Iterable<T> | AsyncIterable<T>) => this.inner.putAll(source);
  take = () => this.inner.take();
  tryTake = () => this.inner.tryTake();
  takeMany = (max: number) => this.inner.takeMany(max);
  lease = () => this.inner.lease();
  whenIdle = () => this.inner.whenIdle();
  close = () => this.inner.close();
  values = () => this.inner.values();
  [Symbol.asyncIterator] = () => this.values();

  consume(handler: s.Handler<T[]>, options: s.BatchConsumeOptions<T>): Promise<void>;
  consume(handler: s.Handler<T>, options?: s.ConsumeOptions<T>): Promise<void>;
  consume(handler: s.Handler<never>, options?: object) {
    return this.inner.consume(handler as s.Handler<T>, options);
  }

  startConsumer(handler: s.Handler<T[]>, options: s.BatchConsumeOptions<T>): s.QueueConsumer;
  startConsumer(handler: s.Handler<T>, options?: s.ConsumeOptions<T>): s.QueueConsumer;
  startConsumer(handler: s.Handler<never>, options?: object) {
    return new OwnConsumer(this.consume(handler as s.Handler<T>, options as s.ConsumeOptions<T>));
  }
}

class CountingTasks extends s.TaskQueue<string, number> {
  calls = 0;
  override run(value: string, options?: s.TaskOptions): Promise<number> {
    this.calls++;
    return super.run(value, options);
  }
  override stop(options?: s.StopOptions): Promise<string[]> {
    return super.stop(options);
  }
}

interface OwnOptions extends s.ConsumeOptions<number> {
  batch: s.BatchOptions;
}

async function inBatches(queue: s.PortableQueue<number>): Promise<void> {
  const batches: number[][] = [];
  const options: s.BatchConsumeOptions<number> = { batch: { max: 2, linger: 60_000 } };
  await queue.putAll([1, 2, 3]);
  await queue.close();
  await queue.consume((batch) => batches.push(batch), options);
  await queue.whenIdle();
  same([batches, queue.capacity > 0], [[[1, 2], [3]], true]);
}

async function consumers(): Promise<void> {
  await inBatches(new s.AsyncQueue());
  await inBatches(new s.AsyncPriorityQueue());
  await inBatches(new OwnQueue());

  const queue = new s.AsyncQueue<number>({ capacity: 100, weigh: (value) => value });
  await queue.putAll([4, 5, 6]);
  same(queue.weight, 15);
  const batches: number[][] = [];
  const { batch }: OwnOptions = { batch: { maxWeight: 10, linger: 60_000 } };
  const consumer: s.QueueConsumer = queue.startConsumer((values) => batches.push(values), {
    batch,
    paused: true,
  });
  same(consumer.paused, true);
  consumer.resume();
  await Promise.resolve('SIGTERM').then(consumer.flush.bind(consumer));
  await consumer.stop();
  same(batches, [[4, 5], [6]]);

  const events: string[] = [];
  const options: s.ConsumeOptions<number> = {
    maxAttempts: 5,
    retryIf: async (_error, attempt) => attempt < 2,
    onFailure() {},
    onEvent: (event: s.ConsumerEvent<number>) =>
      events.push(
        event.type === 'start' ? `${event.value}#${event.attempt}` : `${event.type} ${event.delay}`,
      ),
  };
  await Promise.all([queue.put(7), queue.close()]);
  await queue.consume(() => Promise.reject(new Error('no')), options);
  same(events, ['7#1', 'retry 0', '7#2', 'failure undefined']);
}

async function queues(): Promise<void> {
  const queue = new s.AsyncQueue<number>({ capacity: 1 });
  same([queue.offer(1), queue.offer(2), queue.closedSignal.aborted], [true, false, false]);
  same([await queue.abort('stop'), queue.closedSignal.reason], [[1], 'stop']);

  const [controller, dropped] = [new AbortController(), [] as number[]];
  const onDrop = (value: number) => dropped.push(value);
  new s.AsyncQueue<number>({ signal: controller.signal, onDrop }).offer(1);
  controller.abort();
  const looped = new s.AsyncQueue<number>({ onDrop });
  await looped.putAll([2, 3]);
  const values: s.ClosableAsyncIterator<number> = looped.values({
    abortOnReturn: true,
  } satisfies s.QueueIterationOptions);
  await values.next();
  await values.return();
  same(dropped, [1, 3]);

  const broadcast = new s.Broadcast<string>({ replay: 2 } satisfies s.BroadcastOptions);
  same(
    ['a', 'bb', 'ccc'].map((value) => broadcast.offer(value)),
    [true, true, true],
  );
  const subscription = broadcast.subscribe({ capacity: 10, weigh: (value) => value.length });
  same([subscription.weight, await subscription.takeMany(5)], [5, ['bb', 'ccc']]);
}

async function tasks(): Promise<void> {
  const perKey: s.PerKeyOptions = { concurrency: 1, rate: { limit: 100, per: 10 } };
  const failed: string[] = [];
  const options: s.TaskQueueOptions<string> = {
    capacity: 10,
    concurrency: 2,
    key: (value) => value[0],
    perKey,
    paused: true,
    rate: { limit: 100, per: 10 },
    maxAttempts: 2,
    backoff: 1,
    retryIf: () => true,
    handlerTimeout: 60_000,
    onFailure: (value) => failed.push(value),
    onEvent() {},
    signal: new AbortController().signal,
  };
  const shared: s.ConsumeOptions<string> = options;
  const queue = new CountingTasks((value) => JSON.parse(value), options);
  const result = queue.run('12', { priority: 1, timeout: 60_000 });
  await queue.put('{', { signal: new AbortController().signal });
  const waiting: s.TaskInfo<string>[] = queue.toArray();
  same(
    [waiting[0], queue.size, queue.running, queue.paused],
    [{ value: '12', attempt: 1, running: false }, 2, 0, true],
  );
  queue.concurrency += 1;
  queue.resume();
  await queue.whenIdle({ timeout: 60_000 });
  same([await result, failed, queue.calls], [12, ['{'], 1]);
  await queue.pause();
  await queue.put('3');
  same([await queue.stop({ timeout: 10 }), await queue.done], [['3'], undefined]);
  same((await errorOf(queue.run('4'))).name, 'QueueClosedError');

  await using other = new s.TaskQueue(async (value: string) => value.length, { ...shared, paused: false });
  const length: number = await other.run('abc');
  await other.close();
  same(length, 3);
}

async function maps(): Promise<void> {
  const map = new s.ConcurrentMap<string, number>();
  let loads = 0;
  const load = () => sleep(++loads).then(() => Promise.reject(new Error('down')));
  const options: s.ComputeOptions = { shareFailure: true };
  const errors = await Promise.all([1, 2].map(() => errorOf(map.getOrInsertComputed('a', load, options))));
  same([errors[1].message, loads], ['down', 1]);
  await map.withKeys(['a', 'b'], (entries) => {
    const pair: [s.KeyEntry<string, number>, s.KeyEntry<string, number>] = entries;
    pair[1].set(2);
  });
  same(await map.toArray(), [['b', 2]]);
}

async function sequences(): Promise<void> {
  const iterator: s.ClosableIterator<number> = new s.LinkedList([1, 2]).values();
  same([iterator.next().value, iterator.return().done], [1, true]);
  same(String(await s.AsyncSeq.from([1n, 2n]).sum()), '3');

  await using reader: s.SeqReader<number> = s.AsyncSeq.from([1, 2, 3, 4, 5, 6]).reader();
  same([(await reader.peek()).value, (await reader.next()).value, await reader.take(2)], [1, 1, [2, 3]]);
  same([await reader.skip(1), await reader.hasNext(), reader.count], [1, true, 4]);
  for await (const value of reader) if (value === 5) break;
  await reader.close();
}

async function redis(client: r.RedisClient): Promise<void> {
  const portable = await r.RedisQueue.open<number>(client, 'released');
  await inBatches(portable);
  await portable.dispose();
  await r.RedisQueue.delete(client, 'released');

  const queue = await r.RedisQueue.open<number>(client, 'released');
  await queue.putAll([1, 2]);
  const options: r.RedisBatchConsumeOptions<number> = { batch: { max: 2 }, deadLetter: true };
  const consumer = queue.startConsumer((batch) => Promise.reject(new Error(`no ${batch}`)), options);
  await consumer.flush();
  await consumer.stop();
  same(
    (await queue.deadLetters()).map(({ reason }) => reason),
    ['no 1,2', 'no 1,2'],
  );
  await queue.dispose();
  await r.RedisQueue.delete(client, 'released');
}

export default async function program(client: r.RedisClient): Promise<string> {
  for (const part of [consumers, queues, tasks, maps, sequences, redis]) await part(client);
  return 'every part passed';
}
