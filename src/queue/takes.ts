import { finished } from '../lock/waiting-iterator.js';
import { cannotTake } from './closed.js';
import type { Core, Take } from './core.js';
import { MemoryLease } from './memory-lease.js';

/** A way of taking that rejects once the queue has ended. */
export function taking<T, R>(action: string, take: (core: Core<T>) => R): Take<T, R> {
  return {
    take,
    end() {
      throw cannotTake(action);
    },
  };
}

export function takeOne<T>(): Take<T, T> {
  return { ...taking<T, T>('take', (core) => core.buffer.shift()), receive: (value) => value };
}

export function takeUpTo<T>(max: number): Take<T, T[]> {
  return taking('takeMany', (core) => {
    const values: T[] = [];
    do values.push(core.buffer.shift());
    while (values.length < max && core.stock());
    return values;
  });
}

export function takeLease<T>(): Take<T, MemoryLease<T>> {
  return taking('lease', (core) => new MemoryLease(core, false));
}

export function takeWork<T>(): Take<T, MemoryLease<T> | undefined> {
  return { take: (core) => new MemoryLease(core, true), end: () => undefined };
}

export function takeStep<T>(): Take<T, IteratorResult<T, undefined>> {
  const receive = (value: T): IteratorResult<T, undefined> => ({ value, done: false });
  return { take: (core) => receive(core.buffer.shift()), receive, end: finished };
}
