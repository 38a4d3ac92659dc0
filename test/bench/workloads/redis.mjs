import { setTimeout as sleep } from 'node:timers/promises';
import { each, range, sumBelow, workOf } from './data.mjs';

// One process runs the producers and the consumers. Each put is awaited, each value is leased and acked, and
// nothing is kept afterwards. The runner starts the server and gives its port.
const socket = { host: '127.0.0.1', port: Number(process.env.BENCH_REDIS_PORT) };

function produce(size, tasks, put) {
  const task = async (first) => {
    for (let n = first; n < size; n += tasks) await put({ n });
  };
  return Promise.all(range(tasks).map(task));
}

const redis = (tasks, size) => ({
  id: `redis-${tasks}`,
  title: `Redis, ${tasks} ${tasks === 1 ? 'producer and handler' : 'producers and handlers'}`,
  size,
  needsRedis: true,
  expected: sumBelow,
  contenders: {
    async RedisQueue(size) {
      const [{ createClient }, { RedisQueue }] = await Promise.all([
        import('redis'),
        import('../../../dist/redis.mjs'),
      ]);
      const clients = await Promise.all(range(2).map(() => createClient({ socket }).connect()));
      return {
        async before() {
          await Promise.all(this.queues?.map((queue) => queue.dispose()) ?? []);
          await clients[0].flushAll();
          this.queues = await Promise.all(clients.map((client) => RedisQueue.open(client, 'bench')));
        },
        async run() {
          const [producer, consumer] = this.queues;
          let sum = 0;
          await Promise.all([
            consumer.consume(({ n }) => (sum += n), { concurrency: tasks }),
            produce(size, tasks, (value) => producer.put(value)).then(() => producer.close()),
          ]);
          return sum;
        },
      };
    },
    async BullMQ(size) {
      const { Queue, Worker } = await import('bullmq');
      const queue = new Queue('bench', { connection: socket, defaultJobOptions: { removeOnComplete: true } });
      const worker = new Worker('bench', async (job) => job.data.n, {
        connection: socket,
        concurrency: tasks,
      });
      return async () => {
        let [sum, left] = [0, size];
        const done = new Promise((resolve) =>
          worker.on('completed', (_, n) => ((sum += n), --left || resolve())),
        );
        await Promise.all([done, produce(size, tasks, (value) => queue.add('job', value))]);
        worker.removeAllListeners('completed');
        return sum;
      };
    },
  },
  goals: [{ ours: 'RedisQueue', beside: ['BullMQ'], ...(tasks === 1 ? { within: 1.1 } : { faster: 2 }) }],
});

const commands = {
  ...redis(16, 5000),
  id: 'redis-commands',
  title: 'Redis, commands a value with 16 producers and handlers',
  unit: 'commands',
  contenders: each(redis(16, 5000).contenders, (start) => async (size) => {
    const { createClient } = await import('redis');
    const admin = await createClient({ socket }).connect();
    const work = workOf(await start(size));
    return async () => {
      await work.before?.();
      await admin.configResetStat();
      const result = await work.run();
      const [, total] = /total_commands_processed:(\d+)/.exec(await admin.info('stats'));
      return { result, cost: total / size };
    };
  }),
  goals: [{ ours: 'RedisQueue', beside: ['BullMQ'], atMost: 5 }],
};

const IDLE = 200;
const PAUSE_MS = 50;

/** `start(onValue)` starts the consumers, and resolves with a function that puts a value. */
const countingScripts = (start) => async (size) => {
  const { createClient } = await import('redis');
  const admin = await createClient({ socket }).connect();
  await admin.flushAll();
  let sum = 0;
  let onValue;
  const put = await start((n) => ((sum += n), onValue()), createClient);
  return async () => {
    await sleep(3000);
    await admin.configResetStat();
    for (let n = 0; n < size; n++)
      await Promise.all([new Promise((resolve) => (onValue = resolve)), put({ n }), sleep(PAUSE_MS)]);
    const calls = (await admin.info('commandstats')).matchAll(/cmdstat_eval(?:sha)?:calls=(\d+)/g);
    return { result: sum, cost: [...calls].reduce((total, [, count]) => total + Number(count), 0) / size };
  };
};

const idleConsumers = {
  id: 'redis-idle',
  title: `Redis, scripts a value with ${IDLE} idle consumers`,
  size: 100,
  unit: 'scripts',
  needsRedis: true,
  expected: sumBelow,
  contenders: each(
    {
      async RedisQueue(onValue, createClient) {
        const { RedisQueue } = await import('../../../dist/redis.mjs');
        const open = async () => RedisQueue.open(await createClient({ socket }).connect(), 'bench');
        for (let i = 0; i < IDLE; i++) (await open()).startConsumer(({ n }) => onValue(n));
        const producer = await open();
        return (value) => producer.put(value);
      },
      async BullMQ(onValue) {
        const { Queue, Worker } = await import('bullmq');
        for (let i = 0; i < IDLE; i++)
          await new Worker('bench', async ({ data }) => onValue(data.n), {
            connection: socket,
          }).waitUntilReady();
        const queue = new Queue('bench', {
          connection: socket,
          defaultJobOptions: { removeOnComplete: true },
        });
        return (value) => queue.add('job', value);
      },
    },
    countingScripts,
  ),
  goals: [{ ours: 'RedisQueue', beside: ['BullMQ'], atMost: 20 }],
};

export default [redis(16, 5000), redis(1, 2000), commands, idleConsumers];
