import { hasMethod, wrongType } from '../../checks.js';
import type { AnyRedisClient, Connection } from './client.js';
import { adaptIoRedis, type IoRedis } from './ioredis.js';
import { adaptNodeRedis, type NodeRedis } from './node-redis.js';

const connections = new WeakMap<object, Connection>();

/** Returns the one connection of a client, which all its queues share. */
export function connectionOf(client: AnyRedisClient): Connection {
  const connection = connections.get(client) ?? adapt(client);
  connections.set(client, connection);
  // ioredis connects by itself, and queues commands until then.
  if (!connection.isOpen())
    throw new TypeError('client must be connected, but is not. Await client.connect() first.');
  return connection;
}

// The public interfaces name only enough members to tell the kinds of client apart, hence the casts.
function adapt(client: object): Connection {
  if (hasMethod(client, 'sendCommand')) {
    if (hasMethod(client, 'call') && 'status' in client) return adaptIoRedis(client as IoRedis);
    if ('masters' in client) return adaptNodeRedis(client as object as NodeRedis, 'cluster');
    if (hasMethod(client, 'getSentinelNode')) return adaptNodeRedis(client as NodeRedis, 'sentinel');
    if (hasMethod(client, 'release') && !hasMethod(client, 'duplicate')) {
      throw new TypeError(
        'client must not come from acquire() of a Sentinel client, since it cannot subscribe. Pass the Sentinel client itself.',
      );
    }
    if ('isReady' in client) return adaptNodeRedis(client as NodeRedis, 'plain');
  }
  throw wrongType(
    'client',
    "a client from createClient(), createCluster() or createSentinel() of 'redis', or of 'ioredis'",
    client,
  );
}
