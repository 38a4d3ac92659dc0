import { hasMethod, isAsyncIterable } from '../checks.js';
import { abandon } from '../interop.js';
import type { Pacer } from '../wait/pacer.js';

/** The source of a `putAll`, and the one value that has been read from it but not yet put. */
export class Feed<T> {
  /** Meaningful while `inHand`. */
  value = undefined as T;
  inHand = false;
  /** Whether the source has ended or failed, or has been closed. */
  over = false;
  readonly isAsync: boolean;
  /** What to wait for before reading on. */
  pause: Promise<unknown> | undefined;

  readonly #source: Iterable<T> | AsyncIterable<T>;
  readonly #iterator: Iterator<T> | AsyncIterator<T>;
  /** A built-in collection is copied at the call, so that its owner may go on to change it. */
  readonly #copy: T[] | undefined;
  readonly #pacer: Pacer | undefined;
  #reads = 0;

  constructor(source: Iterable<T> | AsyncIterable<T>, pacer: Pacer | undefined) {
    this.#source = source;
    this.isAsync = isAsyncIterable(source);
    if (isAsyncIterable(source)) this.#iterator = source[Symbol.asyncIterator]();
    else {
      if (Array.isArray(source) || source instanceof Set || source instanceof Map)
        this.#copy = Array.from(source);
      this.#iterator = (this.#copy ?? source)[Symbol.iterator]();
    }
    this.#pacer = this.#copy === undefined ? pacer : undefined;
  }

  /** Whether it is known, without reading, that no value is left. */
  get isUsedUp(): boolean {
    return this.#reads === this.#copy?.length;
  }

  /** The value in hand, and those after it that are known without reading. */
  ahead(): readonly T[] {
    return this.#copy?.slice(this.#reads - 1) ?? [this.value];
  }

  /** Must be told when the value in hand has been put, or dropped by the queue's policy. */
  placed(): void {
    this.inHand = false;
    this.value = undefined as T;
    this.pause = this.#pacer?.pause();
  }

  /** Takes the next value in hand if that needs no waiting, and tells whether it did. */
  readNow(): boolean {
    return !this.isAsync && this.pause === undefined && this.#accept(this.#next() as IteratorResult<T>);
  }

  async readLater(): Promise<void> {
    try {
      this.#accept(await this.#next());
    } catch (error) {
      this.over = true;
      throw error;
    }
  }

  /** Not awaited, since a generator's `return()` waits behind a `next()` that may never end. */
  close(): void {
    if (this.over) return;
    this.over = true;
    void abandon(this.#iterator);
    // The iterator of a Node stream destroys it only if it has been started.
    if (this.#reads === 0 && hasMethod(this.#source, 'pipe'))
      (this.#source as { destroy?(): void }).destroy?.();
  }

  #next(): IteratorResult<T> | Promise<IteratorResult<T>> {
    this.#reads++;
    this.over = true; // Unless it returns: a source that throws is not closed.
    const step = this.#iterator.next();
    this.over = false;
    return step;
  }

  #accept(step: IteratorResult<T>): boolean {
    if (step.done) return !(this.over = true);
    this.value = step.value;
    return (this.inHand = true);
  }
}
