import { checkChoice, checkFunction, checkLimit, checkOptions } from '../checks.js';
import { views } from '../collections/base/view.js';
import { QueueFullError } from '../errors.js';
import type { Gate } from '../lock/gate.js';
import { Guard } from '../lock/guard.js';
import { Line } from '../wait/line.js';
import type { Waiter } from '../wait/waiter.js';
import { cannotPut, WAITING_FOR_ROOM, WAITING_FOR_VALUE } from '../work/queue-errors.js';
import type { OverflowPolicy, QueueOptions } from './options.js';
import type { QueueBuffer } from './queue-buffer.js';

export interface Put<T> {
  readonly action: string;
  readonly value: T;
  readonly atFront: boolean;
}

/** One way of taking: what the consumer gets of a stocked buffer, and what it gets at the end. */
export interface Take<T, R> {
  take(dispatcher: Dispatcher<T>): R;
  /** Gives the result for a single new value, which then need not pass through the buffer. */
  receive?(value: T): R;
  /** Gives the result, or throws, for a queue that ended without an error. */
  end(): R;
}

export type Putter<T> = Waiter<void, Put<T>>;
export type Taker<T, R> = Waiter<R, Take<T, R>>;

/**
 * The waiting of both queues. Its methods run under the lock unless they say otherwise. Between steps, a parked
 * taker means that there is no value and no parked putter, and a parked putter means that there is no room. So
 * a newcomer who can proceed overtakes nobody.
 */
export class Dispatcher<T, V extends { store: object } = { store: object }> {
  readonly guard: Guard<V>;
  readonly buffer: QueueBuffer<T>;
  readonly capacity: number;
  readonly takers = new Line<Taker<T, unknown>>(WAITING_FOR_VALUE);
  readonly putters = new Line<Putter<T>>(WAITING_FOR_ROOM, () => this.recheckIdle());
  /** The running `putAll` calls, which `close` must wake from an idle source. */
  readonly streams = new Line<Waiter<void>>('waiting for room or for its source.');
  readonly #idlers = new Line<Waiter<void>>('waiting for the queue to be idle. Is every lease settled?');
  /** The running `putAll` calls over a sync source, whose values count as waiting to be put. */
  feeds = 0;
  openLeases = 0;
  closed = false;
  /** What `close` was given. */
  error: unknown = undefined;
  /** When `select` last chose this queue, on a clock that all queues share. */
  lastSelected = 0;

  readonly #overflow: OverflowPolicy;
  readonly #onDrop: ((value: T) => void) | undefined;

  constructor(
    list: V,
    makeBuffer: (gate: Gate) => QueueBuffer<T>,
    options: QueueOptions<T> | undefined,
    policies: readonly OverflowPolicy[],
  ) {
    const { capacity = Infinity, overflow = 'wait', onDrop } = checkOptions(options);
    this.capacity = checkLimit('capacity', capacity, 0);
    this.#overflow = checkChoice('overflow', overflow, policies);
    this.#onDrop = onDrop === undefined ? undefined : checkFunction('onDrop', onDrop);
    const close = (view: V): void => {
      views.close(view);
      this.serve();
    };
    this.guard = new Guard(list, options, { open: views.open, close });
    this.buffer = makeBuffer(this.guard.gate);
  }

  /** Whether no value can ever come again: an open lease may still be nacked. */
  get ended(): boolean {
    return this.closed && this.openLeases === 0 && this.buffer.size === 0;
  }

  /** Whether a put can proceed now: the queue is open, and has room or a taker. */
  get accepts(): boolean {
    return !this.closed && (this.buffer.size < this.capacity || this.takers.first() !== undefined);
  }

  /** Adds a value if the queue accepts one. */
  offer(value: T, atFront: boolean): boolean {
    if (!this.accepts) return false;
    const taker = this.takers.first();
    // The common case under load. A priority queue's buffer still has to see that it can order the value.
    if (taker?.request.receive !== undefined && this.buffer.takesAnyValue) {
      taker.resolve(taker.request.receive(value));
      return true;
    }
    this.buffer.add(value, atFront);
    if (taker !== undefined) this.serve();
    return true;
  }

  readonly put = (putter: Putter<T>): void => {
    const { action, value, atFront } = putter.request;
    if (this.accepts) {
      this.#admit(putter);
      return this.serve();
    }
    if (this.closed) throw cannotPut(action, value);
    if (this.#overflow === 'wait') return this.putters.push(putter);
    if (this.#overflow === 'reject') {
      const advice = "Catch this error to shed load, or use overflow: 'wait'.";
      throw new QueueFullError(
        `${action}() failed: the queue is at its capacity of ${this.capacity}. ${advice}`,
        value,
      );
    }
    const evicted = this.#overflow === 'drop-oldest' ? this.buffer.evict?.() : undefined;
    if (evicted !== undefined) this.buffer.add(value, atFront);
    this.drop(evicted === undefined ? value : evicted.value);
    putter.resolve();
  };

  /** Tells whether a value can be taken. It may have come from a parked putter, so it must then be taken. */
  stock(): boolean {
    if (this.buffer.size > 0) return true;
    this.#admitUpTo(1);
    return this.buffer.size > 0;
  }

  /** Takes from a stocked buffer, and passes the freed room on. */
  takeNow<R>(take: Take<T, R>): R {
    const result = take.take(this);
    this.serve();
    return result;
  }

  readonly take = <R>(taker: Taker<T, R>): void => {
    if (this.stock()) {
      taker.resolve(taker.request.take(this));
      this.serve();
    } else if (this.ended) this.#end(taker);
    else this.park(taker);
  };

  /** Has a taker wait. There must be no value to take, and the queue must not have ended. */
  park<R>(taker: Taker<T, R>): void {
    // The line is typed for any result; each taker only ever gets what its own request gives.
    this.takers.push(taker as Taker<T, unknown>);
  }

  readonly awaitIdle = (idler: Waiter<void>): void => {
    this.#idlers.push(idler);
    this.serve();
  };

  close(error: unknown): void {
    if (this.closed) return;
    this.closed = true;
    this.error = error;
    this.putters.settleAll((putter) => putter.reject(cannotPut(putter.request.action, putter.request.value)));
    this.streams.settleAll((stream) => stream.reject(cannotPut('putAll')));
    this.serve();
  }

  /** Hands values and room to the oldest waiters, until the invariants hold again. */
  serve(): void {
    for (;;) {
      this.#admitUpTo(this.capacity);
      const taker = this.takers.first();
      if (taker === undefined || !this.stock()) break;
      taker.resolve(taker.request.take(this));
    }
    if (this.ended) this.takers.settleAll((taker) => this.#end(taker));
    if (this.#idlers.size > 0 && this.buffer.size + this.openLeases + this.putters.size + this.feeds === 0) {
      this.#idlers.settleAll((idler) => idler.resolve());
    }
  }

  /** For use outside the lock, after something stopped waiting to be put. */
  recheckIdle(): void {
    if (this.#idlers.size > 0) this.guard.schedule(() => this.serve());
  }

  drop(value: T): void {
    const onDrop = this.#onDrop;
    if (onDrop === undefined) return;
    this.guard.gate.defer(() => {
      try {
        onDrop(value);
      } catch (error) {
        queueMicrotask(() => {
          throw error;
        });
      }
    });
  }

  #admitUpTo(size: number): void {
    while (this.putters.size > 0 && this.buffer.size < size) {
      const putter = this.putters.first();
      if (putter !== undefined) this.#admit(putter);
    }
  }

  #admit(putter: Putter<T>): void {
    // From here an abort comes too late, even one that the comparator causes.
    putter.commit();
    putter.settleWith(() => this.buffer.add(putter.request.value, putter.request.atFront));
  }

  #end<R>(taker: Taker<T, R>): void {
    if (this.error !== undefined) taker.reject(this.error);
    else taker.settleWith(() => taker.request.end());
  }
}
