import { Line } from '../wait/line.js';
import { ignore, Waiter } from '../wait/waiter.js';
import { Fifo } from '../work/fifo.js';
import { cannotPut, WAITING_FOR_ROOM } from '../work/queue-errors.js';
import type { Callbacks, Dispatcher } from './dispatcher.js';
import type { QueueState } from './hand-off.js';
import type { Entry, ValueInfo } from './queue-buffer.js';

/** A subscriber, and the info of one value there. */
type Recipient<T> = readonly [subscriber: Dispatcher<T>, info: ValueInfo];

/** A publish resolves with the subscribers' deferred callbacks, and runs them in its own async context. */
type Publisher<T> = Waiter<Callbacks, T>;

/** The state of a `Broadcast`. Each subscriber is a queue. */
export class Hub<T> {
  readonly subscribers = new Set<Dispatcher<T>>();
  // Only this class writes these two.
  closed = false;
  error: unknown;
  readonly #publishers = new Line<Publisher<T>>(WAITING_FOR_ROOM, () => this.#publisherLeft());
  /** The publisher that waits for full subscribers, with one observer for each of them. */
  #blocked: { readonly publisher: Publisher<T>; readonly observers: Set<Waiter<void>> } | undefined;
  #serving = false;
  /** The last `replay` values that were delivered. */
  readonly #history = new Fifo<T>();

  constructor(readonly replay: number) {}

  /** Adds a subscriber, and first passes it the newest values of the history that fit. */
  add(subscriber: Dispatcher<T>): void {
    const newest: Entry<T>[] = [];
    let weight = 0;
    for (let index = this.#history.size - 1; index >= 0; index--) {
      const value = this.#history.at(index) as T; // The index is in range.
      const info = subscriber.infoFor(value);
      weight += info.weight;
      if (weight > subscriber.counts.capacity && newest.length > 0) break;
      newest.push({ value, info });
    }
    subscriber.replay(newest.reverse());
    this.subscribers.add(subscriber);
    subscriber.onClose(() => this.subscribers.delete(subscriber));
  }

  publish(publisher: Publisher<T>): void {
    this.#publishers.push(publisher);
    this.#serve();
  }

  close(error: unknown): void {
    if (this.closed) return;
    this.closed = true;
    this.error = error ?? undefined;
    this.#publishers.settleAll((each) =>
      each.cancel(undefined, () => cannotPut('publish', each.request, this.error)),
    );
    unsubscribe([...this.subscribers], error);
  }

  /** Delivers a value if no publisher or subscriber is in the way. */
  offer(value: T): Callbacks | undefined {
    const recipients = this.#weigh(value);
    if (this.closed || this.#publishers.first() !== undefined || recipients.some(blocks)) return undefined;
    return this.#deliver(value, recipients);
  }

  /** Delivers the values of waiting publishers, until one finds a subscriber full. */
  #serve(): void {
    if (this.#serving) return;
    this.#serving = true;
    for (;;) {
      const publisher = this.#publishers.first();
      if (publisher === undefined || this.#blocked !== undefined) break;
      try {
        const recipients = this.#weigh(publisher.request);
        const full = recipients.filter(blocks);
        if (publisher.settled) continue;
        if (full.length > 0) this.#block(publisher, full);
        else publisher.resolve(this.#deliver(publisher.request, recipients));
      } catch (error) {
        publisher.threw(error);
      }
    }
    this.#serving = false;
  }

  /** This is the only part of a publish that can throw. */
  #weigh(value: T): Recipient<T>[] {
    const recipients: Recipient<T>[] = [];
    for (const subscriber of this.subscribers) recipients.push([subscriber, subscriber.infoFor(value)]);
    return recipients;
  }

  #deliver(value: T, recipients: readonly Recipient<T>[]): Callbacks {
    const callbacks: (() => void)[] = [];
    if (this.replay > 0) this.#history.push(value);
    if (this.#history.size > this.replay) this.#history.shift();
    for (const [subscriber, info] of recipients)
      for (const callback of subscriber.publish(value, info)) callbacks.push(callback);
    return callbacks;
  }

  #block(publisher: Publisher<T>, full: readonly Recipient<T>[]): void {
    const observers = new Set<Waiter<void>>();
    this.#blocked = { publisher, observers };
    for (const recipient of full) this.#awaitRoom(recipient, observers);
  }

  #awaitRoom(recipient: Recipient<T>, observers: Set<Waiter<void>>): void {
    const hasRoom = (): void => {
      if (!observers.delete(observer) || observers.size > 0) return;
      this.#blocked = undefined;
      this.#serve();
    };
    const state = { waitingFor: WAITING_FOR_ROOM, holds: () => !blocks(recipient) };
    const observer = Waiter.internal<void, QueueState>(hasRoom, ignore, state);
    observers.add(observer);
    recipient[0].observeAtOnce(observer);
  }

  #publisherLeft(): void {
    if (!this.#blocked?.publisher.settled) return;
    const observers = [...this.#blocked.observers];
    this.#blocked.observers.clear();
    this.#blocked = undefined;
    for (const observer of observers) observer.withdraw();
    // The next value may be light enough to fit.
    if (!this.closed) this.#serve();
  }
}

function blocks<T>([subscriber, info]: Recipient<T>): boolean {
  return subscriber.blocks(info);
}

/** Closes subscribers. The listeners of a `closedSignal` run only once all of them are closed. */
export function unsubscribe<T>(subscribers: readonly Dispatcher<T>[], error: unknown): void {
  for (const callback of subscribers.flatMap((subscriber) => subscriber.unsubscribe(error))) callback();
}
