import { join } from 'node:path';
import { blocksOf, checkBlock } from '../docs/code-blocks';
import { redisExamples } from '../docs/doc-comments';
import { track } from '../support/async';
import { bundle, root, run, scratchFolder } from '../support/child';
import { range } from '../support/random';
import { stopPolling, until } from './server';
import { client, distant, key, open, proxy, server, subscribed } from './shared-server';

const folder = scratchFolder();

describe('between processes', () => {
  test('hints alone wake consumers and producers, and carry the end', async () => {
    stopPolling();
    const [producer, consumer] = [await open({ capacity: 1 }), await open({ leaseTime: 1e9 }, distant)];
    const seen = [];
    const consuming = track(consumer.consume((value) => seen.push(value)));
    await subscribed();
    for (const value of range(50)) await producer.put(value);
    await producer.close(new RangeError('upstream'));
    await until(() => consuming.state !== 'pending');
    expect(seen).toEqual(range(50));
    expect(consuming.error).toMatchObject({ name: 'RangeError', message: 'upstream' });
    await expect(consumer.put(1)).rejects.toThrow(/closed/);
  });

  test('a lost hint is made up for by the timer', async () => {
    const queue = await open();
    const take = queue.take();
    await subscribed();
    await queue.tryTake();
    await client.multi().hSet(key('values'), 'x', '1').rPush(key('ready'), 'x').exec();
    expect(await take).toBe(1);
  });

  test('a hint that was lost in an outage is made up for on reconnecting', async () => {
    stopPolling();
    const take = (await open({}, distant)).take();
    await subscribed();
    proxy.setDown(true);
    await (await open()).put(1);
    proxy.setDown(false);
    expect(await take).toBe(1);
  });

  test.each(blocksOf('docs/redis.md'))('the block $name of the manual runs', (block) =>
    checkBlock(block, folder, { REDIS_URL: server.url }),
  );

  test('the examples of the doc comments run', () =>
    checkBlock(redisExamples, folder, { REDIS_URL: server.url }));

  test('the two-process example runs', async () => {
    const program = bundle(join(root, 'docs/examples/redis-processes.ts'), join(folder, 'example.mjs'));
    const results = await Promise.all(
      ['consume', 'produce'].map((role) =>
        run(process.execPath, [program, role], { env: { REDIS_URL: server.url } }),
      ),
    );
    expect(results).toEqual(
      ['sum of squares: 338350\n', 'produced 100 numbers\n'].map((stdout) => ({
        code: 0,
        stdout,
        stderr: '',
      })),
    );
  });
});
