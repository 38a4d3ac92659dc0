// Consumes until the queue ends. The given values end the process while their neighbours are still running.
import { setTimeout as sleep } from 'node:timers/promises';
import { RedisQueue } from '../../src/redis';
import { connectTo } from './server';

async function main(url, { deadly, queueOptions, consumeOptions }) {
  const client = await connectTo(url);
  const queue = await RedisQueue.open(client, 'q', queueOptions);
  async function handler(work) {
    const values = [work].flat();
    await sleep(1);
    if (values.some((value) => deadly.includes(value))) process.exit(1);
    await sleep(5);
    await new Promise((sent) => process.send(values, sent));
  }
  await queue.consume(handler, { concurrency: 10, ...consumeOptions });
  await queue.dispose();
  client.destroy();
  process.disconnect();
}

void main(process.argv[2], JSON.parse(process.argv[3]));
