// Ships the lines of standard input in batches, and retries a batch until the collector has taken it:
//   seq 250 | npm run example -- docs/examples/batching.ts [--hang]
// Ctrl-C stops the reading and sends the rest. A second Ctrl-C gives up, and prints the lines that were not sent.
import { createInterface } from 'node:readline';
import { AsyncQueue, exponentialBackoff, type Delivery } from 'synclinked';
import { startCollector } from './demo-servers';

const reportUnsent = (line: string): void => console.error(`not sent: ${line}`);

async function main(): Promise<void> {
  const collector = await startCollector(process.argv.includes('--hang'));
  const giveUp = new AbortController();
  // A slow collector holds the reading back once 256 kB wait.
  const lines = new AsyncQueue<string>({
    capacity: 256_000,
    weigh: (line) => Buffer.byteLength(line) + 1,
    signal: giveUp.signal,
    onDrop: reportUnsent,
  });

  const input = createInterface({ input: process.stdin });
  process.once('SIGINT', () => {
    process.once('SIGINT', () => giveUp.abort(new Error('Gave up.')));
    console.log('Sending the rest. Press Ctrl-C again to give up.');
    input.close();
  });

  async function read(): Promise<void> {
    for await (const line of input) await lines.put(line).catch(() => reportUnsent(line));
    await lines.close();
  }

  async function send(batch: string[], { signal }: Delivery): Promise<void> {
    const response = await fetch(collector.url, { method: 'POST', body: batch.join('\n'), signal });
    if (!response.ok) throw new Error(`The collector answered ${response.status}.`);
  }

  const shipping = lines.consume(send, {
    batch: { max: 100, maxWeight: 16_000, linger: 50 },
    handlerTimeout: 30_000,
    maxAttempts: Infinity,
    backoff: exponentialBackoff({ first: 20, max: 5000 }),
  });
  await Promise.all([read(), shipping]).finally(collector.close);
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
