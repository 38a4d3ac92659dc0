import { ignore } from '../wait/waiter.js';
import { ReadAheadBuffer } from './read-ahead-buffer.js';
import { closeUnlessIdle, open, type Source } from './source.js';

/** Yields values as they come. A source is read again only once its last value is taken, so none can crowd out another. */
export function merge<T>(iterables: readonly (Iterable<T> | AsyncIterable<T>)[]): Source<T> {
  const buffer = new ReadAheadBuffer<T>();
  /** The sources that have not ended, and whether each has a read under way. */
  const sources = new Map<Source<T>, boolean>();
  let begun = false;
  let closing: Promise<unknown> | undefined;

  async function read(source: Source<T>): Promise<void> {
    if (buffer.hasEnded) return;
    try {
      sources.set(source, true);
      const result = await source.next();
      sources.set(source, false);
      if (!result.done)
        buffer.fill(
          buffer.reserve(() => {
            void read(source);
          }),
          result.value,
        );
      else if (sources.delete(source) && sources.size === 0) buffer.end({});
    } catch (error) {
      buffer.end({ error });
      closeAll().catch(ignore);
    }
  }

  /** Opens every source even if one fails to open, so that all can be closed. */
  function begin(): void {
    begun = true;
    for (const iterable of iterables) {
      try {
        sources.set(open(iterable), false);
      } catch (error) {
        buffer.end({ error });
      }
    }
    for (const source of sources.keys()) void read(source);
    if (sources.size === 0) buffer.end({});
  }

  async function closeAll(): Promise<void> {
    const close = (source: Source<T>): Promise<void> =>
      closeUnlessIdle(source, () => sources.get(source) === true);
    closing ??= Promise.all(Array.from(sources.keys(), close));
    await closing;
  }

  return {
    next() {
      if (!begun) begin();
      return buffer.next();
    },
    close() {
      buffer.discard();
      // A source such as a subscription is live before its first read.
      if (!begun) begin();
      return closeAll();
    },
  };
}
