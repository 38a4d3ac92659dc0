import type { Lease } from './work-queue.js';

/** Runtimes without `Symbol.asyncDispose` get the key that compilers fall back to. */
const ASYNC_DISPOSE: typeof Symbol.asyncDispose =
  Symbol.asyncDispose ?? (Symbol.for('Symbol.asyncDispose') as typeof Symbol.asyncDispose);

export abstract class BaseLease<T> implements Lease<T> {
  constructor(
    readonly value: T,
    readonly attempt: number,
  ) {}

  abstract ack(): Promise<void>;
  abstract nack(): Promise<void>;

  [ASYNC_DISPOSE](): Promise<void> {
    return this.nack();
  }
}
