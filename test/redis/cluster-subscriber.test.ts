import { once } from 'node:events';
import { adaptIoRedis } from '../../src/redis/clients/ioredis';
import { deferred } from '../support/async';
import { until } from './server';
import { disconnect, libraries, topologies } from './topologies';

jest.setTimeout(60_000);

test('a subscriber that is closed while ioredis 5 refreshes its slots stops refreshing', async () => {
  const cluster = await topologies.cluster();
  const client = await libraries['ioredis 5'].cluster(cluster, { slotsRefreshInterval: 50 });
  const duplicate = jest.spyOn(client, 'duplicate');
  const subscriber = adaptIoRedis(client).subscriber(jest.fn(), jest.fn());
  const own = duplicate.mock.results[0].value;
  try {
    await once(own, 'ready');
    const refreshed = deferred();
    jest.spyOn(own, 'getInfoFromNode').mockImplementationOnce((_, answer) => {
      subscriber.close();
      answer(new Error('The connection is closed.'));
      refreshed.resolve(own.slotsTimer);
    });
    const lastTimer = await refreshed.promise;
    await until(() => lastTimer._destroyed);
    expect(own.slotsTimer === lastTimer).toBe(true);
  } finally {
    [own, client].forEach(disconnect);
    await cluster.stop();
  }
});
