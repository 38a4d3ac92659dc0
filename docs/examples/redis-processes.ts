// A producer and a consumer in two processes. Run each in its own terminal, in either order:
//   npm run example -- docs/examples/redis-processes.ts consume
//   npm run example -- docs/examples/redis-processes.ts produce
// REDIS_URL names the server; by default redis://127.0.0.1:6379.
import { createClient } from 'redis';
import type { WorkQueue } from 'synclinked';
import { RedisQueue } from 'synclinked/redis';

const NAME = 'example-squares';

// Neither function knows about Redis: both would take an AsyncQueue as well.
async function produce(queue: WorkQueue<number>): Promise<void> {
  for (let n = 1; n <= 100; n++) await queue.put(n);
  await queue.close();
  console.log('produced 100 numbers');
}

async function consume(queue: WorkQueue<number>): Promise<void> {
  let sum = 0;
  await queue.consume((n) => (sum += n * n), { concurrency: 4 });
  console.log(`sum of squares: ${sum}`);
}

async function main(role: string | undefined): Promise<void> {
  if (role !== 'produce' && role !== 'consume') throw new Error('Give the role: produce or consume.');
  const client = createClient({ url: process.env.REDIS_URL ?? 'redis://127.0.0.1:6379' });
  await client.on('error', (error: Error) => console.error(`Redis: ${error.message}`)).connect();
  const queue = await RedisQueue.open<number>(client, NAME, { capacity: 10 });
  try {
    await (role === 'produce' ? produce(queue) : consume(queue));
    // A closed queue stays closed, so the name has to be freed for the next run.
    if (role === 'consume') await RedisQueue.delete(client, NAME);
  } finally {
    await queue.dispose();
    await client.close();
  }
}

void main(process.argv[2]);
