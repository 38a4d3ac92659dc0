import { finished } from '../wait/waiting-iterator.js';
import { cannotTake } from '../work/queue-errors.js';
import type { Dispatcher, Take } from './dispatcher.js';
import { MemoryLease } from './memory-lease.js';

/** A way of taking that rejects once the queue has ended. */
export function taking<T, R>(action: string, take: (dispatcher: Dispatcher<T>) => R): Take<T, R> {
  return {
    take,
    end() {
      throw cannotTake(action);
    },
  };
}

export function takeOne<T>(): Take<T, T> {
  return { ...taking<T, T>('take', (dispatcher) => dispatcher.buffer.shift()), receive: (value) => value };
}

export function takeUpTo<T>(max: number): Take<T, T[]> {
  return taking('takeMany', (dispatcher) => {
    const values: T[] = [];
    do values.push(dispatcher.buffer.shift());
    while (values.length < max && dispatcher.stock());
    return values;
  });
}

export function takeLease<T>(): Take<T, MemoryLease<T>> {
  return taking('lease', (dispatcher) => new MemoryLease(dispatcher, false));
}

export function takeWork<T>(): Take<T, MemoryLease<T> | undefined> {
  return { take: (dispatcher) => new MemoryLease(dispatcher, true), end: () => undefined };
}

export function takeStep<T>(): Take<T, IteratorResult<T, undefined>> {
  const receive = (value: T): IteratorResult<T, undefined> => ({ value, done: false });
  return { take: (dispatcher) => receive(dispatcher.buffer.shift()), receive, end: finished };
}
