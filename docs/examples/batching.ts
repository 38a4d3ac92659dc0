// Writes rows in batches. A lone row goes out at once; under load the batches grow by themselves.
import { setTimeout as sleep } from 'node:timers/promises';
import { AsyncQueue, QueueClosedError } from 'synclinked';

async function writeBatches(rows: AsyncQueue<string>): Promise<void> {
  try {
    for (;;) {
      const batch = await rows.takeMany(50);
      await sleep(5); // One round trip to a database, whatever the size of the batch.
      console.log(`wrote ${batch.length} rows, up to ${batch.at(-1)}`);
    }
  } catch (error) {
    if (!(error instanceof QueueClosedError)) throw error;
  }
}

async function main(): Promise<void> {
  const rows = new AsyncQueue<string>({ capacity: 100 });
  const writing = writeBatches(rows);
  for (let id = 1; id <= 180; id++) await rows.put(`row ${id}`);
  await rows.close();
  await writing;
}

void main();
