/**
 * Runs a function one microtask after each `wake()`, in the async context (AsyncLocalStorage) in which the task was
 * created. A promise reaction is the only carrier of that context that every runtime has.
 */
export class ContextTask {
  wake!: () => void; // Set by `#arm`.

  /** @param run - Must not throw. */
  constructor(run: () => void) {
    this.#arm(run);
  }

  #arm(run: () => void): void {
    void new Promise<void>((wake) => (this.wake = wake)).then(() => {
      this.#arm(run);
      run();
    });
  }
}
