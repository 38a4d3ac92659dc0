// A user's program for release 0.4.0 (commit 63c2d48), which uses every export and option that it added. It is frozen:
// a later release has to compile and run it as it is. Its argument is a connected node-redis client.
import * as s from 'synclinked';
import * as r from 'synclinked/redis';

function same(found: unknown, wanted: unknown): void {
  const [a, b] = [JSON.stringify(found), JSON.stringify(wanted)];
  if (a !== b) throw new Error(`Found ${a}, wanted ${b}.`);
}

const errorOf = (call: Promise<unknown>): Promise<Error> => call.then(String, (error) => error);

async function all<T>(source: AsyncIterable<T>): Promise<T[]> {
  const values: T[] = [];
  for await (const value of source) values.push(value);
  return values;
}

// Classes of the user's own, with the signatures of 0.4.0.

type Single<T> = s.ConsumeOptions<T> & { batch?: undefined };
type ListLoop<T> = s.NodeIterationOptions<s.ListNode<T>> & s.SignalOptions;

class OwnQueue<T> implements s.WorkQueue<T> {
  private readonly inner = new s.AsyncQueue<T>();
  put = (value: T) => this.inner.put(value);
  tryPut = (value: T) => this.inner.tryPut(value);
  take = () => this.inner.take();
  tryTake = () => this.inner.tryTake();
  takeMany = (max: number) => this.inner.takeMany(max);
  lease = () => this.inner.lease();
  consume = (handler: s.Handler<T>, options?: Single<T>) => this.inner.consume(handler, options);
  close = () => this.inner.close();
  values = () => this.inner.values();
  [Symbol.asyncIterator] = () => this.values();
}

class CountingQueue<T> extends s.AsyncQueue<T> {
  consumers = 0;
  override startConsumer(handler: s.Handler<T[]>, options: s.BatchConsumeOptions<T>): s.QueueConsumer;
  override startConsumer(handler: s.Handler<T>, options?: Single<T>): s.QueueConsumer;
  override startConsumer(handler: s.Handler<never>, options?: object) {
    this.consumers++;
    return super.startConsumer(handler as s.Handler<T>, options);
  }
}

class CountingList<T> extends s.SyncLinked<T> {
  loops = 0;
  override values(options?: ListLoop<T>): s.ClosableAsyncIterator<T> {
    this.loops++;
    return super.values(options);
  }
  override entries(options?: ListLoop<T>): s.ClosableAsyncIterator<[number, T]> {
    this.loops++;
    return super.entries(options);
  }
  override drain(options?: s.DrainOptions & s.SignalOptions): s.ClosableAsyncIterator<T> {
    this.loops++;
    return super.drain(options);
  }
}

async function lists(): Promise<void> {
  const list = new CountingList([1, 2]);
  const options: ListLoop<number> = { mode: 'live', reverse: true };
  await list.forEach(() => {}, options);
  same([await all(list), await all(list.values(options))].flat(), [1, 2, 2, 1]);
  same([await all(list.drain({ reverse: true })), list.loops], [[2, 1], 4]);
}

async function consumers(): Promise<void> {
  const own: s.WorkQueue<number> = new OwnQueue();
  await own.put(1).then(() => own.close());
  const attempts: number[] = [];
  const inPlace: Single<number> = { retryInPlace: true, maxAttempts: 2, backoff: 1 };
  await own.consume((_, { attempt }) => attempts.push(attempt) < 2 && Promise.reject(new Error()), inPlace);
  same(attempts, [1, 2]);

  const queue = new CountingQueue<number>();
  const [sent, failed]: number[][] = [[], []];
  const batch: s.BatchOptions = { max: 4, linger: 60_000, split: true };
  const consumer = queue.startConsumer(
    (values) => (values.includes(3) ? Promise.reject(new Error()) : sent.push(...values)),
    { batch, onFailure: (value) => failed.push(value) },
  );
  await queue.putAll([1, 2, 3]);
  await consumer.flush({ timeout: 60_000, signal: new AbortController().signal });
  await consumer.stop();
  same([sent, failed, queue.consumers], [[1, 2], [3], 1]);
}

async function tasks(): Promise<void> {
  const [started, dropped]: string[][] = [[], []];
  const options: s.TaskQueueOptions<string> = {
    capacity: 3,
    overflow: 'reject',
    paused: true,
    key: (name) => name[0],
    budget: { limit: 100, per: 1000, cost: (name) => name.length },
    onDrop: (name) => dropped.push(name),
  };
  const policy: 'wait' | 'reject' | undefined = options.overflow;
  const queue = new s.TaskQueue((name: string) => started.push(name), options);
  for (const name of ['a', 'b', 'c']) await queue.put(name);
  same([policy, (await errorOf(queue.run('d'))).name, queue.capacity], ['reject', 'QueueFullError', 3]);
  same(
    queue.removeWhere((name) => name === 'a'),
    ['a'],
  );
  same(
    queue.setPriority((name) => name === 'c', 1),
    1,
  );
  queue.resume();
  await queue.whenIdle();
  queue.pauseKey('e', 60_000);
  await queue.put('e1');
  same(queue.clear(), ['e1']);
  await queue.put('e2');
  same([await queue.stop(), started, dropped, queue.closed], [['e2'], ['c', 'b'], ['e2'], true]);
}

async function subscriptions(): Promise<void> {
  const room = new s.Broadcast<number>();
  const slow = room.subscribe({ capacity: 1, overflow: 'reject' });
  const signal: AbortSignal = slow.closedSignal;
  for (const n of [1, 2]) await room.publish(n);
  same([signal.aborted, await slow.take(), (await errorOf(slow.take())).name], [true, 1, 'QueueFullError']);
}

async function sequences(): Promise<void> {
  const reader = s.AsyncSeq.from([1])
    .map(() => Promise.reject(new Error('broken')))
    .reader();
  same(
    [(await errorOf(reader.peek())).message, (await errorOf(reader.next())).message],
    ['broken', 'broken'],
  );
}

async function redis(client: r.RedisClient): Promise<void> {
  const options: r.RedisQueueOptions<number> = {
    dedupeWindow: 60_000,
    maxLeased: 1,
    rate: { limit: 2, per: 60_000 },
  };
  {
    await using queue = await r.RedisQueue.open<number>(client, 'released', options);
    for (const n of [1, 1, 2, 3]) await queue.put(n, { id: `order ${n}` });
    const lease = await queue.lease();
    same([(await queue.stats()).ready, await queue.tryTake()], [2, { ok: false, reason: 'empty' }]);
    await lease.ack();
    same([await queue.take(), await queue.tryTake()], [2, { ok: false, reason: 'empty' }]);
  }
  await r.RedisQueue.delete(client, 'released');
}

export default async function program(client: r.RedisClient): Promise<string> {
  for (const part of [lists, consumers, tasks, subscriptions, sequences, redis]) await part(client);
  return 'every part passed';
}
