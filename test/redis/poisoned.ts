// Consumes until the queue ends, and dies on the value 3.
import { RedisQueue } from '../../src/redis';
import { connectTo } from './server';

async function main(url) {
  const client = await connectTo(url);
  const queue = await RedisQueue.open(client, 'q', { maxAttempts: 2 });
  const handler = (value) =>
    value === 3 ? process.exit(1) : new Promise((sent) => process.send(value, sent));
  await queue.consume(handler, { concurrency: 10 });
  await queue.dispose();
  client.destroy();
  process.disconnect();
}

void main(process.argv[2]);
