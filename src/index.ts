export {
  ConcurrentModificationError,
  DeadlockError,
  LockExpiredError,
  NodeNotInListError,
  QueueClosedError,
  QueueFullError,
  ReentrantLockError,
  SyncLinkedError,
  TimeoutError,
} from './errors.js';

export {
  binarySearch,
  lowerBound,
  partitionPoint,
  upperBound,
  type SearchResult,
} from './order/binary-search.js';
export {
  byKey,
  fromLess,
  naturalOrder,
  reverseOrder,
  type Comparator,
  type OrderOptions,
} from './order/compare.js';
export { isSorted, sortBy } from './order/sort.js';

export type { Equality, Predicate } from './collections/base/callbacks.js';
export type { Cursor, CursorOptions } from './collections/list/cursor.js';
export { Heap } from './collections/heap/heap.js';
export { IntrusiveLink, IntrusiveSinglyLink } from './collections/intrusive/intrusive-link.js';
export { IntrusiveList, IntrusiveSinglyList, type LinkKey } from './collections/intrusive/intrusive-list.js';
export type { DrainOptions } from './collections/base/iterator.js';
export { LinkedList, type ModifyOptions } from './collections/list/linked-list.js';
export { commonPrefix, type ListOptions } from './collections/list/matching.js';
export type { MapView } from './collections/map/map-view.js';
export type { ReadView } from './collections/base/view.js';
export { Multiset, type MultisetOptions } from './collections/multiset/multiset.js';
export type { ListNode, SinglyListNode } from './collections/list/node.js';
export { Ring } from './collections/ring.js';
export { SinglyLinkedList, type ForwardIterationOptions } from './collections/list/singly-linked-list.js';
export { SkipList, type SkipListOptions } from './collections/skip-list/skip-list.js';
export { Stack } from './collections/list/stack.js';
export type {
  FixedIterationOptions,
  IterationMode,
  IterationOptions,
  NodeIterationOptions,
} from './collections/base/store.js';

export type { SignalOptions } from './checks.js';
export type { ClosableAsyncIterator, ClosableIterator } from './interop.js';
export type { WaitOptions } from './wait/wait-options.js';

export type { LockOptions } from './lock/guard.js';
export { Guarded, type ReadOnly } from './lock/guarded.js';
export type { HoldOptions, Lockable } from './lock/lockable.js';
export { E_ALREADY_LOCKED, E_CANCELED, E_TIMEOUT, Mutex, type MutexInterface } from './lock/mutex-link.js';
export { withLocks, type ReadViewsOf, type ViewsOf } from './lock/with-locks.js';

export { ConcurrentMap, type ComputeOptions, type KeyOptions } from './concurrent/concurrent-map.js';
export type { KeyEntry } from './concurrent/key-entry.js';
export { ConcurrentMultiset } from './concurrent/concurrent-multiset.js';
export { ConcurrentSinglyLinkedList } from './concurrent/concurrent-singly-linked-list.js';
export { ConcurrentSkipList } from './concurrent/concurrent-skip-list.js';
export type { Values } from './concurrent/guarded-collection.js';
export type { GuardedListOptions } from './concurrent/guarded-list.js';
export { SyncLinked } from './concurrent/sync-linked.js';

export { AsyncPriorityQueue, type PriorityQueueOptions } from './queue/async-priority-queue.js';
export { AsyncQueue } from './queue/async-queue.js';
export { Broadcast, type BroadcastOptions } from './queue/broadcast.js';
export type { QueueIterationOptions, QueueOptions } from './queue/options.js';
export { select, type Selected } from './queue/select.js';
export type { SubscribeOptions, Subscription } from './queue/subscription.js';

export { exponentialBackoff, type BackoffOptions } from './work/backoff.js';
export type {
  Backoff,
  BatchConsumeOptions,
  BatchOptions,
  ConsumeOptions,
  ConsumerEvent,
  StopOptions,
} from './work/consume-options.js';
export type { Consumer, QueueConsumer } from './work/consumer.js';
export type { Delivery, Handler } from './work/delivery.js';
export type { PortableQueue } from './work/portable-queue.js';
export type { Rate } from './work/rate-limiter.js';
export type {
  Lease,
  NackOptions,
  OverflowPolicy,
  PutOptions,
  TakeManyOptions,
  TakeResult,
  WorkQueue,
} from './work/work-queue.js';

export {
  TaskQueue,
  type PerKeyOptions,
  type TaskInfo,
  type TaskOptions,
  type TaskQueueOptions,
} from './tasks/task-queue.js';

export {
  AsyncSeq,
  type MapOptions,
  type SeqCallback,
  type SeqComparator,
  type ValueOf,
} from './iter/async-seq.js';
export type { SeqReader } from './iter/seq-reader.js';
export type { ConcurrentCallback } from './iter/map-concurrently.js';
