/**
 * A task that runs a microtask after each `wake()`, in the async context (AsyncLocalStorage) in which the errand was
 * made. A promise reaction is the only carrier of that context that every runtime has.
 */
export class Errand {
  wake!: () => void; // Set by `#arm`.

  /** @param task - Must not throw. */
  constructor(task: () => void) {
    this.#arm(task);
  }

  #arm(task: () => void): void {
    void new Promise<void>((wake) => (this.wake = wake)).then(() => {
      this.#arm(task);
      task();
    });
  }
}
