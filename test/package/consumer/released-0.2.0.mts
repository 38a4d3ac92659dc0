// A user's program for release 0.2.0 (commit d338761), which uses every export that it added. It is frozen: a later
// release has to compile and run it as it is. Its argument is a connected node-redis client.
import * as s from 'synclinked';
import * as debug from 'synclinked/debug';
import * as r from 'synclinked/redis';

function same(found: unknown, wanted: unknown): void {
  const [a, b] = [JSON.stringify(found), JSON.stringify(wanted)];
  if (a !== b) throw new Error(`Found ${a}, wanted ${b}.`);
}

const sleep = (ms = 0) => new Promise((resume) => setTimeout(resume, ms));
const errorOf = (call: Promise<unknown>): Promise<Error> => call.then(String, (error) => error);

// One class of the user's own for each interface that users may implement, with the members of 0.2.0 and no other.

class OwnDelivery implements s.Delivery {
  readonly signal = new AbortController().signal;
  constructor(readonly attempt: number) {}
}

class OwnLease<T> implements s.Lease<T> {
  readonly attempt = 1;
  constructor(
    readonly value: T,
    private readonly giveBack: (options?: s.NackOptions) => void,
  ) {}
  async ack() {}
  async nack(options?: s.NackOptions) {
    this.giveBack(options);
  }
  [Symbol.asyncDispose]() {
    return this.nack();
  }
}

class OwnConsumer implements s.Consumer {
  concurrency = 1;
  readonly running = 0;
  constructor(readonly done: Promise<void>) {}
  async pause() {}
  resume() {}
  async stop(options?: s.StopOptions) {
    await Promise.race([this.done, sleep(options?.timeout)]);
  }
  [Symbol.asyncDispose]() {
    return this.stop();
  }
}

class OwnQueue<T> implements s.WorkQueue<T> {
  private readonly items: T[] = [];
  async put(value: T, options?: s.PutOptions) {
    await sleep(options?.delay);
    this.items.push(value);
  }
  async tryPut(value: T) {
    return this.items.push(value) > 0;
  }
  async take(): Promise<Awaited<T>> {
    return await this.items.shift()!;
  }
  async tryTake(): Promise<s.TakeResult<T>> {
    return this.items.length > 0 ? { ok: true, value: this.items.shift()! } : { ok: false, reason: 'empty' };
  }
  async takeMany(max: number, options?: s.TakeManyOptions) {
    await sleep(options?.linger);
    return this.items.splice(0, max);
  }
  async lease(): Promise<s.Lease<T>> {
    const value = this.items.shift()!;
    return new OwnLease(value, () => this.items.unshift(value));
  }
  async consume(handler: s.Handler<T>) {
    for await (const value of this) await handler(value, new OwnDelivery(1));
  }
  startConsumer(handler: s.Handler<T>): s.Consumer {
    return new OwnConsumer(this.consume(handler));
  }
  async close() {}
  async *values(): AsyncIterableIterator<T, undefined> {
    while (this.items.length > 0) yield this.items.shift()!;
    return undefined;
  }
  [Symbol.asyncIterator]() {
    return this.values();
  }
}

class OwnCodec implements r.Codec<number> {
  encode(value: number) {
    return value.toString(2);
  }
  decode(text: string) {
    return parseInt(text, 2);
  }
}

class OwnClient implements r.RedisClient {
  constructor(private readonly inner: r.RedisClient) {}
  get isOpen() {
    return this.inner.isOpen;
  }
  get isReady() {
    return this.inner.isReady;
  }
  sendCommand(args: string[]) {
    return this.inner.sendCommand(args);
  }
  duplicate() {
    return this.inner.duplicate();
  }
}

type Startable<T> = s.WorkQueue<T> & {
  startConsumer(handler: s.Handler<T>, options?: s.ConsumeOptions<T>): s.Consumer;
};

async function work(queue: Startable<number>) {
  await queue.put(1, { delay: 1 } satisfies s.PutOptions);
  await (await queue.lease()).nack({ countAttempt: false } satisfies s.NackOptions);
  same(await queue.takeMany(5, { linger: 1 } satisfies s.TakeManyOptions), [1]);
  await queue.put(2);
  await queue.close();
  const seen: unknown[] = [];
  const rate: s.Rate = { limit: 5, per: 1 };
  let consumer: s.Consumer = queue.startConsumer((n, { attempt }) => seen.push([n, attempt]), { rate });
  consumer.concurrency = 2;
  await consumer.done;
  await consumer.pause();
  consumer.resume();
  await consumer.stop({ timeout: 1 } satisfies s.StopOptions);
  same([seen, consumer.running], [[[2, 1]], 0]);
  consumer = new OwnConsumer(consumer.done);
  await consumer.done;
}

async function queues() {
  for (const queue of [new OwnQueue<number>(), new s.AsyncQueue<number>({ timeSlice: 5 })]) await work(queue);

  const queue = new s.AsyncPriorityQueue<number>();
  await queue.putAll([2, 1]);
  await queue.put(3, { delay: 60_000 });
  same([queue.delayed, queue.leased, await queue.removeWhere((n) => n === 3)], [1, 0, [3]]);
  const backoff: s.Backoff = s.exponentialBackoff({ first: 1, max: 2 } satisfies s.BackoffOptions);
  const failed: unknown[] = [];
  const options: s.ConsumeOptions<number> = {
    maxAttempts: 2,
    backoff,
    handlerTimeout: 1,
    onFailure: (n, error) => failed.push([n, (error as Error).name]),
  };
  let consumer: s.Consumer = queue.startConsumer((n) => n === 2 && new Promise(() => {}), options);
  await queue.whenIdle();
  await consumer.stop();
  consumer = new OwnConsumer(consumer.done);
  same([failed, await consumer.done], [[[2, 'TimeoutError']], null]);

  const room = new s.Broadcast<string>();
  const policy: s.SubscribeOptions<string> = { capacity: 1, overflow: 'drop-oldest' };
  await using latest: s.Subscription<string> = room.subscribe(policy);
  for (const word of ['a', 'b']) await room.publish(word);
  same([room.subscribers, latest.size, await s.select([latest])], [1, 1, { index: 0, value: 'b' }]);
  await room.close();
  same([room.closed, await latest.tryTake()], [true, { ok: false, reason: 'closed' }]);
}

async function locks() {
  const [from, to] = [new s.SyncLinked<number>(), new s.SyncLinked<number>()];
  const filled: s.HoldOptions<s.ReadViewsOf<[typeof from, typeof to]>> = { when: ([a]) => a.size };
  const moved = s.withLocks([from, to], ([a, b]) => b.moveAllFrom(a), filled);
  await from.pushBack(1);
  await moved;
  await errorOf(to.withLock((view) => (view.clear(), JSON.parse('')), { rollback: true }));
  same(await to.withReadLock((view: s.ReadView<s.LinkedList<number>>) => view.toArray()), [1]);
  same(await new s.Guarded([1]).withReadLock((array: s.ReadOnly<number[]>) => array.length), 1);

  const map = s.ConcurrentMap.fromJSON<string, number>('[["a",1]]');
  await map.update('a', (n = 0) => n + 1);
  const swap = ([a, b]: s.KeyEntry<string, number>[]) => (b.set(a.value!), a.delete());
  same(await map.withKeys(['a', 'b'], swap, { rollback: true } satisfies s.KeyOptions), true);
  same(await map.withKeys<number>(new Set('bc'), (entries) => entries.length), 2);
  same([await map.getOrInsertComputed('b', () => 0), await map.withKey('a', (a) => a.exists)], [2, false]);
  same(await map.withLock((view: s.MapView<string, number>) => [...view.set('c', 3).keys()]), ['b', 'c']);

  const mutex = new s.Mutex();
  const release = await mutex.acquire();
  const cancelled = errorOf(new s.SyncLinked([], { mutex }).clear());
  mutex.cancel();
  same([s.E_CANCELED, s.E_TIMEOUT, s.E_ALREADY_LOCKED].indexOf(await cancelled), 0);
  release();

  const byLength: s.MultisetOptions<string> = { key: (word) => word.length };
  same(new s.Multiset(['a', 'b'], byLength).count('c'), 2);

  const stop = debug.detectDeadlocks({ atExit: false } satisfies debug.DeadlockOptions);
  const empty = new s.AsyncQueue();
  const taken = empty.take();
  const [{ action, waitingFor }]: debug.WaitingCall[] = debug.waitingCalls();
  await empty.put(1);
  same([action, waitingFor, await taken], ['take', 'a value', 1]);
  stop();
}

async function sequences() {
  const double: s.ConcurrentCallback<number, number> = async (n, _, signal) => (signal.aborted ? 0 : 2 * n);
  const sources = [[1], new Set([2])];
  const merged: s.AsyncSeq<s.ValueOf<(typeof sources)[number]>> = s.AsyncSeq.merge(sources);
  const total: number = await merged.map(double, { concurrency: 2 } satisfies s.MapOptions).sum();
  same(total, 6);
}

async function redis(connected: r.RedisClient) {
  const kinds: [r.AnyRedisClient, r.IoRedisClient?, r.RedisGroupClient?] = [new OwnClient(connected)];
  const place: r.PrefixOptions = { prefix: 'app:' };
  const open = () => r.RedisQueue.open(kinds[0], 'released', { ...place, codec: new OwnCodec() });
  const first = await open();
  await work(first);
  await first.dispose();
  await r.RedisQueue.delete(connected, 'released', place);

  const queue = await open();
  await queue.putAll([5], { onDrop() {} } satisfies r.RedisPutAllOptions<number>);
  const options: r.RedisConsumeOptions<number> = { deadLetter: true, maxAttempts: 2, backoff: 1 };
  const consumer = queue.startConsumer(() => Promise.reject(new Error('no')), options);
  await queue.whenIdle();
  await consumer.stop();
  const [{ payload, attempts, reason }] = await queue.deadLetters();
  same([payload, attempts, reason, (await queue.stats()).delayed], ['101', 2, 'no', 0]);
  await queue.dispose();
  await r.RedisQueue.delete(connected, 'released', place);
}

export default async function program(client: r.RedisClient): Promise<string> {
  for (const part of [queues, locks, sequences, redis]) await part(client);
  return 'every part passed';
}
