import { Line } from '../wait/line.js';
import { ignore, Waiter } from '../wait/waiter.js';
import { Fifo } from '../work/fifo.js';
import { notify } from '../work/notify.js';
import { queueIsFull, WAITING_FOR_ROOM } from '../work/queue-errors.js';
import type { Dispatcher } from './dispatcher.js';
import type { ValueInfo, Entry } from './queue-buffer.js';
import { weightOf } from './weighed-buffer.js';

/** Calls the listeners of one publish. They wait until it has reached everyone, since one of them may publish. */
export type Reports = (() => void)[];

/** A subscriber, and what one value weighs there. */
type Recipient<T> = readonly [subscriber: Dispatcher<T>, info: ValueInfo | undefined];

/** The state of a `Broadcast`. Nobody can hold a subscription's lock, so this works on their queues directly. */
export class Hub<T> {
  readonly subscribers = new Set<Dispatcher<T>>();
  readonly publishers = new Line<Waiter<Reports, T>>(WAITING_FOR_ROOM, () => this.#publisherLeft());
  closed = false;
  error: unknown;
  /** The publisher that waits for full subscribers, with one observer for each of them. */
  #blocked: { readonly publisher: Waiter<Reports, T>; readonly observers: Set<Waiter<void>> } | undefined;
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
      const info = subscriber.contents.infoFor(value);
      weight += weightOf(info);
      if (weight > subscriber.contents.capacity && newest.length > 0) break;
      newest.push({ value, info });
    }
    for (const { value, info } of newest.reverse()) subscriber.contents.buffer.add(value, false, info);
    this.subscribers.add(subscriber);
  }

  /** Delivers a value if no publisher or subscriber is in the way. */
  offer(value: T): Reports | undefined {
    const recipients = this.#weigh(value);
    if (this.closed || this.publishers.first() !== undefined || recipients.some(blocks)) return undefined;
    return this.#deliver(value, recipients);
  }

  /** Delivers the values of waiting publishers, until one finds a subscriber full. */
  serve(): void {
    if (this.#serving) return;
    this.#serving = true;
    for (;;) {
      const publisher = this.publishers.first();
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
    for (const subscriber of this.subscribers)
      recipients.push([subscriber, subscriber.contents.infoFor(value)]);
    return recipients;
  }

  #deliver(value: T, recipients: readonly Recipient<T>[]): Reports {
    const reports: Reports = [];
    if (this.replay > 0) this.#history.push(value);
    if (this.#history.size > this.replay) this.#history.shift();
    for (const [subscriber, info] of recipients) {
      if (subscriber.lifecycle.closed || subscriber.handOff.tryAdd(value, false, info)) continue;
      const { handOff, contents, onDrop } = subscriber;
      if (handOff.overflow === 'reject') {
        subscriber.close(queueIsFull('publish', value, contents.capacity));
        reports.push(() => subscriber.guard.gate.flush());
      } else {
        const dropped = handOff.displace({ value, info, atFront: false, delay: 0 });
        if (onDrop !== undefined) for (const each of dropped) reports.push(() => notify(onDrop, each));
        handOff.serve();
      }
    }
    return reports;
  }

  #block(publisher: Waiter<Reports, T>, full: readonly Recipient<T>[]): void {
    const observers = new Set<Waiter<void>>();
    this.#blocked = { publisher, observers };
    for (const recipient of full) this.#awaitRoom(recipient, observers);
  }

  #awaitRoom(recipient: Recipient<T>, observers: Set<Waiter<void>>): void {
    const hasRoom = (): void => {
      if (!observers.delete(observer) || observers.size > 0) return;
      this.#blocked = undefined;
      this.serve();
    };
    const observer = Waiter.internal<void, undefined>(hasRoom, ignore, undefined);
    observers.add(observer);
    recipient[0].handOff.observe({ waitingFor: WAITING_FOR_ROOM, holds: () => !blocks(recipient) }, observer);
  }

  #publisherLeft(): void {
    if (!this.#blocked?.publisher.settled) return;
    const observers = [...this.#blocked.observers];
    this.#blocked.observers.clear();
    this.#blocked = undefined;
    for (const observer of observers) observer.withdraw();
    // The next value may be light enough to fit.
    if (!this.closed) this.serve();
  }
}

function blocks<T>([subscriber, info]: Recipient<T>): boolean {
  return (
    subscriber.handOff.overflow === 'wait' && !subscriber.lifecycle.closed && !subscriber.handOff.canPut(info)
  );
}

/** Closes a subscriber, and then runs the listeners of its `closedSignal`. */
export function unsubscribe<T>(subscriber: Dispatcher<T>, error: unknown): void {
  subscriber.close(error);
  subscriber.guard.gate.flush();
}
