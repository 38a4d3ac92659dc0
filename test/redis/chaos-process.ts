// One producer or consumer of the chaos test, which steers it and hears from it by messages.
import { appendFileSync } from 'node:fs';
import { on } from 'node:events';
import { RedisQueue } from '../../src/redis';
import { connectTo } from './server';

const roles = {
  async producer(queue) {
    const orders = on(process, 'message');
    process.send('ready');
    for await (const [values] of orders) {
      if (values.length === 0) break;
      const put = async () => {
        for (let value = values.shift(); value !== undefined; value = values.shift()) {
          // In an outage these time out, and are repeated.
          const timedOut = (error) => error.name === 'TimeoutError' || Promise.reject(error);
          while (await queue.put(value, { id: `${value}`, timeout: 100 }).catch(timedOut));
        }
      };
      await Promise.all(Array.from({ length: 16 }, put));
      process.send('accepted');
    }
  },
  async consumer(queue, log) {
    process.send('ready');
    await queue.consume((value, { attempt }) => appendFileSync(log, `${value} ${attempt}\n`), {
      concurrency: 16,
    });
  },
  /** Takes leases, keeps renewing them, and never settles one. */
  victim: (queue) => queue.consume((value) => new Promise(() => process.send(value)), { concurrency: 5 }),
};

async function main(role, url, log, limits) {
  const client = await connectTo(url);
  const queue = await RedisQueue.open(client, 'chaos', {
    capacity: 200,
    leaseTime: 1000,
    ...JSON.parse(limits),
  });
  await roles[role](queue, log);
  await queue.dispose();
  client.destroy();
  process.disconnect();
}

void main(...process.argv.slice(2));
