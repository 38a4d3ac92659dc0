// Web stream → queue → Node stream, and Node stream → queue → web stream. A slow sink holds the source back.
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { ReadableStream, WritableStream } from 'node:stream/web';
import { setImmediate as slowly } from 'node:timers/promises';
import { AsyncQueue } from 'synclinked';

async function relay(
  label: string,
  openSource: (numbers: Iterable<number>) => AsyncIterable<number>,
  writeAll: (queue: AsyncQueue<number>, write: () => Promise<void>) => Promise<void>,
): Promise<void> {
  let [read, written, lead] = [0, 0, 0];
  function* numbers(): Iterable<number> {
    while (read < 1000) yield ++read;
  }
  async function write(): Promise<void> {
    await slowly();
    lead = Math.max(lead, read - ++written);
  }

  const queue = new AsyncQueue<number>({ capacity: 8 });
  await Promise.all([
    // A failing source reaches the sink through close(error), and a failing sink stops putAll through close().
    queue.putAll(openSource(numbers())).then(
      () => queue.close(),
      (error) => queue.close(error),
    ),
    writeAll(queue, write).finally(() => queue.close()),
  ]);
  console.log(`${label}: ${written} values written; the source was at most ${lead} ahead`);
}

async function main(): Promise<void> {
  await relay(
    'web to Node',
    (numbers) => ReadableStream.from(numbers),
    (queue, write) =>
      pipeline(
        Readable.from(queue),
        new Writable({
          objectMode: true,
          write: (_value, _encoding, done) => write().then(() => done(), done),
        }),
      ),
  );
  await relay(
    'Node to web',
    (numbers) => Readable.from(numbers),
    (queue, write) => ReadableStream.from(queue).pipeTo(new WritableStream({ write })),
  );
}

void main();
