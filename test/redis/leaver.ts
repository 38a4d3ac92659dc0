// Disposes a busy queue, and then has to end without process.exit().
import { RedisQueue } from '../../src/redis';
import { connectTo, until } from './server';

async function main(url, state) {
  const client = await connectTo(url);
  const queue = await RedisQueue.open(client, 'leaver');
  await queue.put(1);
  await queue.lease();
  const take = queue.take().catch((error) => console.log(error.name));
  await queue.tryTake();
  if (state === 'killed') {
    await client.sendCommand(['SHUTDOWN', 'NOSAVE']).catch(() => {});
    await until(() => !client.isReady);
  }
  if (state === 'frozen') await client.sendCommand(['CLIENT', 'PAUSE', '600000', 'ALL']);
  await Promise.all([queue.dispose({ timeout: 100 }), take]);
  client.destroy();
}

void main(...process.argv.slice(2));
