import type { Pacer } from '../wait/pacer.js';
import type { Fault } from '../wait/raise.js';
import type { NackOptions } from './work-queue.js';

/** A lease as a consumer needs it. Settling it gives a promise only if that cannot be done at once. */
export interface Work<T> {
  readonly value: T;
  readonly attempt: number;
  /** Aborts when the lease is lost, if it can be. */
  readonly controller?: AbortController;
  readonly isLost?: boolean;
  finish(): Promise<void> | undefined;
  /** @param failure - What the handler threw, if it ran. */
  giveBack(options: NackOptions, failure?: { error: unknown }): Promise<void> | undefined;
  /** Sets the value aside for good. Only a queue with dead letters has this, and only if asked to use them. */
  readonly bury?: ((error: unknown) => Promise<void>) | undefined;
}

/** Is given leases, or `undefined` once the queue has ended without an error. */
export type OnWork<T> = (work: Work<T>[] | undefined) => void;

/** What a consumer needs of a queue. */
export interface WorkSource<T> {
  readonly pacer: Pacer | undefined;
  /** Gives a lease if that is possible at once. */
  next(): Work<T> | undefined;
  /** Sends what has been settled, where that is not done at once. */
  flush?(): void;
  /**
   * Waits for up to `wanted()` leases; or, without `wanted`, for the end alone. Gives the function that withdraws
   * this. It may call back before it returns.
   * @param again - Whether this is inside the `onWork` of the claim before.
   */
  claim(
    wanted: (() => number) | undefined,
    onWork: OnWork<T>,
    onFault: (fault: Fault) => void,
    again: boolean,
  ): () => void;
}
