import { closeQuietly } from '../sources.js';
import type { Pacer } from '../wait/pacer.js';

/** The sync source of a `putAll`, and the one value that has been read from it but not yet put. */
export class Feed<T> {
  /** Meaningful only while `hasValue` is true. */
  value = undefined as T;
  hasValue = false;
  /** Set when reading has kept the event loop busy for too long. No value is read until it is cleared. */
  pause: Promise<unknown> | undefined;

  /** `undefined` once the source has ended, thrown or been closed. */
  #iterator: Iterator<T> | undefined;
  /** A built-in collection is copied at the call, so that its owner may go on to change it. */
  readonly #copy: T[] | undefined;
  readonly #pacer: Pacer | undefined;
  #reads = 0;

  constructor(source: Iterable<T>, pacer: Pacer | undefined) {
    if (Array.isArray(source) || source instanceof Set || source instanceof Map)
      this.#copy = Array.from(source);
    else this.#pacer = pacer;
    this.#iterator = (this.#copy ?? source)[Symbol.iterator]();
  }

  /** Whether it is known, without reading, that every value has been put. */
  get isDone(): boolean {
    return !this.hasValue && (this.#iterator === undefined || this.#reads === this.#copy?.length);
  }

  /** Returns the current value, and those after it that are known without reading. */
  ahead(): readonly T[] {
    return this.#copy?.slice(this.#reads - 1) ?? [this.value];
  }

  /** Reads the next value unless there is a current one or a pause. Returns whether there is a value to put. */
  read(): boolean {
    const iterator = this.#iterator;
    if (this.hasValue || this.pause !== undefined || iterator === undefined) return this.hasValue;
    this.#reads++;
    this.#iterator = undefined; // A source that throws is not closed.
    const result = iterator.next();
    if (result.done) return false;
    this.#iterator = iterator;
    this.value = result.value;
    this.hasValue = true;
    return true;
  }

  /** Must be called when the current value has been put, or dropped by the queue's policy. */
  placed(): void {
    this.hasValue = false;
    this.value = undefined as T;
    this.pause = this.#pacer?.pause();
  }

  close(): void {
    if (this.#iterator !== undefined) void closeQuietly(this.#iterator);
    this.#iterator = undefined;
  }
}
