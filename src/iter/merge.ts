import { ignore } from '../wait/waiter.js';
import { ReadAheadBuffer } from './read-ahead-buffer.js';
import { closeUnlessReading, open, type Source } from './source.js';

/** Yields values as they come. A source is read again only once its last value is taken, so none can crowd out another. */
export function merge<T>(iterables: readonly (Iterable<T> | AsyncIterable<T>)[]): Source<T> {
  const buffer = new ReadAheadBuffer<T>();
  /** The sources that have not ended, and whether each has a read under way. */
  const sources = new Map<Source<T>, boolean>();
  let begun = false;

  async function read(source: Source<T>): Promise<void> {
    if (buffer.hasEnded) return;
    try {
      sources.set(source, true);
      const step = await source.next();
      sources.set(source, false);
      if (!step.done)
        buffer.fill(
          buffer.reserve(() => void read(source)),
          step.value,
        );
      else if (sources.delete(source) && sources.size === 0) buffer.end({});
    } catch (error) {
      buffer.end({ error });
      closeAll().catch(ignore);
    }
  }

  async function closeAll(): Promise<void> {
    await Promise.all(Array.from(sources, ([source, reading]) => closeUnlessReading(source, reading)));
  }

  return {
    next() {
      if (!begun) {
        begun = true;
        // If one fails to open, the iterator closes those before it.
        for (const iterable of iterables) sources.set(open(iterable), false);
        for (const source of sources.keys()) void read(source);
        if (sources.size === 0) buffer.end({});
      }
      return buffer.next();
    },
    close() {
      buffer.discard();
      return closeAll();
    },
  };
}
