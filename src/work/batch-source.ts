import { checkLimit, checkOptions, outOfRange, wrongType } from '../checks.js';
import type { Pacer } from '../wait/pacer.js';
import { checkDuration } from '../wait/timer.js';
import type { BatchOptions } from './consume-options.js';
import { Linger } from './linger.js';
import type { GiveBackOptions, Job, OpenSource, Settling, SourceHost, WorkSource } from './work-source.js';

/** Several jobs with the same `attempt`, which a worker treats as one. */
class Batch<T> implements Job<T[]> {
  readonly value: T[];
  readonly attempt: number;

  constructor(readonly parts: readonly Job<T>[]) {
    this.value = parts.map((part) => part.value);
    this.attempt = parts[0].attempt;
  }

  get isLost(): boolean {
    return this.parts.some((part) => part.isLost);
  }

  watch(abort: (reason: unknown) => void): void {
    for (const part of this.parts) part.watch?.(abort);
  }

  finish(): Settling {
    const waiting: Promise<void>[] = [];
    for (const part of this.parts) {
      const settling = part.finish(undefined);
      if (settling !== undefined) waiting.push(settling);
    }
    return waiting.length === 0 ? undefined : Promise.all(waiting).then(() => undefined);
  }
}

/**
 * Turns the jobs of any source into batches. It forms one batch at a time, and only while a worker is free. A batch
 * starts when it is full or has lingered, and at once if the queue is closed, a flush waits, or it is a retry.
 */
export class BatchSource<T> implements WorkSource<T[], Batch<T>> {
  readonly pacer: Pacer | undefined;
  readonly #inner: WorkSource<T>;
  readonly #host: SourceHost;
  readonly #max: number;
  readonly #maxWeight: number;
  readonly #linger: Linger;
  /** The jobs that were taken for the next batch, and their weight. */
  #forming: Job<T>[] = [];
  #weight = 0;

  constructor(openInner: OpenSource<T>, host: SourceHost, { max, maxWeight, linger }: BatchLimits) {
    this.#host = host;
    this.#max = max;
    this.#maxWeight = maxWeight;
    this.#linger = new Linger(linger);
    // To the inner source, each free worker is room for a whole batch.
    const left = (workers: number, each: number, taken: number): number =>
      workers === 0 ? 0 : Math.max(0, workers * each - taken);
    this.#inner = openInner({
      freeWorkers: () => left(host.freeWorkers(), max, this.#forming.length),
      room: () => left(host.room(), max, this.#forming.length),
      weightRoom: () => left(host.room(), maxWeight, this.#weight),
      isIdle: () => host.isIdle(),
      // As a flush does, a batch that waits for more has to hear when the queue has no more.
      isFlushing: () => this.#forming.length > 0 || host.isFlushing(),
      wake: () => host.wake(),
      end: () => host.end(),
      abort: (reason) => host.abort(reason),
      fail: (fault) => host.fail(fault),
    });
    this.pacer = this.#inner.pacer;
  }

  get size(): number {
    return this.#forming.length + this.#inner.size;
  }

  get isClosed(): boolean {
    return this.#inner.isClosed;
  }

  refresh(): Settling {
    return this.#inner.refresh?.();
  }

  next(): Batch<T> | undefined {
    const forming = this.#forming;
    while (forming.length < this.#max && this.#weight < this.#maxWeight) {
      const job = this.#inner.next();
      if (job === undefined) return this.#isDue() ? this.#cut(undefined) : undefined;
      if (!this.#fits(job)) return this.#cut(job);
      this.#add(job);
    }
    return this.#cut(undefined);
  }

  wait(): boolean {
    const host = this.#host;
    return this.#inner.wait() || (this.#forming.length > 0 && host.room() === 0);
  }

  trim(count: number): Settling {
    if (count === 0) return this.#inner.trim(0, this.#takeForming());
    return this.#inner.trim(Math.max(0, count * this.#max - this.#forming.length));
  }

  giveBack(batches: readonly Batch<T>[], options: GiveBackOptions): Settling {
    // Values that go back to the front must also be ahead of those that were taken for the next batch.
    const trimmed = options.delay === undefined ? this.trim(0) : undefined;
    const parts = batches.flatMap((batch) => batch.parts);
    return Promise.all([trimmed, this.#inner.giveBack(parts, options)]).then(() => undefined);
  }

  close(timeLeft: number): Settling {
    return this.#inner.close(timeLeft);
  }

  /** Values of different attempts never share a batch, or the fresh ones would lose attempts. */
  #fits(job: Job<T>): boolean {
    const first = this.#forming.at(0);
    if (first === undefined) return true;
    const isAlike = job.attempt === first.attempt && !job.runsAlone && !first.runsAlone;
    return isAlike && this.#weight + (job.weight ?? 0) <= this.#maxWeight;
  }

  #add(job: Job<T>): void {
    this.#forming.push(job);
    if (this.#maxWeight < Infinity) this.#weight += job.weight ?? 0;
  }

  /** Whether a batch that is not full has to start now. If not, its linger begins. */
  #isDue(): boolean {
    const [first, linger, host] = [this.#forming.at(0), this.#linger, this.#host];
    if (first === undefined) return false;
    const mayLinger = linger.ms > 0 && first.attempt === 1 && !this.isClosed && !host.isFlushing();
    // A batch that may not linger still waits for the values that are on their way, as from Redis.
    if (linger.expired || first.runsAlone || (!mayLinger && this.#inner.size === 0)) return true;
    if (mayLinger) linger.start(() => host.wake());
    return false;
  }

  /** @param leftOver - A job that did not fit, and begins the next batch. */
  #cut(leftOver: Job<T> | undefined): Batch<T> {
    const batch = new Batch(this.#takeForming());
    if (leftOver !== undefined) this.#add(leftOver);
    return batch;
  }

  #takeForming(): Job<T>[] {
    const jobs = this.#forming;
    this.#forming = [];
    this.#weight = 0;
    this.#linger.reset();
    return jobs;
  }
}

type BatchLimits = Record<keyof BatchOptions, number>;

export function checkBatch(batch: BatchOptions, canWeigh: boolean): BatchLimits {
  if (typeof batch !== 'object' || batch === null)
    throw wrongType('batch', 'an object such as { max: 100 }', batch);
  const { maxWeight, linger = 0, max = maxWeight === undefined ? undefined : Infinity } = checkOptions(batch);
  if (maxWeight !== undefined && !canWeigh)
    throw new TypeError('batch.maxWeight needs an in-memory queue that has the option weigh.');
  if (maxWeight !== undefined && !(typeof maxWeight === 'number' && maxWeight > 0))
    throw outOfRange('batch.maxWeight', 'a number above 0', maxWeight);
  return {
    max: checkLimit('batch.max', max as number, 1), // This refuses `undefined`.
    maxWeight: maxWeight ?? Infinity,
    linger: checkDuration('batch.linger', linger),
  };
}
