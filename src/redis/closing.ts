import { messageOf } from './clients/replies.js';

const LONGEST_MESSAGE = 2 ** 16;

/** The error that a queue is closed with, as this process knows it. */
export class Closing {
  /** Set once this process has called `close`. `stored` is the form in Redis. */
  own: { stored: string; error: unknown } | undefined;

  /** Returns the text to store. Only the first call counts. */
  begin(error: unknown): string {
    error ??= undefined; // A Node callback says "no error" with null.
    const { name, message } = Object(error) as Error;
    // An AggregateError keeps its own message, unless that is empty.
    const text = (typeof message === 'string' && message) || messageOf(error);
    const stored =
      error === undefined ? '' : JSON.stringify({ name, message: text.slice(0, LONGEST_MESSAGE) });
    this.own ??= { stored, error };
    return this.own.stored;
  }

  /** The process that closed the queue keeps its own error object; the others get its name and message. */
  errorOf(stored: string): unknown {
    if (stored === '') return undefined;
    if (stored === this.own?.stored) return this.own.error;
    const { name = 'Error', message } = JSON.parse(stored) as { name?: string; message: string };
    return Object.assign(new Error(message), { name });
  }
}
