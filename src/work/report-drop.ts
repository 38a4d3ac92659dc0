/** An error from `onDrop` is reported as uncaught, and fails no put. */
export function reportDrop<T>(onDrop: (value: T) => void, value: T): void {
  try {
    onDrop(value);
  } catch (error) {
    queueMicrotask(() => {
      throw error;
    });
  }
}
