/** Calls a listener such as `onDrop` or `onEvent`. An error from it is reported as uncaught, and fails no call. */
export function notify<T>(listener: (value: T) => void, value: T): void {
  try {
    listener(value);
  } catch (error) {
    queueMicrotask(() => {
      throw error;
    });
  }
}
