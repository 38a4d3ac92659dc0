// Compiled, never run. Each `Same` and each expected error is a test.
import {
  AsyncPriorityQueue,
  AsyncQueue,
  AsyncSeq,
  Broadcast,
  byKey,
  ConcurrentMap,
  ConcurrentMultiset,
  ConcurrentSinglyLinkedList,
  ConcurrentSkipList,
  Guarded,
  IntrusiveLink,
  IntrusiveList,
  LinkedList,
  Multiset,
  Mutex,
  select,
  SinglyLinkedList,
  SkipList,
  SyncLinked,
  withLocks,
  type KeyEntry,
  type ListNode,
  type PortableQueue,
  type WorkQueue,
} from 'synclinked';
import { detectDeadlocks } from 'synclinked/debug';
import { RedisQueue, type RedisClient } from 'synclinked/redis';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<A>(value: A): { is<B>(proof: Same<A, B>): void };

const list = new SyncLinked([1, 2], { mutex: new Mutex() });
const words = new AsyncQueue<string>();
const jobs = new AsyncPriorityQueue<{ rank: number }>({ compare: byKey((job) => job.rank) });

typeOf(list).is<SyncLinked<number>>(true);
typeOf(await list.popFront()).is<number | undefined>(true);
typeOf(await list.filter((n) => n > 1)).is<SyncLinked<number>>(true);
typeOf(await list.withLock(async (view) => view.cursor().value)).is<number | undefined>(true);
typeOf(await SyncLinked.fromAsync(words)).is<SyncLinked<string>>(true);
typeOf(await new AsyncQueue<Promise<number>>().take()).is<number>(true);
typeOf((await new AsyncQueue<Promise<number>>().lease()).value).is<Promise<number>>(true);
typeOf(
  AsyncSeq.from(words)
    .map(async (word) => word.length)
    .zip('ab'),
).is<AsyncSeq<[number, string]>>(true);
typeOf(detectDeadlocks()).is<() => void>(true);
for await (const entry of list.entries({ mode: 'live' })) typeOf(entry[1]).is<number>(true);
await withLocks([list, jobs, new Guarded(new Set([true]))], (views) =>
  typeOf(views).is<[LinkedList<number>, SkipList<{ rank: number }>, Set<boolean>]>(true),
);
await list.pushBackAll(new ConcurrentSkipList([1]));
await list.equals(new ConcurrentSinglyLinkedList([1]));
await new ConcurrentMultiset([1]).union(list);

const chosen = await select([words, jobs]);
if (chosen.index === 0) typeOf(chosen.value).is<string>(true);

declare const client: RedisClient;
for (const queue of [words, await RedisQueue.open<string>(client, 'words')] satisfies WorkQueue<string>[]) {
  await using lease = await queue.lease();
  typeOf(lease.value).is<string>(true);
}

const portables: PortableQueue<string>[] = [words, await RedisQueue.open<string>(client, 'words')];
for (const queue of [...portables, words]) {
  await queue.consume((word) => typeOf(word).is<string>(true), { onFailure: (word) => word.length });
  const consumer = queue.startConsumer((batch) => typeOf(batch).is<string[]>(true), {
    batch: { max: 10 },
    onFailure: (word) => typeOf(word).is<string>(true),
    onEvent: (event) =>
      event.type !== 'start' &&
      typeOf([event.value, event.duration] as const).is<readonly [string[], number]>(true),
  });
  await Promise.all([queue.putAll(['a']), queue.whenIdle(), consumer.flush()]);
  const batched = { batch: { max: 10 }, concurrency: 2 };
  // @ts-expect-error The handler would be given arrays.
  await queue.consume((word: string) => word, batched);
  // @ts-expect-error The same.
  queue.startConsumer((word: string) => word, batched);
}
typeOf(await AsyncSeq.from([1n]).sum()).is<bigint | 0>(true);

const node = await list.pushBack(3);
typeOf(node).is<ListNode<number>>(true);
// @ts-expect-error Handles are read-only.
node.value = 4;
// @ts-expect-error Handles are read-only.
node.next = undefined;
// @ts-expect-error A guarded list needs `for await`.
for (const value of list) typeOf(value);
// @ts-expect-error The element type is kept.
await list.pushBack('three');
// @ts-expect-error The element type is kept between lists too.
await list.pushBackAll(new SyncLinked(['three']));
// @ts-expect-error A forgotten await gives a promise, not a node.
await list.remove(list.pushBack(1));
// @ts-expect-error A comparator gives a number.
await list.sort((a, b) => a < b);
// @ts-expect-error A singly linked list goes forward only.
new SinglyLinkedList([1]).values({ reverse: true });
// @ts-expect-error A priority queue has no oldest value to drop.
new AsyncPriorityQueue({ overflow: 'drop-oldest' });

class Task {
  name = '';
  link = new IntrusiveLink<Task>();
}
new IntrusiveList<Task>('link');
// @ts-expect-error The key must name a link.
new IntrusiveList<Task>('name');

await list.withReadLock((view) => {
  typeOf(view.filter((n) => n > 1)).is<LinkedList<number>>(true);
  // @ts-expect-error A read view has no method that changes it.
  view.pushBack(1);
});
// @ts-expect-error A reader of a Guarded array cannot push.
await new Guarded([1]).withReadLock((array) => array.push(2));
await withLocks([list, words], ([from]) => from.clear(), {
  when: ([from, to]) => from.at(0) === to.at(0)?.length,
  rollback: true,
});
// @ts-expect-error A condition gets a read view.
await list.withLock(() => {}, { when: (view) => view.popFront() });
export const wider: SyncLinked<number | string> = list;

const map = new ConcurrentMap([['a', 1]]);
typeOf(await map.update('a', async (n = 0) => n + 1)).is<number>(true);
typeOf(await map.withKeys(['a', 'b'], ([a]) => a.value)).is<number | undefined>(true);
await map.withKeys(['a', 'b'], (entries) =>
  typeOf(entries).is<[KeyEntry<string, number>, KeyEntry<string, number>]>(true),
);
await map.withKeys(new Set('ab'), (entries) => typeOf(entries).is<KeyEntry<string, number>[]>(true));
for (const iterator of [map.keys(), list.values(), words.values(), new LinkedList().values()])
  await iterator.return();
typeOf(await map.withLock((view) => new Map(view))).is<Map<string, number>>(true);
typeOf(AsyncSeq.merge([words, list, [true]])).is<AsyncSeq<string | number | true>>(true);
typeOf(AsyncSeq.from(words).map(async (_, __, signal) => signal.aborted, { concurrency: 2 })).is<
  AsyncSeq<boolean>
>(true);
{
  await using subscription = new Broadcast<Date>().subscribe();
  await using consumer = words.startConsumer((word) => word.length, { backoff: (attempt) => attempt });
  const either = await select([words, subscription]);
  if (either.index === 1) typeOf([either.value, consumer.running] as const).is<readonly [Date, number]>(true);
}

/** The members of a plain class that its twin lacks. */
type Missing<Plain, Twin> = Exclude<keyof Plain, keyof Twin | typeof Symbol.iterator>;
export const twins: [
  Same<Missing<LinkedList<1>, SyncLinked<1>>, 'cursor'>,
  Same<Missing<SinglyLinkedList<1>, ConcurrentSinglyLinkedList<1>>, never>,
  Same<Missing<SkipList<1>, ConcurrentSkipList<1>>, never>,
  Same<Missing<Multiset<1>, ConcurrentMultiset<1>>, never>,
  Same<Missing<typeof LinkedList, typeof SyncLinked>, never>,
  Same<Extract<keyof SyncLinked<1> | keyof LinkedList<1> | keyof AsyncQueue<1>, `[[${string}]]`>, never>,
] = [true, true, true, true, true, true];
