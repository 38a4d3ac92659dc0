interface Flush {
  /** How many more values have to start. */
  values: number;
  /** The workers whose current job the flush waits for. */
  readonly workers: Set<object>;
  readonly resolve: () => void;
}

/** The calls of `flush` that wait for a pool's handlers. */
export class Flushes {
  readonly #pending = new Set<Flush>();

  /** Whether a flush waits for values to start, so that no batch may linger. */
  get wantValues(): boolean {
    for (const { values } of this.#pending) if (values > 0) return true;
    return false;
  }

  add(values: number, running: Iterable<object>): Promise<void> {
    return new Promise((resolve) => this.#pending.add({ values, workers: new Set(running), resolve }));
  }

  started(worker: object, values: number): void {
    for (const flush of this.#pending) {
      if (flush.values > 0) flush.workers.add(worker);
      flush.values -= values;
    }
  }

  ended(worker: object): void {
    for (const { workers } of this.#pending) workers.delete(worker);
  }

  /** @param noMoreValues - Whether the values have gone elsewhere, or the pool has stopped taking. */
  resolveFinished(noMoreValues: boolean): void {
    for (const flush of this.#pending) {
      if (noMoreValues) flush.values = 0;
      if (flush.values <= 0 && flush.workers.size === 0 && this.#pending.delete(flush)) flush.resolve();
    }
  }
}
