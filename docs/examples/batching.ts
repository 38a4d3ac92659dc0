// Ships the lines of standard input in batches of 100, or after 50 ms. At the end, or on Ctrl-C, it sends the rest:
//   seq 250 | npm run example -- docs/examples/batching.ts
import { createInterface } from 'node:readline';
import { AsyncQueue, QueueClosedError } from 'synclinked';
import { startCollector } from './demo-servers';

async function ship(lines: AsyncQueue<string>, url: string): Promise<void> {
  try {
    for (;;) {
      const batch = await lines.takeMany(100, { linger: 50 });
      const response = await fetch(url, { method: 'POST', body: batch.join('\n') });
      if (!response.ok) throw new Error(`The collector answered ${response.status}.`);
    }
  } catch (error) {
    if (!(error instanceof QueueClosedError)) throw error;
  }
}

async function main(): Promise<void> {
  const collector = await startCollector();
  const lines = new AsyncQueue<string>({ capacity: 1000 }); // A slow collector holds the reading back.
  const input = createInterface({ input: process.stdin });
  process.on('SIGINT', () => input.close());
  await Promise.all([lines.putAll(input).finally(() => lines.close()), ship(lines, collector.url)]).finally(
    collector.close,
  );
}

void main();
