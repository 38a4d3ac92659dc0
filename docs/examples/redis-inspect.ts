// Prints the state of a Redis queue, and changes nothing: npm run example -- docs/examples/redis-inspect.ts <name> [prefix]
// REDIS_URL names the server, and may name a read-only user; by default redis://127.0.0.1:6379.
import { createClient } from 'redis';
import { RedisQueue } from 'synclinked/redis';

async function main([name = '', prefix]: string[]): Promise<void> {
  const client = createClient({
    url: process.env.REDIS_URL ?? 'redis://127.0.0.1:6379',
    socket: { reconnectStrategy: false },
  });
  await client.on('error', () => {}).connect(); // The calls reject with the same error.
  const queue = await RedisQueue.inspect(client, name, { prefix, count: 5 }).finally(() => client.destroy());
  if (queue === undefined) throw new Error(`There is no queue ${JSON.stringify(name)}.`);

  console.log(`${name}: ${queue.closed ? 'closed' : 'open'}, capacity ${queue.capacity}`);
  for (const state of ['ready', 'leased', 'delayed', 'dead'] as const) {
    console.log(`${queue[state]} ${state}`);
    for (const value of queue.values[state]) {
      const time = 'time' in value ? `, ${new Date(Number(value.time)).toISOString()}` : '';
      console.log(
        `  ${value.payload.slice(0, 60)} (${value.attempts} attempts, ${value.expiries} expiries${time})`,
      );
    }
  }
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
