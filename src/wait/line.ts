import type { AnyWaiter } from './waiter.js';

/** Waiters in arrival order. The links are the waiters' own fields, so joining and leaving are O(1). */
export class Line<W extends AnyWaiter> {
  size = 0;
  #head: AnyWaiter | undefined;
  #tail: AnyWaiter | undefined;

  constructor(
    /** Ends the message of a `TimeoutError`: what is awaited, then a full stop, and what to do about it. */
    readonly waitingFor: string,
    /** Called after a waiter has left without being served. */
    readonly onCancel?: () => void,
  ) {}

  /** Gives the oldest waiter that still wants to be served. */
  first(): W | undefined {
    while (this.#head?.cancelIfAborted());
    return this.#head as W | undefined; // Only a W is ever pushed.
  }

  push(waiter: W): void {
    waiter.line = this;
    waiter.ahead = this.#tail;
    if (this.#tail === undefined) this.#head = waiter;
    else this.#tail.behind = waiter;
    this.#tail = waiter;
    this.size++;
  }

  /** As `push`, but ahead of the first waiter that `passes` is true of. */
  insert(waiter: W, passes: (other: AnyWaiter) => boolean): void {
    let behind = this.#head;
    while (behind !== undefined && !passes(behind)) behind = behind.behind;
    if (behind === undefined) return this.push(waiter);
    const { ahead } = behind;
    waiter.line = this;
    waiter.ahead = ahead;
    waiter.behind = behind;
    behind.ahead = waiter;
    if (ahead === undefined) this.#head = waiter;
    else ahead.behind = waiter;
    this.size++;
  }

  remove(waiter: W): void {
    const { ahead, behind } = waiter;
    if (ahead === undefined) this.#head = behind;
    else ahead.behind = behind;
    if (behind === undefined) this.#tail = ahead;
    else behind.ahead = ahead;
    waiter.line = waiter.ahead = waiter.behind = waiter.ticket = undefined;
    this.size--;
  }

  /** Calls `settle`, which must take its waiter out of the line, until the line is empty. */
  settleAll(settle: (waiter: W) => void): void {
    for (let waiter = this.first(); waiter !== undefined; waiter = this.first()) settle(waiter);
  }

  /** Gives the oldest `count` waiters, and leaves them in line. */
  peek(count = Infinity): W[] {
    const waiters: W[] = [];
    for (let at = this.#head; at !== undefined && waiters.length < count; at = at.behind)
      waiters.push(at as W); // As in `first`.
    return waiters;
  }
}
