// Consumes the queues 'q' and 'other' until they end. The given values end the process while their neighbours are still running.
import { setTimeout as sleep } from 'node:timers/promises';
import { RedisQueue } from '../../src/redis';
import { connectTo } from './server';

async function main(url, { deadly, queueOptions, consumeOptions }) {
  const client = await connectTo(url);
  const queues = await Promise.all(['q', 'other'].map((name) => RedisQueue.open(client, name, queueOptions)));
  async function handler(work) {
    const values = [work].flat();
    await sleep(1);
    if (values.some((value) => deadly.includes(value))) process.exit(1);
    await sleep(values[0] === 'healthy' ? 300 : 5);
    await new Promise((sent) => process.send(values, sent));
  }
  await Promise.all(queues.map((queue) => queue.consume(handler, { concurrency: 10, ...consumeOptions })));
  await Promise.all(queues.map((queue) => queue.dispose()));
  client.destroy();
  process.disconnect();
}

void main(process.argv[2], JSON.parse(process.argv[3]));
