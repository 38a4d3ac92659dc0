import * as library from '../../../dist/index.mjs';

/** Uses every kind of collection with several shapes of value, as a real program would have by then. */
export async function useEverything() {
  const shapes = [
    (n) => n,
    (n) => n + 0.5,
    (n) => `${n}`,
    (n) => ({ n }),
    (n) => ({ a: n, b: n }),
    (n) => [n],
    () => undefined,
  ];
  const compare = () => 0;
  for (const shape of shapes) {
    const values = Array.from({ length: 3000 }, (_, n) => shape(n));
    for (const name of [
      'LinkedList',
      'SinglyLinkedList',
      'SyncLinked',
      'ConcurrentSinglyLinkedList',
      'SkipList',
      'ConcurrentSkipList',
      'Multiset',
      'ConcurrentMultiset',
      'Heap',
      'Stack',
    ]) {
      const collection = name === 'Stack' ? new library.Stack() : new library[name]([], { compare });
      for (const value of values)
        await (collection.pushBack ?? collection.add ?? collection.push).call(collection, value);
      for await (const value of collection) void value;
      await collection.withLock?.((view) => view.size);
      for (const value of values)
        await (collection.popFront ?? collection.pop ?? collection.deleteOne).call(collection, value);
    }
    for (const Queue of [library.AsyncQueue, library.AsyncPriorityQueue]) {
      const queue = new Queue({ capacity: 4, compare });
      const produce = async () => {
        for (const value of values) await queue.put(value);
        await queue.close();
      };
      const iterate = async () => {
        for await (const value of queue) void value;
      };
      await Promise.all([produce(), iterate(), queue.consume(() => {}), queue.take(), queue.takeMany(3)]);
    }
  }
}

/** Gives the same workload, with `useEverything` run first in each contender's process. */
export function afterMixedUse(workload) {
  return {
    ...workload,
    id: `${workload.id}-mixed`,
    title: `${workload.title}, after mixed use`,
    warmUp: useEverything,
  };
}
