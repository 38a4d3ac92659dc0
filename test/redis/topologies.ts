import { once } from 'node:events';
import IoRedis from 'ioredis';
import * as redis5 from 'redis';
import * as redis6 from 'redis6';
import { range } from '../support/random';
import { connectTo, startRedis, startSentinel, until } from './server';

const host = '127.0.0.1';
const quiet = (client) => client.on('error', () => {});

async function withAdmin(starting) {
  const server = await starting;
  const admin = await connectTo(server.url);
  const stop = server.stop;
  return Object.assign(server, {
    admin,
    send: (...args) => admin.sendCommand(args.map(String)),
    stop: () => (admin.destroy(), stop()),
  });
}

/** Each gives `{ nodes, stop }`, where a node has `send` for commands of the test's own. */
export const topologies = {
  plain: async (...settings) => group([await withAdmin(startRedis(...settings))]),

  async cluster() {
    const nodes = await Promise.all(
      range(3).map(() => withAdmin(startRedis('--cluster-enabled', 'yes', '--cluster-port', '{spare}'))),
    );
    for (const [i, node] of nodes.entries()) {
      node.id = await node.send('CLUSTER', 'MYID');
      await node.send('CLUSTER', 'ADDSLOTSRANGE', i * 5462, Math.min(16383, i * 5462 + 5461));
      await node.send('CLUSTER', 'SET-CONFIG-EPOCH', i + 1);
    }
    for (const [i, node] of nodes.entries())
      await node.send('CLUSTER', 'MEET', host, nodes.at(i - 1).port, nodes.at(i - 1).spare);
    for (const node of nodes)
      await until(async () => /cluster_state:ok/.test(await node.send('CLUSTER', 'INFO')));
    return group(nodes);
  },

  /** The nodes are the primary, its replica and one sentinel. */
  async sentinel() {
    const primary = await withAdmin(startRedis('--repl-diskless-sync-delay', '0'));
    const replica = await withAdmin(startRedis('--replicaof', host, String(primary.port)));
    await until(async () => /state=online/.test(await primary.send('INFO', 'replication')));
    // The stream of writes begins only with the replica's first acknowledgement.
    await Promise.all([primary.send('SET', 'probe', 1), primary.send('WAIT', 1, 0)]);
    const sentinel = await withAdmin(startSentinel(primary));
    await until(async () =>
      /master-link-status,ok/.test(String(await sentinel.send('SENTINEL', 'REPLICAS', 'main'))),
    );
    return group([primary, replica, sentinel]);
  },
};

const group = (nodes) => ({ nodes, stop: () => Promise.all(nodes.map((node) => node.stop())) });
const addressOf = ({ port }) => ({ host, port });

async function connected(client) {
  await quiet(client).connect();
  return client;
}

const nodeRedis = (library) => ({
  plain: ({ nodes }, options) => connected(library.createClient({ url: nodes[0].url, ...options })),
  cluster: ({ nodes }, options) =>
    connected(library.createCluster({ rootNodes: nodes.map(({ url }) => ({ url })), ...options })),
  sentinel: ({ nodes }, options) =>
    connected(library.createSentinel({ name: 'main', sentinelRootNodes: [addressOf(nodes[2])], ...options })),
});

/** For each library, the way to connect to each topology. */
export const libraries = {
  'node-redis 5': nodeRedis(redis5),
  'node-redis 6': nodeRedis(redis6),
  ioredis: {
    plain: async ({ nodes }, options) => quiet(new IoRedis({ ...addressOf(nodes[0]), ...options })),
    cluster: async ({ nodes }, options) => quiet(new IoRedis.Cluster(nodes.map(addressOf), options)),
    async sentinel({ nodes }, options) {
      const client = quiet(new IoRedis({ name: 'main', sentinels: [addressOf(nodes[2])], ...options }));
      await once(client, 'ready');
      return client;
    },
  },
};

export const disconnect = (client) =>
  client.destroy ? client.isOpen && client.destroy() : client.disconnect();
