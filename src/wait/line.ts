/** A waiter's entry in the line of a lock. Each kind of lock adds what it needs in order to serve the waiter. */
export interface Ticket {
  readonly lock: object;
}

/** What a line needs of a waiter. */
export interface LineMember {
  line: object | undefined;
  ahead: this | undefined;
  behind: this | undefined;
  ticket: Ticket | undefined;
  readonly request: unknown;
  cancelIfAborted(): boolean;
}

/** Waiters in arrival order. The links are the waiters' own fields, so joining and leaving are O(1). */
export class Line<W extends LineMember> {
  size = 0;
  // Only this class writes these.
  head: W | undefined;
  tail: W | undefined;
  readonly #describeWait: string | ((first: LineMember | undefined) => string);

  /** @param describeWait - Ends the message of a `TimeoutError`: what is awaited, a full stop, and what to do about it. */
  constructor(
    describeWait: string | ((first: LineMember | undefined) => string),
    /** Called after a waiter has left without being served. */
    public onCancel?: () => void,
  ) {
    this.#describeWait = describeWait;
  }

  get waitingFor(): string {
    return typeof this.#describeWait === 'string' ? this.#describeWait : this.#describeWait(this.head);
  }

  /** Returns the oldest waiter that still wants to be served. Unlike reading `head`, this can cancel waiters. */
  first(): W | undefined {
    while (this.head?.cancelIfAborted());
    return this.head;
  }

  push(waiter: W): void {
    waiter.line = this;
    waiter.ahead = this.tail;
    if (this.tail === undefined) this.head = waiter;
    else this.tail.behind = waiter;
    this.tail = waiter;
    this.size++;
  }

  /** Inserts a waiter into a line that is sorted by `keyOf`. It searches from both ends at once. */
  insertSorted(waiter: W, keyOf: (waiter: W) => number): void {
    const key = keyOf(waiter);
    if (this.tail === undefined || keyOf(this.tail) < key) {
      this.push(waiter);
      return;
    }
    // `back` always belongs behind the waiter, so neither search runs off its end.
    let behind = this.head as W;
    let back = this.tail;
    while (keyOf(behind) < key) {
      const before = back.ahead as W;
      behind = keyOf(before) < key ? back : (behind.behind as W);
      back = before;
    }
    waiter.line = this;
    waiter.ahead = behind.ahead;
    waiter.behind = behind;
    if (behind.ahead === undefined) this.head = waiter;
    else behind.ahead.behind = waiter;
    behind.ahead = waiter;
    this.size++;
  }

  remove(waiter: W): void {
    const { ahead, behind } = waiter;
    if (ahead === undefined) this.head = behind;
    else ahead.behind = behind;
    if (behind === undefined) this.tail = ahead;
    else behind.ahead = ahead;
    waiter.line = undefined;
    waiter.ahead = undefined;
    waiter.behind = undefined;
    waiter.ticket = undefined;
    this.size--;
  }

  /** Calls `settle`, which must take its waiter out of the line, until the line is empty. */
  settleAll(settle: (waiter: W) => void): void {
    for (let waiter = this.first(); waiter !== undefined; waiter = this.first()) settle(waiter);
  }

  /** Returns the oldest `count` waiters, and leaves them in line. */
  peek(count = Infinity): W[] {
    const waiters: W[] = [];
    for (let at = this.head; at !== undefined && waiters.length < count; at = at.behind) waiters.push(at);
    return waiters;
  }
}

/** Gives a waiter the ticket that it keeps until it leaves its line. So a line's type can say which tickets it has. */
export function withTicket<W extends LineMember, K extends Ticket>(waiter: W, ticket: K): W & { ticket: K } {
  waiter.ticket = ticket;
  return waiter as W & { ticket: K };
}
