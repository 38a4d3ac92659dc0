import { outOfRange } from '../checks.js';
import type { QueueBuffer, ValueInfo, Entry } from './queue-buffer.js';

/** A running total in which rounding errors do not pile up (Neumaier's sum). With no terms it is exactly 0. */
class Total {
  count = 0;
  #sum = 0;
  #error = 0;

  get value(): number {
    return Math.max(0, this.#sum + this.#error);
  }

  change(sign: 1 | -1, weight: number): void {
    const [before, term] = [this.#sum, sign * weight];
    const sum = before + term;
    this.#sum = sum;
    this.#error += Math.abs(before) >= weight ? before - sum + term : term - sum + before;
    this.count += sign;
    if (this.count > 0) return;
    this.#sum = 0;
    this.#error = 0;
  }
}

/**
 * The buffer of a queue with `weigh`. It wraps the plain buffer, and keeps the total weight. A value is weighed once,
 * and its info keeps the result, so the total stays right if the value changes later.
 */
export class WeighedBuffer<T> implements QueueBuffer<T> {
  readonly takesAnyValue: boolean;
  readonly #buffer: QueueBuffer<T>;
  readonly #weigh: (value: T) => number;
  /** The buffered values that were never leased. Only these can be dropped to make room. */
  #fresh = new Total();
  #retried = new Total();
  readonly #delayed = new Total();

  constructor(buffer: QueueBuffer<T>, weigh: (value: T) => number) {
    this.takesAnyValue = buffer.takesAnyValue;
    this.#buffer = buffer;
    this.#weigh = weigh;
  }

  get size(): number {
    return this.#buffer.size;
  }

  /** The weight of the buffered and the delayed values. */
  get weight(): number {
    return this.#fresh.value + this.#retried.value + this.#delayed.value;
  }

  infoFor(value: T, attempts?: number): ValueInfo {
    const weigh = this.#weigh;
    const weight = weigh(value);
    if (Number.isFinite(weight) && weight >= 0) return { attempts, weight, weighed: value };
    throw outOfRange('The result of weigh', 'a finite number of at least 0', weight);
  }

  /** Whether `weight` would fit into `capacity`, or be alone, once all that can be dropped is gone. */
  fitsAfterEviction(weight: number, capacity: number): boolean {
    const [retried, delayed] = [this.#retried, this.#delayed];
    return retried.count + delayed.count === 0 || retried.value + delayed.value + weight <= capacity;
  }

  countDelayed(sign: 1 | -1, info: ValueInfo | undefined): void {
    this.#delayed.change(sign, weightOf(info));
  }

  check(value: T): void {
    this.#buffer.check(value);
  }

  add(value: T, atFront: boolean, info: ValueInfo | undefined): void {
    this.#buffer.add(value, atFront, info);
    this.#count(1, info);
  }

  restore(value: T, atFront: boolean, info: ValueInfo | undefined, mode: 'check' | 'force'): void {
    this.#buffer.restore(value, atFront, info, mode);
    this.#count(1, info);
  }

  shift(): T {
    this.#count(-1, this.#buffer.infoOfNext());
    return this.#buffer.shift();
  }

  pop(): Entry<T> {
    return this.#removed(this.#buffer.pop?.()) as Entry<T>; // Only a queue whose buffer can do this calls it.
  }

  evict(): Entry<T> | undefined {
    return this.#removed(this.#buffer.evict?.());
  }

  infoOfNext(): ValueInfo | undefined {
    return this.#buffer.infoOfNext();
  }

  toArray(): T[] {
    return this.#buffer.toArray();
  }

  removeFlagged(flags: readonly boolean[]): void {
    this.#buffer.removeFlagged(flags);
    this.replaceInfos((_, info) => info as ValueInfo); // Outside a view, every value has one.
  }

  replaceInfos(replace: (value: T, info: ValueInfo | undefined) => ValueInfo): void {
    [this.#fresh, this.#retried] = [new Total(), new Total()];
    this.#buffer.replaceInfos((value, before) => {
      const info = replace(value, before);
      this.#count(1, info);
      return info;
    });
  }

  /** Weighs the values that the view has added. If that fails, the value stays with weight 0, and this throws. */
  viewClosed(): void {
    const errors: unknown[] = [];
    this.#buffer.viewClosed?.();
    this.replaceInfos((value, info) => {
      try {
        return info !== undefined && Object.is(info.weighed, value)
          ? info
          : this.infoFor(value, info?.attempts);
      } catch (error) {
        errors.push(error);
        return { attempts: info?.attempts, weight: 0, weighed: value };
      }
    });
    if (errors.length > 0) throw errors[0];
  }

  #removed(entry: Entry<T> | undefined): Entry<T> | undefined {
    if (entry !== undefined) this.#count(-1, entry.info);
    return entry;
  }

  #count(sign: 1 | -1, info: ValueInfo | undefined): void {
    (info?.attempts === undefined ? this.#fresh : this.#retried).change(sign, weightOf(info));
  }
}

/** In a queue without `weigh`, each value weighs 1. */
export function weightOf(info: ValueInfo | undefined): number {
  return info === undefined ? 1 : info.weight;
}
