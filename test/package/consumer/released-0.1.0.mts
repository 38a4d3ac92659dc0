// A user's program for release 0.1.0 (commit a44d3fa), which uses every export of it. It is frozen: a later release
// has to compile and run it as it is. Its argument is a connected node-redis client.
import * as s from 'synclinked';
import * as debug from 'synclinked/debug';
import * as r from 'synclinked/redis';

function same(found: unknown, wanted: unknown): void {
  const [a, b] = [JSON.stringify(found), JSON.stringify(wanted)];
  if (a !== b) throw new Error(`Found ${a}, wanted ${b}.`);
}

async function fails(call: () => unknown, Kind: new (...args: never[]) => s.SyncLinkedError, code: string) {
  const error = await (async () => call())().then(String, (caught) => caught);
  same([error instanceof Kind, error instanceof s.SyncLinkedError, error.code], [true, true, code]);
}

class OwnLease<T> implements s.Lease<T> {
  readonly attempt = 1;
  constructor(
    readonly value: T,
    private back: T[] | undefined,
  ) {}
  async ack() {
    this.back = undefined;
  }
  async nack() {
    this.back?.unshift(this.value);
    this.back = undefined;
  }
  [Symbol.asyncDispose]() {
    return this.nack();
  }
}

/** A queue that never waits, as a test double would be. */
class OwnQueue<T> implements s.WorkQueue<T> {
  private items: T[] = [];
  private closed = false;
  async put(value: T, options?: s.WaitOptions) {
    options?.signal?.throwIfAborted();
    if (this.closed) throw new s.QueueClosedError('closed', value);
    this.items.push(value);
  }
  async tryPut(value: T) {
    return this.put(value).then(() => true);
  }
  async take(): Promise<Awaited<T>> {
    return await this.items.shift()!;
  }
  async tryTake(): Promise<s.TakeResult<T>> {
    if (this.items.length > 0) return { ok: true, value: this.items.shift()! };
    return { ok: false, reason: this.closed ? 'closed' : 'empty' };
  }
  async takeMany(max: number) {
    return this.items.splice(0, max);
  }
  async lease(): Promise<s.Lease<T>> {
    return new OwnLease(this.items.shift()!, this.items);
  }
  async consume(handler: s.Handler<T>, options?: s.ConsumeOptions<T>) {
    const delivery: s.Delivery = { attempt: 1, signal: new AbortController().signal };
    for await (const value of this.values(options)) await handler(value, delivery);
  }
  async close() {
    this.closed = true;
  }
  async *values(options?: s.SignalOptions): AsyncIterableIterator<T, undefined> {
    while (this.items.length > 0 && !options?.signal?.aborted) yield this.items.shift()!;
    return undefined;
  }
  [Symbol.asyncIterator]() {
    return this.values();
  }
}

class HexCodec implements r.Codec<number> {
  encode(value: number) {
    return value.toString(16);
  }
  decode(text: string) {
    return parseInt(text, 16);
  }
}

async function work(queue: s.WorkQueue<number>) {
  for (let n = 10; n < 16; n++) await queue.put(n, { timeout: 5000 });
  same(await queue.tryPut(16), true);
  await queue.close();
  {
    await using lease = await queue.lease();
    same([lease.value, lease.attempt], [10, 1]);
  }
  await (await queue.lease()).ack();
  same(
    [await queue.take(), await queue.tryTake(), await queue.takeMany(2)],
    [11, { ok: true, value: 12 }, [13, 14]],
  );
  const seen: unknown[] = [];
  await queue.consume((n, { attempt, signal }) => seen.push([n, attempt, signal.aborted]), {
    concurrency: 2,
    maxAttempts: 2,
  });
  same(seen, [
    [15, 1, false],
    [16, 1, false],
  ]);
  await fails(() => queue.put(1), s.QueueClosedError, 'ERR_QUEUE_CLOSED');
}

function order() {
  const longer: s.Comparator<string> = s.reverseOrder(s.byKey((word: string) => word.length, s.naturalOrder));
  const found: s.SearchResult = s.binarySearch([1, 2, 2], 2);
  same(found, { found: true, index: 1 });
  same(
    [s.lowerBound([1, 2, 2], 2), s.upperBound([1, 2, 2], 2), s.partitionPoint([1, 2], (n) => n < 2)],
    [1, 3, 1],
  );
  same(
    [
      s.sortBy(['a', 'bb'], (word) => word, longer),
      s.isSorted(
        [1, 2],
        s.fromLess((a, b) => a < b),
      ),
    ],
    [['bb', 'a'], true],
  );
}

async function plain() {
  const equals: s.Equality<number> = (a, b) => a === b;
  const odd: s.Predicate<number> = (n) => n % 2;
  const list = new s.LinkedList([1, 2, 3], { equals } satisfies s.ListOptions<number>);
  const node: s.ListNode<number> = list.pushFront(0);
  const cursor: s.Cursor<number> = list.cursor({ start: 1 } satisfies s.CursorOptions);
  same(
    [cursor.next(), cursor.remove(), list.filter(odd), s.commonPrefix([list, [0, 2, 9]])],
    [true, 1, [3], [0, 2]],
  );
  list.modify((n) => n + 1, { reverse: true } satisfies s.ModifyOptions);
  const mode: s.IterationMode = 'live';
  same(
    [...list.values({ from: node, mode } satisfies s.NodeIterationOptions<s.ListNode<number>>)],
    [1, 3, 4],
  );
  await fails(
    () => list.forEach(() => list.popBack()),
    s.ConcurrentModificationError,
    'ERR_CONCURRENT_MODIFICATION',
  );
  same([...list.drain({ reverse: true } satisfies s.DrainOptions)], [3, 1]);
  await fails(() => list.insertAfter(node, 1), s.NodeNotInListError, 'ERR_NODE_NOT_IN_LIST');

  const singly = s.SinglyLinkedList.fromJSON<number>('[1,2]');
  const item: s.SinglyListNode<number> = new s.Stack([1, 2]).top()!;
  same(
    [[...singly.values({ start: 1 } satisfies s.ForwardIterationOptions<number>)], item.next?.value],
    [[2], 1],
  );
  const heap = new s.Heap([2, 1], { compare: s.naturalOrder } satisfies s.OrderOptions<number>);
  same(
    [heap.pop(), [...new s.Ring([1, 2]).next.values({ mode: 'snapshot' } satisfies s.FixedIterationOptions)]],
    [1, [2, 1]],
  );
  const sorted = new s.SkipList([2, 1], { random: () => 0.5 } satisfies s.SkipListOptions<number>);
  same(
    [[...sorted.values({ reverse: true } satisfies s.IterationOptions)], new s.Multiset('aba').union('c')],
    [[2, 1], [...'aabc']],
  );

  class Task {
    both = new s.IntrusiveLink<Task>();
    forward = new s.IntrusiveSinglyLink<Task>();
  }
  const key: s.LinkKey<Task, s.IntrusiveLink<Task>> = 'both';
  const tasks = [new Task(), new Task()];
  same(
    [new s.IntrusiveList<Task>(key, tasks).size, new s.IntrusiveSinglyList<Task>('forward', tasks).size],
    [2, 2],
  );
}

async function guarded() {
  class Tagged<T> extends s.SyncLinked<T> {
    #tags = ['new'];
    get tags() {
      return this.#tags;
    }
  }
  const mutex: s.MutexInterface = new s.Mutex();
  const options: s.GuardedListOptions<number> = { mutex, lockTimeout: 5000 } satisfies s.LockOptions;
  const list = new Tagged([1], options);
  const more: s.Values<number> = new s.ConcurrentSkipList([3, 2]);
  await list.pushBackAll(more);
  same(
    [(await list.clone()).tags, await new s.ConcurrentSinglyLinkedList([1, 2, 3]).equals(list)],
    [['new'], true],
  );
  same(await new s.ConcurrentMultiset([1, 1]).difference(list), [1]);

  const state: s.Guarded<{ n: number }> = new s.Guarded<{ n: number; label: string }>({ n: 1, label: '' });
  const lockable: s.Lockable<s.LinkedList<number>> = list;
  const sum = ([view, { n }]: s.ViewsOf<[typeof lockable, typeof state]>) => view.size + n;
  same(await s.withLocks([lockable, state], sum, { timeout: 5000 }), 4);
  const view = await lockable.withLock((each) => each);
  await fails(() => view.size, s.LockExpiredError, 'ERR_LOCK_EXPIRED');
  await fails(() => list.withLock(() => list.clear()), s.ReentrantLockError, 'ERR_REENTRANT_LOCK');

  const stop: () => void = debug.detectDeadlocks();
  const cross = (a: s.Lockable<unknown>, b: s.Lockable<unknown>) =>
    a.withLock(async () => (await new Promise((resume) => setTimeout(resume)), b.withLock(() => {})));
  await fails(() => Promise.all([cross(list, state), cross(state, list)]), s.DeadlockError, 'ERR_DEADLOCK');
  stop();
}

async function queues() {
  const byRank: s.PriorityQueueOptions<number> = { compare: s.naturalOrder };
  for (const queue of [new OwnQueue<number>(), new s.AsyncQueue<number>(), new s.AsyncPriorityQueue(byRank)])
    await work(queue);

  const overflow: s.OverflowPolicy = 'reject';
  const queue = new s.AsyncQueue<number>({ capacity: 2, overflow } satisfies s.QueueOptions<number>);
  await fails(() => queue.take({ timeout: 0 }), s.TimeoutError, 'ERR_TIMEOUT');
  await fails(() => queue.putAll([1, 2, 3]), s.QueueFullError, 'ERR_QUEUE_FULL');
  const chosen: s.Selected<[typeof queue]> = await s.select([queue]);
  await queue.close();
  const double: s.SeqCallback<number, number> = async (n) => 2 * n;
  const compare: s.SeqComparator<number> = async (a, b) => a - b;
  same([chosen, await s.AsyncSeq.from(queue).map(double).max(compare)], [{ index: 0, value: 1 }, 4]);
}

async function redis(connected: r.RedisClient) {
  // A client of the user's own, with the members that the interface names and no other.
  const client: r.RedisClient = {
    get isOpen() {
      return connected.isOpen;
    },
    get isReady() {
      return connected.isReady;
    },
    sendCommand: (args) => connected.sendCommand(args),
    duplicate: () => connected.duplicate(),
  };
  const options: r.RedisQueueOptions<number> = { capacity: 9, leaseTime: 60_000, codec: new HexCodec() };
  const first = await r.RedisQueue.open(client, 'released', options);
  await work(first);
  await fails(
    () => r.RedisQueue.open(client, first.name, { capacity: first.capacity + 1 }),
    r.QueueMismatchError,
    'ERR_QUEUE_MISMATCH',
  );
  await first.dispose();
  await r.RedisQueue.delete(client, 'released');

  const queue = await r.RedisQueue.open(connected, 'released', { ...options, maxAttempts: 1 });
  await queue.put(255);
  await (await queue.lease()).nack();
  const [letter]: r.DeadLetter[] = await queue.deadLetters({ start: 0, count: 1 });
  const { ready, leased, dead, closed }: r.QueueStats = await queue.stats();
  const canned: r.QueueStats = { ready: 0, leased: 0, dead: 1, closed: false };
  same([letter.payload, letter.attempts, { ready, leased, dead, closed }], ['ff', 1, canned]);
  same([await queue.deleteDeadLetters([]), await queue.requeueDeadLetters([letter.id])], [0, 1]);
  const lease: r.RedisLease<number> = await queue.lease();
  await lease.extend(1000);
  await queue.dispose({ timeout: 5000 });
  await fails(() => lease.ack(), r.LeaseLostError, 'ERR_LEASE_LOST');
  await fails(() => queue.take(), r.QueueDisposedError, 'ERR_QUEUE_DISPOSED');
  await r.RedisQueue.delete(connected, 'released');
}

export default async function program(client: r.RedisClient): Promise<string> {
  for (const part of [order, plain, guarded, queues, redis]) await part(client);
  return 'every part passed';
}
