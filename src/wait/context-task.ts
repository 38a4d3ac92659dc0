import { withResolvers } from './with-resolvers.js';

/**
 * Runs a function one microtask after a `wake()`, in the async context (AsyncLocalStorage) in which the task was
 * created. A promise reaction is the only carrier of that context that every runtime has.
 */
export class ContextTask {
  /** `undefined` from a `wake` until the run, since Node is slow to resolve a promise a second time. */
  #resolve: (() => void) | undefined;

  /** @param run - Must not throw. */
  constructor(run: () => void) {
    this.#arm(run);
  }

  wake(): void {
    const resolve = this.#resolve;
    this.#resolve = undefined;
    resolve?.();
  }

  #arm(run: () => void): void {
    void new Promise<void>((resolve) => {
      this.#resolve = resolve;
    }).then(() => {
      this.#arm(run);
      run();
    });
  }
}

/**
 * Captures the current async context, and returns a trigger. A microtask after the trigger's first call, `run` runs in
 * that context. `run` must not throw.
 */
export function inContext(run: () => void): () => void {
  const { promise, resolve } = withResolvers<void>();
  void promise.then(run);
  return resolve;
}
