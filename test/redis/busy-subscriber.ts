// Makes the subscriber reconnect while Redis answers BUSY. It then closes the client without disposing the queue.
import IoRedis6 from 'ioredis';
import IoRedis5 from 'ioredis5';
import * as redis5 from 'redis';
import * as redis6 from 'redis6';
import { RedisQueue } from '../../src/redis';
import { connectTo, startProxy, until } from './server';

function connect(library, { url, port }) {
  const IoRedis = { 'ioredis 5': IoRedis5, 'ioredis 6': IoRedis6 }[library];
  if (IoRedis) return new IoRedis({ port, host: '127.0.0.1' }).on('error', () => {});
  return (library === 'node-redis 5' ? redis5 : redis6)
    .createClient({ url })
    .on('error', () => {})
    .connect();
}

async function main(port, library) {
  const [admin, blocker] = await Promise.all([0, 1].map(() => connectTo(`redis://127.0.0.1:${port}`)));
  const proxy = await startProxy({ port });
  const client = await connect(library, proxy);
  const isSubscribed = async () => (await admin.pubSubChannels('*hints')).length > 0;
  (await RedisQueue.open(client, 'q')).take().catch(() => {});
  await until(isSubscribed);

  const blocking = blocker.eval('while true do end').catch(() => {});
  await until(() =>
    admin.ping().then(
      () => false,
      () => true,
    ),
  );
  await proxy.cutSubscribers();
  await Promise.all([admin.scriptKill(), blocking]);
  await until(() => admin.ping().catch(() => false));
  await until(isSubscribed);
  console.log('subscribed again');

  for (const each of [admin, blocker, client]) await (each.destroy ? each.destroy() : each.disconnect());
  // The proxy stops only once the subscriber has closed its connection.
  await proxy.drain();
}

void main(Number(process.argv[2]), process.argv[3]);
