import { finished, type NextResult } from '../wait/waiting-iterator.js';
import { withResolvers, type Resolvers } from '../wait/with-resolvers.js';

/** A place in a `ReadAheadBuffer`, which is filled when its value has come. */
export interface Slot<T> {
  result: NextResult<T> | undefined;
  behind: Slot<T> | undefined;
  /** Called as its value is handed over. */
  readonly onTaken: () => void;
}

/** Keeps the values that were read ahead until the consumer asks for them, in the order of their slots. */
export class ReadAheadBuffer<T> {
  #first: Slot<T> | undefined;
  #last: Slot<T> | undefined;
  /** Set once no more slots will be filled; with the error, if one ended it. */
  #ending: { error?: unknown } | undefined;
  #reader: Resolvers<NextResult<T>> | undefined;

  get hasEnded(): boolean {
    return this.#ending !== undefined;
  }

  reserve(onTaken: () => void): Slot<T> {
    const slot = { result: undefined, behind: undefined, onTaken };
    if (this.#last === undefined) this.#first = slot;
    else this.#last.behind = slot;
    this.#last = slot;
    return this.#last;
  }

  fill(slot: Slot<T>, value: T): void {
    if (this.#ending !== undefined) return;
    slot.result = { value, done: false };
    this.#serve();
  }

  /** The values that are due by now still come out before the end. Only the first call counts. */
  end(ending: { error?: unknown }): void {
    this.#ending ??= ending;
    this.#serve();
  }

  /** Ends the buffer, and drops the values that nobody will read. */
  discard(): void {
    this.#first = undefined;
    this.#last = undefined;
    this.end({});
  }

  next(): NextResult<T> | Promise<NextResult<T>> {
    const due = this.#due();
    if (due !== undefined) return due;
    this.#reader = withResolvers();
    return this.#reader.promise;
  }

  #due(): NextResult<T> | undefined {
    const slot = this.#first;
    if (slot?.result !== undefined) {
      this.#first = slot.behind;
      if (this.#first === undefined) this.#last = undefined;
      slot.onTaken();
      return slot.result;
    }
    if (this.#ending !== undefined && 'error' in this.#ending) throw this.#ending.error;
    return this.#ending && finished();
  }

  #serve(): void {
    const reader = this.#reader;
    if (reader === undefined || (this.#first?.result === undefined && this.#ending === undefined)) return;
    this.#reader = undefined;
    try {
      reader.resolve(this.#due() as NextResult<T>); // One is due, as tested above.
    } catch (error) {
      reader.reject(error);
    }
  }
}
